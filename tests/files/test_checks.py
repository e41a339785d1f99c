"""The check of what the readers return, and the advice that comes with it."""

import itertools
import json
import re
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import fastglct as fg

from ..helpers import run_python
from ..messy import advised, export, misleading, outcome, plain

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("inputs")]
CHIRP = np.sin(np.arange(16) / 3)


def said_of(read, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            read(*arguments, **options)
        except ValueError as error:
            return str(error)
    return "; ".join(str(warning.message) for warning in caught)


def outcomes(write, count):
    return {outcome(Path("t.csv"), write(seed))[0] for seed in range(count)}


def test_a_plain_table_is_never_remarked():
    assert outcomes(plain, 150) == {"exact"}


def test_a_misleading_table_is_right_or_remarked_with_advice_that_gives_it():
    advised_well = {f"{how}, with advice that gives the table" for how in ("refused", "a warning")}
    assert outcomes(misleading, 42) == {"exact", *advised_well}


def test_an_export_is_read_by_its_shape():
    assert outcomes(export, 30) == {"exact"}


@pytest.mark.parametrize(
    ("name", "options", "shape", "columns"),
    [
        ("compact-dates-after-id.txt", {}, (20, 2), ("TEMP", "FEUCHTE")),
        ("day-min-max.csv", {}, (10, 3), ("min", "max", "mean")),
        ("dashes-then-late-remark.txt", {"columns": "high,low"}, (228, 2), ("high", "low")),
        ("scope-numbered-channels.csv", {}, (16, 2), ("1", "2")),
        ("scope-start-and-step.csv", {}, (16, 2), ("CH1", "CH2")),
    ],
)
def test_tables_that_are_read_on_evidence(name, options, shape, columns):
    signal = fg.read_signal(name, **options)
    assert (signal.values.shape, signal.labels[1], len(set(signal.labels[0]))) == (shape, columns, shape[0])


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("scope-numbered-channels.csv", "1"),
        ("scope-start-and-step.csv", "CH1"),
        ("scope-settings-beside-data.csv", "5"),
        ("scope-settings-beside-data.csv", None),
    ],
)
def test_a_channel_of_an_export(name, columns):
    signal = fg.read_signal(name, columns=columns)
    assert np.allclose(signal.values, CHIRP, atol=1e-3)
    assert signal.left_out


def test_a_large_export_with_settings_beside_it(inputs):
    keys = itertools.chain(["Points,90000", "Step,1e-6", "Unit,V"], itertools.repeat(","))
    text = "".join(
        f"{key},,{at * 1e-6:.7f},{at % 97 * 37 % 11 - 5},\n"
        for at, key in zip(range(90000), keys, strict=False)
    )
    assert np.array_equal(fg.read_signal(inputs("t.csv", text)).values, np.arange(90000) % 97 * 37 % 11 - 5)


def test_rows_with_names_above_rows_with_numbers_are_no_settings(inputs):
    names = ["ash", "elm", "fir", *range(101, 110)]
    text = "name,a,b\n" + "".join(f"{name},{at * at % 7}.5,{at**3 % 11}\n" for at, name in enumerate(names))
    assert fg.read_signal(inputs("t.csv", text)).labels[0] == tuple(map(str, names))


@pytest.mark.parametrize(
    ("name", "fault", "shape"),
    [
        ("long-uneven-starts.csv", "long=('Year', 'Region', 'Yield')", (10, 3)),
        ("long-twin-instruments.csv", "long=('Date', 'Site ID+Unit', 'Dust')", (8, 4)),
        ("sweeps-in-hops.csv", "columns='7-10'", (12, 4)),
        ("gap-mark-beside-large-column.csv", "-99.99 stands in 2 cells", (12, 2)),
        ("dashes-then-late-remark.txt", "missing='---'", (228, 3)),
    ],
)
def test_every_offer_works_as_it_stands(name, fault, shape):
    said = said_of(fg.read_signal, name)
    assert fault in said
    first, *_ = (fg.read_signal(name, **offer) for offer in advised(said))
    assert first.values.shape == shape


def test_a_remedy_that_fails_is_not_offered(inputs):
    said = said_of(fg.read_signal, inputs("t.csv", "a,b\nM,1.5\n2.5,1\n3.5,7,7\n4.5,2\n1.5,3\n"))
    assert not advised(said)
    assert "line 4" in said
    with pytest.raises(ValueError, match="row 1, column 3"):
        fg.read_signal("scope-settings-beside-data.csv", columns="3-5")


def test_the_command_spells_several_marks(command, inputs):
    inputs("t.csv", "date,a,b\n2021-01-01,1.5,2\n2021-01-02,X,4\n2021-01-03,Y,1\n2021-01-04,2.5,7\n")
    line = "transform t.csv y.npy --method gft --graph path:4 --graph path:2 "
    offer = re.search(r"--missing X --missing Y(?=.*with --fill interpolate)", command(line, 1).err)
    assert not command(f"{line} {offer[0]} --fill interpolate").err


@pytest.mark.parametrize(
    ("arguments", "jump"),
    [
        ("compact-dates-after-id.txt --columns TEMP --graph path:20", "20190310 to 20210601"),
        ("compact-dates-with-columns.txt --columns WIND --graph path:24", "20200112 to 20200901"),
        ("t.csv --columns b --graph path:12", "4.5 to 20.0"),
        ("t.csv --columns a,b --graph path:12 --axes 0", "4.5 to 20.0"),
    ],
)
def test_a_clock_is_checked_whichever_columns_were_chosen(command, inputs, arguments, jump):
    times = [*np.arange(10) / 2, 20.0, 20.5]
    inputs(
        "t.csv", "a,b,k\n" + "".join(f"{CHIRP[at]},{at * at % 7},{time}\n" for at, time in enumerate(times))
    )
    assert jump in command(f"transform --method gft {arguments} y.npy").err


def test_labels_that_repeat(inputs):
    inputs("t.csv", "kind,a,b\nash,1.5,5\nelm,2.5,4\nash,0.5,6\n")
    assert "'ash' stands on 2 rows" in said_of(fg.read_signal, "t.csv")
    assert fg.read_signal("t.csv", columns="a,b").values.shape == (3, 2)


def test_zeros_from_each_vertex_to_itself_are_distances():
    name = "distance-list-zero-loops.csv"
    assert advised(said_of(fg.read_graph, name))[0] == {"directed": True}
    offers = advised(said_of(fg.read_graph, name, directed=True))
    assert offers == [{"distances": True}, {"unweighted": True}, {"weight": "3"}]
    graphs = [fg.read_graph(name, directed=True, **offer) for offer in offers]
    assert [graph["7100"]["7103"]["weight"] <= 1 for graph in graphs] == [True, True, False]


@pytest.mark.parametrize("suffix", ["csv", "npy"])
@pytest.mark.parametrize("n", [6, 9, 50])
def test_a_metric_is_remarked_and_similarities_are_not(suffix, n):
    rng = np.random.default_rng(n)
    points, noise = rng.random((n, 2)) * 100, np.triu(rng.random((n, n)), 1)
    distances = np.linalg.norm(points - points[:, None], axis=2)
    narrow = noise + noise.T + 1 - np.eye(n)  # any weights from 1 to 2 obey the triangle inequality
    for matrix in distances, np.exp(-((distances / 50) ** 2)) - np.eye(n), noise + noise.T, narrow:
        fg.write_signal(f"g.{suffix}", matrix)
        assert ("distances=True" in said_of(fg.read_graph, f"g.{suffix}")) == (matrix is distances)
    fg.write_signal(f"g.{suffix}", distances)
    assert fg.read_graph(f"g.{suffix}", format="adjacency")[0][1]["weight"] == distances[0, 1]


def test_an_edge_twice_in_one_direction():
    said = said_of(fg.read_graph, "parallel-routes.csv")
    assert "2 - 3 is listed twice in one direction" in said
    assert advised(said) == [{"unweighted": True}]
    assert fg.read_graph("parallel-routes.csv", unweighted=True).number_of_edges() == 3


def test_names_that_begin_with_a_hash(inputs):
    with pytest.warns(UserWarning, match="line 1 begins with #"):
        graph = fg.read_graph("hash-names.edgelist")
    assert (len(graph), graph.number_of_edges(), graph["#oak"]["elm"]["weight"]) == (4, 5, 2)
    assert nx.utils.graphs_equal(graph, fg.read_graph("hash-names.edgelist", comments=False))
    assert fg.read_graph("hash-names.edgelist", comments=True).number_of_edges() == 3
    assert len(fg.read_graph(inputs("g.edges", "# made today\n#two words\na b {}\nb c {}\n"))) == 3


def test_coordinates_and_their_names(inputs):
    assert set(fg.read_graph("degrees-german-names.csv", knn=1).edges) == {("A", "B"), ("C", "D")}
    text = Path("degrees-german-names.csv").read_text().replace("geoBreite,geoLaenge", "szer,dlug")
    assert "could be latitude and longitude" in said_of(fg.read_graph, inputs("p.csv", text), knn=1)
    assert list(fg.read_graph("height-before-name.csv", knn=2)) == ["Quay", "Ridge", "Spring", "Tower"]
    text = "people,x,y\n40,0,0\n3100,1,0\n125,0,2\n"
    assert "'people' were taken to name" in said_of(fg.read_graph, inputs("p.csv", text), knn=1)


def test_compress_writes_a_file_for_each_input(command, inputs):
    x = np.random.default_rng(0).normal(size=(2, 5, 8))
    np.save("a.npy", x[0])
    np.savetxt("b.csv", x[1], delimiter=",")
    line = (
        "compress a.npy b.csv gone.npy --output-dir small --graph ring:8 --method gft --max-error 0.01 --json"
    )
    assert json.loads(command(line, 1).out)["failed"] == 1
    assert np.abs([fg.load_compressed(f"small/{name}.npz").reconstruct() for name in "ab"] - x).max() <= 0.01


STEADY = "".join(f"{at / 2},{CHIRP[at]:.3f},{at * at % 7}\n" for at in range(12))


@pytest.mark.parametrize(
    ("text", "options", "shape"),
    [
        ("time,a,b\npre,1.5,2.5\nbaseline,0.1,0.2\n" + STEADY, {}, (14, 2)),
        ("time,a,b,event,dose\n-0.5,1,2,inject,5.5\n" + STEADY.replace("\n", ",,\n"), {"fill": 0}, (13, 3)),
        ("Latitude,52.5\nHeight,40\n\n400,410,420\n" + STEADY, {"shape": (12, 3)}, (12, 3)),
    ],
)
def test_data_is_not_taken_for_settings(inputs, text, options, shape):
    assert fg.read_signal(inputs("t.csv", text), **options).values.shape == shape


@pytest.mark.parametrize(
    ("header", "row", "doubt"),
    [
        ("a,b,when", lambda at: f"{CHIRP[at]},{at * at % 7},{2020 - at}", "'when' only counts"),
        ("a,b,when", lambda at: f"{CHIRP[at]},{at * at % 7},{2000 + at / 12:.2f}", "'when' only counts"),
        (
            "subject,age,y",
            lambda at: f"{205 - at // 5 * 31},{2 ** (at % 5)},{CHIRP[at]}",
            "each age and subject",
        ),
        ("time,sensor,y", lambda at: f"10:00:{at:02},{'abc'[at % 3]},{CHIRP[at]}", "each time and sensor"),
        ("a,b", lambda at: f"{CHIRP[at]},{[-7777, -8888][at % 2] if at < 4 else CHIRP[-at]}", "-8888 stands"),
    ],
)
def test_other_forms_are_remarked(inputs, header, row, doubt):
    assert doubt in said_of(fg.read_signal, inputs("t.csv", "\n".join([header, *map(row, range(15))])))


def test_an_edge_with_a_comment_is_not_lost_in_silence(inputs):
    assert "line 1" in said_of(fg.read_graph, inputs("g.edges", "a b 1 # note\nb c 2\nc d 3\n"))


DAYS = np.datetime64("2024-03-01") + np.arange(24)
LEVELS = np.random.default_rng(0).normal(20, 3, 96).round(2)


def table(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=False))


TURNS = [["hall", "attic", "yard"] * 8, LEVELS[:24]]
GRID = [np.repeat(DAYS, 4), [50.5, 50.5, 51.5, 51.5] * 24, [7.5, 8.5] * 48, LEVELS]
METER = (1000 + np.cumsum(LEVELS[:24] / 10)).round(1)
DOUBTED = {
    "a counter beside a meter": (table("date,RECORD,kWh", DAYS, range(24), METER), METER),
    "topics in turn": (table("timestamp,topic,value", DAYS, *TURNS), "long"),
    "sensors in turn, by epoch": (table("ts,sensor,value", 1700000000 + 7 * np.arange(24), *TURNS), "long"),
    "a grid": (table("time,lat,lon,t2m", *GRID), LEVELS.reshape(24, 4)),
    "a rising index": (table("date,index,rate", DAYS, METER, LEVELS), np.column_stack([METER, LEVELS[:24]])),
    "settings above unlabelled rows": (
        table("Trace,CH1,CH2\nSize,24,24\nStep,1e-6,1e-6", [""] * 24, LEVELS, LEVELS[24:]),
        LEVELS[:48].reshape(2, 24).T,
    ),
}


@pytest.mark.parametrize(("text", "expected"), DOUBTED.values(), ids=DOUBTED)
def test_the_first_offer_or_the_second_gives_the_table(inputs, text, expected):
    offers = advised(said_of(fg.read_signal, inputs("t.csv", text)))
    if isinstance(expected, str):
        values = fg.read_signal("t.csv", **offers[0]).values
        assert [values[row, row % 3] for row in range(24)] == LEVELS[:24].tolist()
    else:
        assert any(np.array_equal(fg.read_signal("t.csv", **offer).values, expected) for offer in offers[:2])


def test_weekdays_are_no_sensors(inputs):
    names = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"] * 4
    signal = fg.read_signal(inputs("t.csv", table("date,weekday,level", DAYS, names, LEVELS)))
    assert np.array_equal(signal.values, LEVELS[:24])


@pytest.mark.parametrize("mark", ["9.9E+37", "9.91E+37", "-999.25", "-7999", "2147483647", "-1.797e308"])
def test_one_cell_of_an_instruments_mark_is_remarked(inputs, mark):
    text = table("date,level", DAYS, [*LEVELS[:5], mark, *LEVELS[6:]])
    offered = re.search(r"missing=(\S+)", said_of(fg.read_signal, inputs("t.csv", text)))[1]
    values = fg.read_signal("t.csv", missing=float(offered), fill="interpolate").values
    assert values[5] == pytest.approx((LEVELS[4] + LEVELS[6]) / 2)


def test_a_second_heading_is_not_offered_as_gaps(inputs):
    capture = table("time,CH1,CH2\ns,V,V", np.arange(24) / 8, LEVELS, LEVELS[24:])
    said = said_of(fg.read_signal, inputs("t.csv", capture + "Time" + capture[4:]))
    assert "is not a number" in said
    assert "missing=" not in said


def test_periods_are_never_their_ordinals(inputs):
    """In a new process, Arrow does not know the type, and shows the integers that store it."""
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"a": LEVELS[:24], "fy": pandas.PeriodIndex(["2023"] * 24, freq="Y")}, DAYS)
    frame.to_parquet("t.parquet")
    script = (
        f"import fastglct as fg; print(fg.read_signal({str(Path('t.parquet').resolve())!r}).values[0, 1])"
    )
    assert float(run_python("-c", script).stdout) == 2023
