"""Other forms of the layouts that are easy to misread, and the compiled reader on large tables."""

import gzip
import threading

import numpy as np
import pytest

import fastglct as fg
from fastglct._files.tables import body, compiled

from ..helpers import noise, with_peak

pytestmark = pytest.mark.filterwarnings("error")
VALUES = [[1.5, 2], [2.5, 3], [1, 2], [4, 2]]
DATES = tuple(f"2020-01-0{day}" for day in range(1, 5))


def table(header, *columns, mark=","):
    rows = zip(*columns, *zip(*VALUES, strict=True), strict=True)
    return header + "\n" * bool(header) + "".join(mark.join(map(str, row)) + "\n" for row in rows)


PLAIN = table("date,ash,elm", DATES)


@pytest.fixture
def read(inputs):
    return lambda text, **options: fg.read_signal(inputs("t.csv", text), **options)


@pytest.mark.parametrize(
    ("text", "first_label"),
    [
        (table("Unnamed: 0,date,ash,elm", range(4), DATES), DATES[0]),
        (table("date,,ash,elm", DATES, "wxyz"), DATES[0]),
        (table("date,time,ash,elm", DATES, ["00:00"] * 4), "2020-01-01 00:00"),
        (table("date,hour,ash,elm", DATES[:1] * 4, [0, 6, 12, 18]), "2020-01-01 0"),
        (table("year,month,ash,elm", [1999, 1999, 2000, 2000], [11, 12, 1, 2]), "1999 11"),
        (table("day,month,year,ash,elm", [30, 31, 1, 2], [1, 1, 2, 2], [2020] * 4), "2020 1 30"),
        (
            table(
                "#YY MM DD hh mm ash elm", *[[20] * 4, [1] * 4, [2] * 4, [0] * 4], [0, 10, 20, 30], mark=" "
            ),
            "20 1 2 0 0",
        ),
        (table("t,ash,elm", [0.1, 0.25, 0.3, 0.5]), "0.1"),
        (table("time_ms,ash,elm", [5, 9, 10, 30]), "5"),
        (table("date,city,ash,elm", DATES, ["Basel"] * 4), DATES[0]),
        (table("# date ash elm", [20200101, 20200102, 20200103, 20200104], mark=" "), "20200101"),
        (table("date,ash,elm\n,[m/s],[m/s]\n,Avg,Avg", DATES), DATES[0]),
        (table("date,ash,elm\nYYYY-MM-DD,°C,°C", DATES), DATES[0]),
        (table("date ash elm\n   degC degC", DATES, mark=" "), DATES[0]),
        (PLAIN + "Source: a weather service\n", DATES[0]),
        (table("date,ash,elm\n-,-,-", DATES).replace("2020-01-03", "Moved,,\n2020-01-03"), DATES[0]),
        (PLAIN + "\nDownloaded 2025-01-05, by hand,\nEND\n(c) 2025\nAll rights reserved\nx: y\n", DATES[0]),
        (table("date\tash\telm", DATES, mark="\t") + "Source: a, b and c\n", DATES[0]),
        (table("name,ash,elm", "wxyz") + "Source: a weather service,,\n", "w"),
    ],
)
def test_labels_units_and_footers(read, text, first_label):
    signal = read(text)
    assert (signal.values.tolist(), signal.labels[0][0], signal.labels[1]) == (
        VALUES,
        first_label,
        ("ash", "elm"),
    )


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("date,min,max\n2020-01-01,1,5\n2020-01-02,2,6\n2020-01-03,3,9\n", (3, 2)),
        ("date,ID,MO\n2020-01-01,1,5\n2020-01-02,4,9\n2020-01-03,9,2\n", (3, 2)),
        ("date,steps,hours\n2020-01-01,100,5\n2020-01-02,400,6\n", (2, 2)),
        ("station 1,station 2\n3,5\n1,6\n", (2, 2)),
        ("T,RH\n20.5,50\n19.5,60\n21,55\n", (3, 2)),
        ("0,1,2\n3,4,5\n6,7,8\n9,10,11\n12,13,14\n", (5, 3)),
        ("61,60,55,58\n62,61,54,57\n60,59,53,59\n", (3, 4)),
        ("name,a,b\nash,1,2\nNew York City,,\n", (2, 2)),
        ("id,name,lat,lon,1/22/20,1/23/20\n7,a,1.5,2.5,0,1\n9,b,3.5,4.5,2,3\n", (2, 2)),
        ("a,b\n1,2\n\n3,4\n,\n,\n", (2, 2)),
        ('a\n1\n""\n3\n', (3,)),
    ],
)
def test_data_stays_data(read, text, shape):
    assert read(text, fill=0).values.shape == shape


@pytest.mark.parametrize(
    ("text", "message", "answer"),
    [
        (table("", [0, 0.004, 0.008, 0.012]), "row_labels=True", {"row_labels": True}),
        (table("", [88] * 4, [2, 2, 3, 3], [28, 29, 1, 2]), "'1', '2', '3' could be", {"row_labels": True}),
        (table("when,ash,elm", [1.6e9, 1.61e9, 1.63e9, 1.7e9]), "'when' could be", {"shape": (None, 2)}),
        (table("773869,767541"), "header=True", {"names": [767541, 773869]}),
        (table("400.5,401.5"), "header=True", {"shape": (4, 2)}),
        (table("01001,01003"), "header=True", {"header": True}),
        (table("date,flag,ash,elm", DATES, "MMMM"), "missing='M'", {"columns": "3-4"}),
        (PLAIN + "2020-01-05,1\n", "line 6 has 2 cells", {"skip_footer": 1}),
    ],
)
def test_doubts_and_their_answers(read, text, message, answer):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert read(text, **answer).values.tolist() == VALUES


def test_gaps(read):
    with pytest.raises(ValueError, match=r"row '2020-01-02', column 'ash' \(line 3\) .* is infinite"):
        read(PLAIN.replace("2.5", "-Inf"), fill=0)
    for mark in ("-999", "9999.9", "-99.9", "1e20", "-32768"):
        with pytest.warns(UserWarning, match="missing="):
            read(PLAIN.replace("2.5", mark))
    for mark in ("M", "-9999.0", "inf"):
        assert (
            read(PLAIN.replace("2.5", mark), missing=["M", -9999, "inf"], fill="interpolate").values[1, 0]
            == 1.25
        )
    for header in ("station,2001,2002,2003", "station,t1,t2,t3", "x,Jan,Feb,Mar"):
        assert read(f"{header}\nash,1,,3\nelm,100,200,300\n", fill="mean").values[0, 1] == 2


def test_long_tables(read):
    text = "sensor,day,flow\n907,10/1/20,3\n907,9/1/20,1.5\n907,13/1/20,5\n"
    text += "211,13/1/20,6\n211,9/1/20,2\n211,10/1/20,4\n"
    with pytest.raises(ValueError, match=r"long=\('day', 'sensor', 'flow'\)"):
        read(text)
    signal = read(text, long=("day", "sensor", "flow"))
    assert signal.values.tolist() == [[1.5, 2], [3, 4], [5, 6]]
    assert signal.labels == (("9/1/20", "10/1/20", "13/1/20"), ("907", "211"))
    assert read(
        text.replace("211,10/1/20,4\n", ""), long="2,1,3", fill="interpolate", columns=[211]
    ).values.tolist() == [2, 4, 6]
    with pytest.raises(ValueError, match="lines 2 and 8 both give '907'"):
        read(text + "907,10/1/20,9\n", long="day,sensor,flow")
    with pytest.raises(ValueError, match="day or the month"):
        read("t,s,v\n2/1/20,a,1\n1/3/20,a,2\n1/1/20,a,3\n", long="t,s,v")


LARGE = noise((12_000, 8))
ROWS = [f"day {at}," + ",".join(map(repr, row)) + "\n" for at, row in enumerate(LARGE.tolist())]
HEADER = "step," + ",".join("abcdefgh") + "\n"
WHOLE = HEADER + "".join(ROWS)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: "Title\n\n" + text.replace("\n", ",\r\n") + "\r\nSource: made up\r\n",
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "".join(
            f'"{line.partition(",")[0]}", {line.partition(",")[2]}\n\n' for line in text.splitlines()
        ),
        lambda text: "".join(
            f' "{line.partition(",")[0]}"  {line.partition(",")[2].replace(",", "   ")}\n'
            for line in text.splitlines()
        ),
    ],
    ids=["plain", "margins", "decimal commas", "quotes and blank lines", "spaces"],
)
def test_a_large_table_is_read_exactly_by_the_compiled_reader(read, monkeypatch, change):
    monkeypatch.delattr(body.BodyReader, "_by_rules")
    signal = read(change(WHOLE))
    assert np.array_equal(signal.values, LARGE)
    assert signal.labels == (tuple(f"day {at}" for at in range(len(LARGE))), tuple("abcdefgh"))


@pytest.mark.parametrize(
    ("cell", "outcome"),
    [
        ("", "line 9002. is empty"),
        ("1.5x", "line 9002. is not a number"),
        ("inf", "line 9002.*infinite"),
        ("1,2", "line 9002 has 10"),
        ('"1,234.5"', 1234.5),
        ("2+1j", 2 + 1j),
    ],
)
def test_an_odd_cell_deep_in_a_large_table(read, cell, outcome):
    text = WHOLE.replace(repr(float(LARGE[9000, 3])), cell)
    if isinstance(outcome, str):
        with pytest.raises(ValueError, match=outcome):
            read(text)
    else:
        assert np.array_equal(read(text).values, np.where(LARGE[9000, 3] == LARGE, outcome, LARGE))


def test_a_large_table_with_a_delimiter_that_arrow_refuses(read):
    assert np.array_equal(read(WHOLE.replace(",", "¦"), delimiter="¦").values, LARGE)


def test_a_large_table_settles_late_what_its_first_rows_leave_open(read):
    signal = read("a;b\n" + "7;3\n5;4\n" * 200_000 + ";\n1,5;2\n", fill="interpolate")
    assert signal.values[-2:].tolist() == [[3.25, 3], [1.5, 2]]
    numbered = "".join(row.partition(",")[2] for row in ROWS)
    assert read("0,1,2,3,4,5,6,7\n" + numbered, shape=LARGE.shape).labels[1] == tuple("01234567")


def test_chunks_keep_their_order_when_the_first_finishes_last(read, monkeypatch):
    later, original = threading.Event(), compiled.CompiledReader.read

    def held_back(self, text, line):
        assert line > 2 or later.wait(60)
        block = original(self, text, line)
        later.set()
        return block

    monkeypatch.setattr(body, "_threads", lambda: 2)
    monkeypatch.setattr(compiled.CompiledReader, "read", held_back)
    assert np.array_equal(read(WHOLE).values, LARGE)


def test_memory_of_a_large_table(tmp_path):
    path, block = tmp_path / "t.csv.gz", "1.25,7.5,3.75,2.5\n3.5,2.25,1.5,9.5\n" * 100_000
    path.write_bytes(gzip.compress(block.encode() * 5, 1))
    fg.read_signal(path)
    values, peak = with_peak(lambda: fg.read_signal(path).values)
    assert values.shape == (1_000_000, 4)
    assert peak < 3 * values.nbytes
    previous = fg.set_memory_limit(values.nbytes)
    try:
        with pytest.raises(ValueError, match="would need"):
            fg.read_signal(path)
    finally:
        fg.set_memory_limit(previous)
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(ValueError, match="damaged"):
        fg.read_signal(path)
