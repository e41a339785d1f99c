"""Files that are easy to misread, through the command."""

import gzip
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import fastglct as fg
from fastglct._graphs import bases

from ..helpers import WEATHER, assert_close, noise

A = np.array([[0, 1, 0, 0], [1, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 0]])
ASH_AND_ELM = [[1.5, 2], [2.5, 3], [1, 2], [4, 2]]


@pytest.fixture
def read(command):
    """Return what the command takes a file's values to be: its GFRFT of order 0."""

    def read(line, warning=None):
        done = command(f"transform {line} same.npy --order 0 --real --json")
        assert (warning in done.err) if warning else not done.err, done.err
        return np.load("same.npy").tolist()

    return read


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("r-index.csv --graph path:4 --axes 0", ASH_AND_ELM),
        ("seconds.csv --graph path:4 --axes 0", ASH_AND_ELM),
        ("year-month-day.txt --graph path:4 --axes 0", ASH_AND_ELM),
        ("stations-in-rows.csv --graph path:3 --fill interpolate", [[1, 2, 3], [100, 200, 300]]),
        ("sentinel.csv --graph path:2 --missing -9999 --fill interpolate", [[1.5, 2], [2, 3], [2.5, 4]]),
        ("footer.csv --graph path:2 --fill interpolate", [[1.5, 2], [2, 3], [2.5, 4]]),
        ("empty-day.csv --graph path:2 --fill interpolate", [[1, 2], [2, 4], [3, 6]]),
        ("units.csv --graph path:2", [[1.5, 2], [2, 3]]),
        ("long.csv --graph path:2 --long date,station,value", [[1.5, 2.5], [3.5, 0.5], [1.5, 4.5]]),
        (
            "counting-header.csv --graph path:3 --graph adjacency.csv",
            [[61, 60, 55, 58], [62, 61, 54, 57], [60, 59, 53, 59]],
        ),
        ("r-index.csv --graph path:4 --axes 0 --columns elm,3", [row[::-1] for row in ASH_AND_ELM]),
    ],
)
def test_signals(read, line, values):
    assert read(line) == values


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("id-header.csv --graph adjacency.csv", "--header or --no-header"),
        ("counting-header.csv --graph adjacency.csv", "--header or --no-header"),
        ("long.csv --graph path:2", "--long date,station,value"),
        ("bare.csv --graph struct.mat", "x, G.W; choose one with --graph struct.mat:NAME"),
        ("bare.csv --graph coordinates.csv", "--graph knn:coordinates.csv"),
        ("bare.csv --graph pandas-edges.csv", "--graph-header or --no-graph-header"),
        ("bare.csv --graph out.konect", "--graph-format edges"),
        ("out.konect --graph path:3", "--format csv"),
        ("bare.csv --graph knn:coordinates.csv:5", "K = 5 is too many"),
        ("empty-day.csv --graph path:2", "line 3) is empty"),
        ("sentinel.csv --graph path:2 --missing -9999", "--fill interpolate"),
        ("units.csv --graph path:2 --columns oak", "--columns names 'oak'"),
        ("bare.csv --graph adjacency.csv --graph path:2", "swapped: --graph path:2 --graph adjacency.csv"),
    ],
)
def test_doubts_are_asked_about(command, line, message):
    assert message in command(f"transform {line} y.npy --method gft", 1).err
    assert not Path("y.npy").exists()


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        (
            "other-ids.csv --graph id-edges.csv",
            "'72520' are in the signal but not in the graph; the labels '503'",
        ),
        ("bare.csv --graph id-edges.csv", "--labels-from"),
        ("sentinel.csv --graph path:2", "--missing -9999"),
        ("unsorted-dates.csv --graph ring:4 --axes 0", "2025-01-01 is out of order"),
        ("bare.csv --graph cost-edges.csv", "'cost' was taken for the weights"),
        ("bare.csv --graph gephi-directed.csv --labels-from abcd.txt", "--directed"),
    ],
)
def test_likely_slips_get_a_warning(read, inputs, line, warning):
    inputs("abcd.txt", "a b c d")
    assert read(line, warning)


@pytest.mark.parametrize(
    ("dates", "culprit"),
    [
        ("30/1/25 31/1/25 1/2/25", None),
        ("12/30/1999 12/31/1999 1/1/2000", None),
        ("31-Dec-99 1-Jan-00 2-Jan-00", None),
        ("2025-10-26T02:30+02:00 2025-10-26T02:00+01:00 2025-10-26T02:30+01:00", None),
        ("30/1/25 1/2/25 31/1/25", "31/1/25 is out of order"),
        ("2025-01 2025-02 2025-02", "2025-02 is repeated"),
        ("2003 2002 2001", "2002 is out of order"),
        ("11:00am 1:00pm 12:00pm", "12:00pm is out of order"),
    ],
)
def test_the_order_of_dates(read, inputs, dates, culprit):
    inputs("t.csv", "date,a,b\n" + "".join(f"{date},1.5,2\n" for date in dates.split()))
    assert read("t.csv --graph path:3 --axes 0", culprit)


@pytest.mark.parametrize("ids", ["611\n742\n908\n503\n", "sensor\n611\n742\n908\n503\n", "611,742,908,503"])
def test_a_plain_list_gives_the_order(command, inputs, ids):
    done = command(
        f"transform bare.csv y.npy --graph id-edges.csv --labels-from {inputs('ids.txt', ids)} --method gft"
    )
    order = [1, 2, 3, 0]
    assert not done.err
    assert_close(np.load("y.npy"), fg.gft(np.loadtxt("bare.csv", delimiter=","), A[order][:, order]))


def test_the_graphs_names_show_a_header(read, inputs):
    inputs("e.csv", "7002,7554\n7554,8113\n8113,9041\n")
    assert len(read("id-header.csv --graph e.csv")) == 3


def weighted(*weights):
    matrix = np.zeros((4, 4))
    matrix[[0, 1, 2, 1], [1, 2, 3, 3]] = weights
    return matrix + matrix.T


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "options", "matrix"),
    [
        ("networkx.edgelist", {}, weighted(4, 2, 1, 3)),
        ("r-adjacency.csv", {}, A),
        ("r-adjacency.csv", {"vertices": list("wxyz")}, A),
        ("names-and-ids.csv", {}, A + np.diag([1, 0, 0, 0])),
        (
            "names-and-ids.csv",
            {"vertices": ["oak", "elm", "fir", "ash"]},
            (A + np.diag([1, 0, 0, 0]))[[3, 1, 2, 0]][:, [3, 1, 2, 0]],
        ),
        ("out.konect", {"format": "edges"}, weighted(5, 1, 2, 7)),
        ("igraph.graphml", {"vertices": ["ash", "elm", "fir", "oak"]}, A),
        ("igraph.graphml", {"vertices": ["n0", "n1", "n2", "n3"]}, A),
        ("struct.mat", {"array": "G.W"}, A),
        ("cost-edges.csv", {"unweighted": True}, A),
        ("cost-edges.csv", {"weight": "cost"}, weighted(12.5, 900.5, 40.5, 3000.5)),
        ("sparse-ids.csv", {}, nx.to_numpy_array(nx.path_graph(4))),
    ],
)
def test_graphs(inputs, name, options, matrix):
    assert np.array_equal(nx.to_numpy_array(fg.read_graph(name, **options)), matrix)


def test_other_forms_of_graphs(inputs):
    assert list(fg.read_graph("igraph.graphml")) == ["ash", "elm", "fir", "oak"]
    assert fg.read_graph("pandas-edges.csv", header=True).number_of_edges() == 5
    assert fg.read_graph(inputs("e.csv", ",0,1,2\n0,0,2,0.5\n1,1,2,0.3\n")).number_of_edges() == 2
    assert fg.read_graph(inputs("e.csv", "0,1\na,b\nb,c\n")).number_of_edges() == 2
    graph = fg.read_graph(inputs("e.txt", "a b {'weight': np.float64(0.5), 'c': 'x, y'}\nb c {}\n"))
    assert list(graph.edges(data="weight")) == [("a", "b", 0.5), ("b", "c", 1)]
    Path("e.csv.gz").write_bytes(gzip.compress(Path("id-edges.csv").read_bytes()))
    assert fg.read_graph("e.csv.gz").number_of_edges() == 4
    for remark in ("% asym unweighted", "# Directed graph (each unordered pair of nodes is saved once)"):
        with pytest.warns(UserWarning, match="directed=True"):
            fg.read_graph(inputs("e.txt", f"{remark}\n1 2\n2 3\n3 4\n"))
    lines = Path("coordinates.csv").read_text().splitlines(keepends=True)
    for text in (
        "".join(lines[1:]),
        "".join(line.partition(",")[2] for line in lines[1:]),
        (WEATHER / "stations.csv").read_text(),
    ):
        with pytest.raises(ValueError, match="knn="):
            fg.read_graph(inputs("c.csv", text))


def test_coordinates_make_a_graph(command):
    done = command(
        f"transform {WEATHER}/temperature.csv y.npy --fill interpolate --graph ring:365 "
        f"--graph knn:{WEATHER}/stations.csv:6 --method gft --json"
    )
    weather = fg.load_weather()
    stations = fg.knn(weather.coordinates[:, ::-1], 6, "haversine")
    assert_close(np.load("y.npy"), fg.gft(weather.temperature, [fg.ring(365), stations]), 1e-9)
    read, (days, graph) = done.json["read"], done.json["graphs"]
    assert (read["shape"], read["header_line"], read["label_columns"]) == ([365, 144], 1, ["date"])
    assert read["filled"] == {"cells": 44, "how": "interpolate", "axis": 0}
    assert (days["edges"], days["paired"], graph["paired"], graph["metric"]) == (
        365,
        "position",
        "label",
        "haversine",
    )


@pytest.mark.parametrize("header", ["id,x,y\n", "Name,Easting (m),Northing (m)\n", ""])
def test_plane_coordinates(inputs, header):
    points = noise((7, 2))
    inputs("c.csv", header + "".join(f"{70 - at},{x},{y}\n" for at, (x, y) in enumerate(points)))
    factor = fg.Factor(fg.read_graph("c.csv", knn=2))
    assert factor.nodes == tuple(map(str, range(70, 63, -1)))
    assert_close(factor.eigenvalues, fg.knn(points, 2).eigenvalues)


def test_the_summary_says_what_was_read(command):
    text = command("transform units.csv y.csv --graph path:2 --method gft").out
    assert "Read units.csv: 2 x 2; header on line 1; label columns 'date'; skipped units on line 2" in text
    text = command("transform bare.csv y.csv --graph cost-edges.csv --method gft").out
    assert "4 vertices, 4 edges; weights from column 'cost'; paired with axis 1 by position" in text


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat"])
def test_an_inverse_with_other_options_gets_a_warning(command, suffix):
    command(f"transform bare.csv y.{suffix} --graph adjacency.csv --params 0.8,0.6,-0.3")
    back = f"transform y.{suffix} x.csv --inverse --graph"
    assert not command(f"{back} r-adjacency.csv --params 0.8,0.6,-0.3,1.025").err
    assert "made with --params" in command(f"{back} adjacency.csv --params 0.8,0.6,0.3").err
    assert "another --graph" in command(f"{back} path:4 --params 0.8,0.6,-0.3").err
    assert "--method cmcccm, not gft" in command(f"{back} adjacency.csv --method gft").err


def test_many_files_share_one_set_up_and_survive_a_bad_one(command, inputs, monkeypatch):
    solves, solve = [], bases.solve
    monkeypatch.setattr(bases, "solve", lambda *given: solves.append(1) or solve(*given))
    np.save("a.npy", x := noise((3, 4)))
    inputs("bad.csv", "1,2,x,4\n5,6,7,8\n9,1,2,3\n")
    done = command(
        "transform a.npy bad.csv none.csv bare.csv --output-dir out --graph adjacency.csv "
        "--method gft --json",
        1,
    )
    assert (len(solves), done.json["failed"], done.err.count("error")) == (1, 2, 2)
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.npy", "bare.csv"]
    assert_close(np.load("out/a.npy"), fg.gft(x, A))
    options = "--graph adjacency.csv --method gft"
    assert "both be written" in command(f"transform a.npy out/a.npy --output-dir new {options}", 1).err
    assert "same file" in command(f"transform a.npy --output-dir . {options}", 1).err
    assert "--output-dir" in command(f"transform a.npy bad.csv bare.csv {options}", 2).err


def test_a_long_set_up_is_announced_on_a_terminal(command, monkeypatch):
    monkeypatch.setattr("fastglct._progress._SLOW_FROM", 4)
    line = "explain --graph adjacency.csv --params 2,1,1"
    assert not command(line).err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "Diagonalising a graph on 4 vertices" in command(line).err
