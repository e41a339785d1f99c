"""Signals in text tables, as people save them."""

import numpy as np
import pytest

import fastglct as fg

from ..helpers import WEATHER, noise

CLEAN = "date,Zürich,Genève\n2025-01-01,1.5,-2\n2025-01-02,1234.25,0.125\n2025-01-03,3,4\n"
VALUES = [[1.5, -2], [1234.25, 0.125], [3, 4]]
LABELS = (("2025-01-01", "2025-01-02", "2025-01-03"), ("Zürich", "Genève"))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fg.read_signal(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        CLEAN.replace(",", "\t").replace(".", ",").replace("1234", "1\u00a0234"),
        CLEAN.replace("1234.25", '"1,234.25"').replace("-2", "\u22122").replace("1.5", "１．５"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n,,,\n\n"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Temperatures\n\n" + CLEAN,
        "Temperatures, 2025\n" + CLEAN,
        "Temperatures,,\nin Celsius,,\n" + CLEAN,
        "# exported; by hand, twice\n" + CLEAN,
        CLEAN.removeprefix("date,"),
        "".join(",".join([*line.split(",")[1:], line.split(",")[0]]) + "\n" for line in CLEAN.splitlines()),
    ],
)
def test_a_table_as_people_save_it(read, content):
    signal = read(content)
    assert (signal.values.tolist(), signal.labels) == (VALUES, LABELS)


def test_code_pages(read):
    with pytest.warns(UserWarning, match="encoding="):
        assert read(CLEAN.encode("cp1252")).labels == LABELS
    assert read("a,Омск\n1,2.5\n".encode("cp1251"), encoding="cp1251").labels[1] == ("a", "Омск")


@pytest.mark.parametrize(
    ("content", "options", "values", "labels"),
    [
        (",0,1\n0,1.5,2\n1,3,4\n", {}, [[1.5, 2], [3, 4]], (("0", "1"), ("0", "1"))),
        (
            "date,101,205\n1/1/25,1,2\n2/1/25,3,4\n",
            {},
            [[1, 2], [3, 4]],
            (("1/1/25", "2/1/25"), ("101", "205")),
        ),
        ("YEAR,a,b\n2001,1,2\n2002,3,4\n", {}, [[1, 2], [3, 4]], (("2001", "2002"), ("a", "b"))),
        ("0,1,2\n1.5,2,3.5\n4,5,6\n", {"shape": (2, 3)}, [[1.5, 2, 3.5], [4, 5, 6]], (None, ("0", "1", "2"))),
        ("0,1,2\n1.5,2,3.5\n", {"shape": (2, 3)}, [[0, 1, 2], [1.5, 2, 3.5]], (None, None)),
        ("0,1,2\n3,4,5\n", {}, [[0, 1, 2], [3, 4, 5]], (None, None)),
        ("mon,1,2\ntue,3,4\n", {}, [[1, 2], [3, 4]], (("mon", "tue"), None)),
        ("# a,b,c\n1,2,3\n", {}, [[1, 2, 3]], (None, ("a", "b", "c"))),
        ("temp\n1,5\n2\n3,25\n", {"shape": (3,)}, [1.5, 2, 3.25], (None,)),
        ("1,5\n3,25\n", {"delimiter": ","}, [[1, 5], [3, 25]], (None, None)),
        ("1 + 2i,(3-4j)\n5,-6.5e-1i\n", {}, [[1 + 2j, 3 - 4j], [5, -0.65j]], (None, None)),
        (",2.5,3\n4,5,6.5\n1,8,9\n", {"fill": -1}, [[-1, 2.5, 3], [4, 5, 6.5], [1, 8, 9]], (None, None)),
        ("a,b\n1,\n,4\n5,8\n", {"fill": "interpolate"}, [[1, 4], [3, 4], [5, 8]], (None, ("a", "b"))),
        ("a,b\n1,NA\nnan,4\n5,8\n", {"fill": "mean"}, [[1, 6], [3, 4], [5, 8]], (None, ("a", "b"))),
        ("day,a\nmon,\ntue,2\n", {"fill": "zero"}, [0, 2], (("mon", "tue"),)),
    ],
)
def test_headers_labels_and_gaps(read, content, options, values, labels):
    signal = read(content, **options)
    assert (signal.values.tolist(), signal.labels) == (values, labels)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            CLEAN.replace("0.125", ""),
            r"row '2025-01-02', column 'Genève' \(line 3\) is empty; pass fill='interpolate'",
        ),
        (CLEAN.replace("1.5", "1.5x"), "'1.5x' in row '2025-01-01', column 'Zürich'"),
        (CLEAN.replace("1.5", "1_5"), "'1_5'"),
        (CLEAN.replace(",0.125", ""), "line 3 has 2 cells"),
        ("#DIV/0!,2.5,3\n4,5,6\n1,8,9\n", "'#DIV/0!' in row 1, column 1"),
        ("l.5,2.5,3\n4,5,6\n1,8,9\n", "header=True or header=False"),
        ("temp\n#DIV/0!\n2\n", "'#DIV/0!'"),
        ("temp\n1\n#N/A\n2\n", "is empty"),
        ("temp\nabout 1.5\n2\n", "'about 1.5'"),
        ("1,234\t5\n7\t2,345\n", "decimal="),
        ("1.234;5\n7;2.345\n", "decimal="),
        ("a;b\n1,5;2.5\n", "'2.5'.*decimal="),
        ("1,5\n2,25\n", "decimal=',' or delimiter=','"),
        ("0,1,2\n1.5,2.5,3\n", "header=True or header=False"),
        ("a,b,c\n1,.5,2\n2,.5,2\n3,.5,2\n4,.5,2\n", "row_labels=True or row_labels=False"),
        ("a,b\n", "no data"),
        ("\n\n", "no rows"),
        (b"\x93NUMPY\x01\x00v\x00{'descr'".replace(b"\x93", b""), "binary"),
    ],
)
def test_doubt_and_damage_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"), [(CLEAN + "Total,1,2\n", "summary"), ("1.5\n\n2\n3\n", "blank lines")]
)
def test_likely_slips_get_a_warning(read, content, message):
    with pytest.warns(UserWarning, match=message):
        read(content)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".npy", ".npz", ".mat"])
@pytest.mark.parametrize("dtype", ["complex128", "complex64", "float64"])
@pytest.mark.parametrize("labels", [(), (("=1+1", "'=x", "-5"), ("@a", 'é, "b"')), (("x", "y", "z"),)])
def test_written_signals_read_back_exactly(tmp_path, suffix, dtype, labels):
    values, path = noise((3,) if len(labels) == 1 else (3, 2), dtype) * 1e-20, tmp_path / f"x{suffix}"
    fg.write_signal(path, fg.Signal(values, labels, "row"))
    signal = fg.read_signal(path)
    assert np.array_equal(signal.values, values)
    assert signal.labels == labels or not (labels or any(signal.labels))
    if suffix == ".npy":
        assert np.array_equal(np.load(path), values)
    if suffix == ".csv" and len(labels) == 2:
        assert "\n'=1+1," in path.read_text()


def test_the_packaged_weather_is_the_documented_one():
    weather, table = fg.load_weather(), fg.read_signal(WEATHER / "temperature.csv", fill="interpolate")
    assert np.array_equal(weather.temperature, table.values)
    assert weather.stations == table.labels[1]
    graph = fg.read_graph(WEATHER / "edges.csv", weather.stations)
    assert np.array_equal(fg.Factor(graph).gft_matrix(), fg.Factor(weather.adjacency).gft_matrix())
    assert "NOAA" in weather.credit
