"""Parquet, distances, coordinates on a sphere, and graphs that are not what they seem."""

import decimal
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow
import pytest
from pyarrow import parquet

import fastglct as fg

from ..helpers import assert_close, noise

pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.usefixtures("inputs")]
DAYS = ("2021-01-01", "2021-01-02", "2021-01-03")
X = noise((3, 2))


def matrix(*arguments, **options):
    return nx.to_numpy_array(fg.read_graph(*arguments, **options))


def knn_matrix(points, k, metric="euclidean"):
    factor = fg.knn(points, k, metric, gso="adjacency")
    return factor.gft_matrix().conj().T @ np.diag(factor.eigenvalues) @ factor.gft_matrix()


@pytest.mark.parametrize(
    ("index", "labels"),
    [
        (pd.to_datetime(list(DAYS)).rename("when"), DAYS),
        (pd.Index([611, 503, 742]), ("611", "503", "742")),
        (pd.Index([0.5, 0.25, 2.0]), ("0.5", "0.25", "2.0")),
        (pd.RangeIndex(3), None),
        (pd.period_range("2020-11", periods=3, freq="M"), ("2020-11", "2020-12", "2021-01")),
        (pd.to_timedelta([0, 0.5, 1], "s"), ("0", "0.5", "1")),
        (pd.RangeIndex(2001, 2004, name="year"), ("2001", "2002", "2003")),
        (pd.MultiIndex.from_arrays([list("aab"), [7, 9, 7]]), ("a 7", "a 9", "b 7")),
    ],
)
def test_a_parquet_index_gives_the_labels(index, labels):
    pd.DataFrame(X, index, ["503", "611"]).to_parquet("x.parquet")
    signal = fg.read_signal("x.parquet")
    assert np.array_equal(signal.values, X)
    assert signal.labels == (labels, ("503", "611"))


def test_parquet_goes_by_the_rules_for_tables(command):
    columns = {
        "date": DAYS,
        "a": [1, None, 3],
        "b": [decimal.Decimal("1.25")] * 3,
        "c": ["1.5", "M", "2.5"],
        "note": ["fine", None, "windy"],
    }
    parquet.write_table(pyarrow.table(columns), "x.parquet", row_group_size=2)
    with pytest.raises(ValueError, match=r"'M' in row 2, column 'c'.*missing='M'"):
        fg.read_signal("x.parquet")
    with pytest.raises(ValueError, match="row '2021-01-02', column 'a' is empty"):
        fg.read_signal("x.parquet", missing="M")
    done = command("transform x.parquet y.npy --graph path:3 --order 0 --missing M --fill interpolate")
    assert np.load("y.npy").tolist() == [[1, 1.25, 1.5], [2, 1.25, 2], [3, 1.25, 2.5]]
    assert "left out columns 'note'" in done.out
    parquet.write_table(pyarrow.table({"a": np.float32([0.1, 3]), "v": [[1.0], [2.0]]}), "x.parquet")
    with pytest.raises(ValueError, match=r"flatten it, or pass columns='a'"):
        fg.read_signal("x.parquet")
    assert fg.read_signal("x.parquet", columns="a").values.dtype == np.float32
    pd.DataFrame(X, DAYS, ["p", "q"]).stack().rename_axis(["t", "s"]).rename("v").to_frame().to_parquet(
        "x.pq"
    )
    with pytest.raises(ValueError, match=r"long=\('t', 's', 'v'\)"):
        fg.read_signal("x.pq")
    assert np.array_equal(fg.read_signal("x.pq", long="t,s,v").values, X)


def test_graphs_in_parquet():
    pd.DataFrame({"from": ["#a", "b"], "to": ["b", "c"], "w": [0.1, 1 / 3]}, [5, 2]).to_parquet("e.parquet")
    assert list(fg.read_graph("e.parquet").edges(data="weight")) == [("#a", "b", 0.1), ("b", "c", 1 / 3)]
    pd.DataFrame(weights := np.abs(X @ X.T), list("abc"), list("abc")).to_parquet("a.parquet")
    assert np.array_equal(matrix("a.parquet"), weights)
    pd.DataFrame(triangle := 1 - np.eye(3, dtype=int)).to_parquet("a.parquet")
    assert np.array_equal(matrix("a.parquet", 3), triangle)
    pd.DataFrame({"name": list("pqr"), "x": X[:, 0], "y": X[:, 1]}, [7, 0, 2]).to_parquet("c.parquet")
    assert list(fg.read_graph("c.parquet", knn=1)) == list("pqr")
    pd.DataFrame(X, list("pqr"), ["x", "y"]).to_parquet("c.parquet")
    assert_close(matrix("c.parquet", knn=1), knn_matrix(X, 1))


@pytest.mark.parametrize(
    ("name", "library"), [("x.h5", "read_hdf"), ("x.edf", "mne"), ("x.wav", "wavfile"), ("x.pkl", "pickle")]
)
def test_other_formats_are_sent_to_their_own_library(command, inputs, name, library):
    for read in fg.read_signal, fg.read_graph:
        with pytest.raises(ValueError, match=f"its own library .*{library}.* pass the array"):
            read(inputs(name, "x"))
    assert "its own library" in command(f"transform {name} y.npy --graph path:2 --order 0", 1).err


def test_distances(command, inputs):
    d = np.array([5200.5, 310, 12000, 45.5])
    weights = np.zeros((4, 4))
    weights[[0, 1, 2, 0], [1, 2, 3, 3]] = np.exp(-((d / d.mean()) ** 2))
    weights += weights.T
    assert_close(matrix("bare-distances.csv", distances=True), weights)
    np.save("d.npy", matrix("bare-distances.csv"))
    assert_close(matrix("d.npy", distances=True), weights)
    command("transform bare.csv y.npy --graph bare-distances.csv --distances --method gft")
    assert_close(np.load("y.npy"), fg.gft(np.loadtxt("bare.csv", delimiter=","), weights))
    with pytest.warns(UserWarning, match="distances=True"):
        fg.read_graph("cost-edges.csv")
    points = noise((9, 2))
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    lines = (f"{i},{j},1,{float(apart[i, j])}\n" for i in range(9) for j in np.argsort(apart[i])[1:4])
    assert_close(
        matrix(inputs("e.csv", "from,to,weight,km\n" + "".join(lines)), distances=True), knn_matrix(points, 3)
    )
    text = "o,d,time\n" + "".join(f"{at},{at + 1},9\n" for at in range(1, 5))
    assert_close(matrix(inputs("e.csv", text), distances=True).max(axis=0), np.full(5, np.exp(-1)))
    for text, options, message in (
        ("a,b,-1\nb,c,2\n", {}, "distance -1"),
        ("from,to\na,b\n", {}, "needs a number"),
        ("from,to,weight,road_km\na,b,1,7\n", {}, "several columns .* weight="),
        ("a,b,2\nb,a,3\n", {}, "2 and 3"),
        ("a,b,2\n", {"unweighted": True}, "exclude"),
    ):
        with pytest.raises(ValueError, match=message):
            fg.read_graph(inputs("e.csv", text), distances=True, **options)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("lat,lon", "-00:52:30,-014:48:00"),
        ("lat,lon", "0°52'30\"S,14°48'W"),
        ("lat,lon", "S 0° 52.5′,W 14° 48′ 0″"),
        ("lat,lon", "0 52 30 S,14 48 00 W"),
        ("lat,lon", "-0d52m30s,-14d48m00s"),
        ("lat,lon", "0.875S,14.8°W"),
        ("lat_deg,lat_min,lat_sec,lon_deg,lon_min", "-0,52,30,-14,48"),
    ],
)
def test_degrees_minutes_and_seconds(inputs, header, cells):
    others = "q,2,3\nr,-1,8\n" if header == "lat,lon" else "q,2,0,0,3,0\nr,-1,0,0,8,0\n"
    found = matrix(inputs("c.csv", f"name,{header}\np,{cells}\n{others}"), knn=2)
    assert_close(found, knn_matrix([(-0.875, -14.8), (2, 3), (-1, 8)], 2, "haversine"))


@pytest.mark.parametrize(
    "text",
    [
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n0,52,30,S,14,48,0,W\n2,0,0,N,3,0,0,E\n1,0,0,S,8,0,0,E\n",
        "lat_deg,min,sec,lon_deg,min,sec\n-0,52,30,-14,48,0\n2,0,0,3,0,0\n-1,0,0,8,0,0\n",
        "lat,lat_dir,lon,lon_dir\n0.875,South,14.8,West\n2,North,3,East\n-1,South,8,East\n",
        "phi,lambda\n-0.875,-14.8\n2,3\n-1,8\n",
    ],
)
def test_hemispheres_and_minutes_in_columns_of_their_own(inputs, text):
    assert_close(
        matrix(inputs("c.csv", text), knn=2), knn_matrix([(-0.875, -14.8), (2, 3), (-1, 8)], 2, "haversine")
    )


@pytest.mark.parametrize("cell", ["56:75:00", "56.5:30", "56 30 E", "-56 30 N"])
def test_a_bad_angle_is_named(inputs, cell):
    with pytest.raises(ValueError, match=f"line 2 has '{cell}'"):
        fg.read_graph(inputs("c.csv", f"name,lat,lon\np,{cell},3\nq,2,3\nr,1,8\n"), knn=1)


@pytest.mark.parametrize(
    ("name", "points", "metric"),
    [
        (
            "degrees-minutes.csv",
            [(56 + 52 / 60, 14.8), (60 + 37 / 60, 15 + 37 / 60), (59.35, 18.05)],
            "haversine",
        ),
        ("xyz-and-normals.csv", [(0, 0, 0), (1, 0, 0), (0, 2, 0)], "euclidean"),
        ("flat-electrodes.tsv", [(4, 8), (5, 8), (7, 9)], "euclidean"),
        ("codes-like-numbers.csv", [(35, -106), (35.7, -108.2), (31.9, -89.2)], "haversine"),
    ],
)
def test_published_coordinates(name, points, metric):
    assert_close(matrix(name, knn=2), knn_matrix(points, 2, metric))
    assert list(fg.read_graph(name, knn=2)) == (["0E0", "0E8", "AAB"] if "codes" in name else list("pqr"))


def test_angles_on_a_sphere(inputs):
    with pytest.warns(UserWarning, match="from the pole"):
        cap = fg.read_graph("theta-phi.txt", knn=1)
    assert cap.has_edge("L", "M")
    around = [100, 90, 80, 140, 40]  # the same five, on the equator
    assert_close(nx.to_numpy_array(cap), knn_matrix([(0, own) for own in around], 1, "haversine"))
    places = np.array([(80, 10), (10, 170), (-20, -170), (85, -160.0)])
    for header, columns in (
        ("azimuth,elevation", places[:, ::-1]),
        ("sph_theta,sph_phi", places[:, ::-1]),
        ("inclination,azimuth", np.radians([90, 0] + places * [-1, 1])),
    ):
        text = f"name,{header}\n" + "".join(
            f"{n},{a},{b}\n" for n, (a, b) in zip("pqrs", columns, strict=True)
        )
        assert_close(matrix(inputs("c.csv", text), knn=2), knn_matrix(places, 2, "haversine"))
    with pytest.raises(ValueError, match="'r' varies too"):
        fg.read_graph(inputs("c.csv", "name,azimuth,elevation,r\np,10,20,1\nq,10,20,100\ns,90,0,1\n"), knn=1)
    with pytest.raises(ValueError, match="'theta' is an angle"):
        fg.read_graph(inputs("c.csv", "name,theta,radius\np,10,0.5\nq,-170,0.25\nr,90,0.1\n"), knn=1)


def test_bare_coordinates_that_could_be_degrees(inputs):
    text = "56.5,14.8\n60.6,15.6\n59.3,18.0\n"
    with pytest.warns(UserWarning, match="could be latitude and longitude"):
        plane = matrix(inputs("c.csv", text), knn=1)
    assert np.array_equal(matrix(inputs("c.csv", "x,y\n" + text), knn=1), plane)


def test_a_laplacian_in_place_of_the_graph(command):
    L = nx.laplacian_matrix(nx.star_graph(3)).toarray()
    for _ in range(2):  # the second call finds the factor in a cache
        with pytest.warns(UserWarning, match="looks like a Laplacian"):
            fg.gft(np.ones(4), L)
    with pytest.warns(UserWarning, match="gso='adjacency'"):
        fg.Factor(nx.normalized_laplacian_matrix(nx.star_graph(3)))
    assert_close(np.sort(fg.Factor(L, gso="adjacency").eigenvalues), np.array([0, 1, 1, 4]))
    np.save("L.npy", L)
    assert "--gso adjacency" in command("transform bare.csv y.npy --graph L.npy --method gft").err


@pytest.mark.parametrize("edges", [[(0, 2), (2, 1)], [(1, 3), (3, 2), (2, 1)]])
def test_numbered_vertices_out_of_order(edges):
    graph, x = nx.Graph(edges), np.array([1.0, 5, 2])
    T, confirmed = fg.GFT(graph), fg.Factor(graph, nodelist=list(graph))
    for call in (
        *[T] * 5,
        pickle.loads(pickle.dumps(T)),
        lambda x: T.filter(x, 1),
        lambda x: fg.gft(x, graph),
    ):
        with pytest.warns(UserWarning, match="nodelist="):
            call(x)
        assert_close(T.inverse(fg.gft(x, confirmed)), x)
    labelled = pd.Series(x, list(graph))
    assert_close(T(labelled), fg.gft(x, confirmed))
    assert_close(fg.compress(labelled, T, 1.0).reconstruct(), x)
    assert fg.reversibility_nmse(labelled, graph, (2, 1, 1), exact=True) < 1e-20
    with pytest.warns(UserWarning, match="nodelist=") as caught:
        fg.tune(x, graph, 0.7, budget=3)
    assert len(caught) == 1


def test_the_advised_axes_fit(command):
    np.save("x.npy", noise((6, 4, 3)))
    line = "transform x.npy y.npy --graph ring:6 --graph adjacency.csv --method gft"
    assert "--axes 0,1 " in command(line, 1).err
    command(f"{line} --axes 0,1")


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("name", [None, "when"])
@pytest.mark.parametrize("index", [range(3), [407906, 407650, 400360], list("pqr"), DAYS])
def test_what_pandas_writes_by_default(width, name, index):
    frame = pd.DataFrame(noise((3, width)), pd.Index(index, name=name), list("uvw")[:width])
    frame.to_csv("t.csv")
    is_doubtful = name and not isinstance(index[0], str)
    signal = fg.read_signal("t.csv", row_labels=True if is_doubtful else None)
    assert np.array_equal(signal.values.reshape(3, width), frame)
    assert signal.labels[0] == tuple(map(str, index))


def test_spare_columns_are_no_part_of_a_coordinate(inputs):
    text = "id,Dir,lat,lon,elev_m\na,N,34,-118,50\nb,S,35,-118,1\nc,N,39,-117,59\n"
    assert_close(
        matrix(inputs("c.csv", text), knn=2), knn_matrix([(34, -118), (35, -118), (39, -117)], 2, "haversine")
    )
