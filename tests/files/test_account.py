"""The rule for tables: every line and column is data, a label, or left out for a stated reason."""

import re
import signal
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow
import pytest

import fastglct as fg
from fastglct._files.tables import body, compiled

from ..messy import messy, outcome
from .test_layouts import HEADER, LARGE, ROWS, WHOLE

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("inputs")]
DATED = "date,a,b\n2021-01-01,1.5,5\n2021-01-02,2.5,4\n2021-01-03,3.5,6\n"
NAMED = "name,a,b\nash,1.5,5\nelm,2.5,4\nfir,3.5,6\n"
VALUES = [[1.5, 5], [2.5, 4], [3.5, 6]]


@pytest.fixture
def read(inputs):
    return lambda text, **options: fg.read_signal(inputs("t.csv", text), **options)


def outcomes(seeds, trouble, is_large=False):
    return {seed: outcome(Path("t.csv"), messy(seed, trouble, is_large))[0] for seed in seeds}


@pytest.mark.parametrize(("count", "is_large"), [(80, False), (2, True)])
def test_ordinary_tables_are_exact_and_free_of_warnings(count, is_large):
    assert set(outcomes(range(count), 0, is_large).values()) == {"exact"}


@pytest.mark.parametrize(("count", "is_large"), [(150, False), (3, True)])
def test_trouble_is_never_silent_and_the_advice_works(count, is_large):
    found = outcomes(range(count), 1, is_large)
    assert not {seed: name for seed, name in found.items() if name.isupper()}
    assert "refused, with other advice" not in found.values()
    assert is_large or len(set(found.values())) == 6


def test_three_troubles_at_once_are_never_silent():
    assert "ANOTHER TABLE IN SILENCE" not in outcomes(range(80), 3).values()


@pytest.mark.parametrize("lost", [1, 6])
def test_the_account_notices_rows_that_a_reader_drops(read, monkeypatch, lost):
    """No reader is trusted to report what it left out."""
    original = body._joined

    def careless(blocks):
        whole, kept = original(blocks), np.r_[:9000, 9000 + lost : len(LARGE)]
        return body.Body(whole.values[kept], [whole.labels[0][kept]], whole.lines[kept], whole.is_empty[kept])

    monkeypatch.setattr(body, "_joined", careless)
    with pytest.raises(UserWarning if lost == 1 else ValueError, match=r"line 9002 .*could be data"):
        read(WHOLE)


@pytest.mark.parametrize(
    ("name", "options", "values"),
    [
        ("sparse-rows.csv", {"columns": "high,low"}, [[5.5, 1], [6.5, 2], [7.5, 1.5], [4.5, 0.5], [3.5, 0]]),
        ("sparse-last-station.csv", {"columns": "6-7"}, [[5.5, 6.5], [5, 6], [5.5, 7], [4, 5]]),
        ("trailing-delimiter-stops.csv", {}, [[15 + 10 * at, 25 + 10 * at] for at in range(6)]),
        ("open-quote.csv", {"columns": "a,b"}, [[1.5, 2.5], [2.5, 3.5], [3.5, 4.5], [4.5, 5.5]]),
        ("commented-row.csv", {}, [[1.5, 5], [3, 4], [9, 1]]),
        ("format-row.txt", {"columns": "flow"}, [191, 213, 409]),
        ("format-row.txt", {}, [191, 213, 409]),
        ("long-with-words.csv", {"long": "date,place,rain"}, [[0.5, 2.5], [1.5, 0]]),
    ],
)
def test_published_shapes(name, options, values):
    assert fg.read_signal(name, **options).values.tolist() == values


def test_sparse_rows_are_rows_however_many(read):
    assert fg.read_signal("sparse-last-station.csv", fill="interpolate").values[3].tolist() == [4] * 5 + [5]
    header, *rows = Path("sparse-rows.csv").read_text().splitlines(keepends=True)
    days = np.datetime64("1900-01-01") + np.arange(20_000)
    text = header + "".join(
        rows[4 * (at > 200)].replace("2021-01-0" + "15"[at > 200], str(day)) for at, day in enumerate(days)
    )
    assert read(text, columns="high,low").values.shape == (20_000, 2)


@pytest.mark.parametrize("option", ["", "--header"])
def test_a_header_that_is_longer_than_its_rows(command, option):
    done = command(f"transform header-one-longer.csv y.npy --graph abc-edges.csv --order 0 --json {option}")
    assert (done.json["read"]["shape"], done.json["graphs"][0]["paired"], done.err) == ([3, 3], "label", "")
    assert fg.read_signal("y.npy").labels[1] == ("c", "a", "b")


@pytest.mark.parametrize(
    ("text", "message", "confirmed", "kept"),
    [
        (NAMED + "Old Mill at Lower Ford,,\n", "line 5 .* footer", {"skip_footer": 1}, {"skip_footer": 0}),
        (NAMED + "\nElevation,38\n\n", "line 6 .* footer", {"skip_footer": 1}, None),
        (DATED + "Mean,,4\nSource: x\n", "line 5 .* footer", {"skip_footer": 2}, {"skip_footer": 1}),
        ("Elevation,38\n\n" + NAMED, "line 1 .* title", {"skip_rows": 1}, None),
        ("lat,lon,tz,x\n52.5,13.4,GMT,1\n\n" + DATED, "line 2 .* title", {"skip_rows": 2}, None),
        (
            NAMED.replace("fir", "% wet,1,2\nfir"),
            "line 4 .* comment",
            {"comments": True},
            {"comments": False},
        ),
    ],
)
def test_a_few_lines_that_could_be_data_get_a_warning(read, text, message, confirmed, kept):
    with pytest.warns(UserWarning, match=message) as caught:
        assert read(text).values.tolist() == VALUES
    for options in filter(None, (confirmed, kept)):
        assert "{}={}".format(*next(iter(options.items()))) in str(caught[0].message)
    assert read(text, **confirmed).values.tolist() == VALUES
    if kept:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*if it is a summary")
            assert len(read(text, fill=0, **kept).values) == 4


@pytest.mark.parametrize("is_large", [False, True])
def test_more_than_a_few_are_an_error(read, is_large):
    table, notes = WHOLE if is_large else NAMED, "".join(f"Gauge {at},38.5\n" for at in range(6))
    for text, option in (notes + table, "skip_rows"), (table + notes, "skip_footer"):
        with pytest.raises(ValueError, match=f"and 5 others could be data.*{option}=6"):
            read(text)
        assert np.array_equal(read(text, **{option: 6}).values, LARGE if is_large else VALUES)


def test_saying_that_there_is_no_title_or_footer(read, command, inputs):
    assert read(NAMED + "Note: closed,,\n", skip_footer=0, fill=0).labels[0][-1] == "Note: closed"
    assert read(NAMED + "Mean,1,2\n", skip_footer=0, shape=(3, 2)).values.shape == (4, 2)
    with pytest.raises(ValueError, match="line 5 has 2 cells"):
        read(NAMED + "Elevation,38\n", skip_footer=0)
    with pytest.warns(
        UserWarning, match="skip_rows=1"
    ):  # it cannot be a row, so a program that passes 0 goes on
        assert read("Title\n" + DATED, skip_rows=0).values.tolist() == VALUES
    name = inputs("n.csv", NAMED + "Old Mill at Lower Ford,,\n")
    line = f"transform {name} y.npy --graph path:2 --order 0 --fill 0 --json"
    assert "--skip-footer 0 to read it" in command(line).err
    assert command(f"{line} --skip-footer 0").json["read"]["shape"] == [4, 2]


def test_a_summary_is_counted_from_the_end_of_the_file(read):
    text = DATED + "Total,7.5,15\n\nSource: x\n"
    with pytest.warns(UserWarning, match="skip_footer=3 if it is a summary"):
        read(text)
    with pytest.warns(UserWarning, match="left out as a summary; pass skip_footer=3"):
        assert read(text, shape=(3, 2)).values.tolist() == VALUES
    assert read(text, skip_footer=3).values.tolist() == VALUES


def test_forms_that_are_no_rows(read, inputs):
    assert read(NAMED.replace("ash", ",-,-\nash"), fill=0).values.tolist() == VALUES
    with pytest.warns(UserWarning, match="skip_footer=1 if it is a summary"):
        fg.read_graph(inputs("c.csv", "name,x,y\np,0,1\nq,1,1\nTotal,1,2\n"), knn=1)
    with pytest.raises(ValueError, match=r"'x' .* mend it$"):  # a graph has no missing= or columns=
        fg.read_graph(inputs("a.csv", "0,1,0,1\n1,0,x,0\n0,1,0,1\n1,0,1,0\n"))


def test_a_first_row_of_words_is_not_silently_a_header(read):
    text = DATED.replace("date,a,b", "2020-12-31,off,off")
    with pytest.warns(UserWarning, match="taken for the header"):
        read(text)
    assert read(text, header=False, missing="off", fill=0).values.tolist() == [[0, 0], *VALUES]


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [
        ("region,name,a,b\nN,ash,1.5,5\n,elm,2.5,4\n,fir,3.5,6\n", {}, "ab"),
        ("Site,Oslo,daily\n\n" + DATED, {}, "ab"),
        (DATED.replace("b\n", "b\n|,---,---\n", 1), {}, "ab"),
        ("TOA5,x\n" + DATED.replace("b\n", "b\nTS,Volts,Deg C\n,Min,Avg\n", 1), {"header": True}, "ab"),
        (DATED.replace("date,a,b", "Price,a,b\nTicker,Z,Z\nDate,,"), {"header": True}, "ab"),
        (NAMED.replace("name,a,b", ",a,0.5"), {}, ("a", "0.5")),
        ("date,a,\n2021-01-01,1.5,5\n2021-01-02,2.5,4\n2021-01-03,3.5,6\n", {}, ("a", "")),
        ('id,a,b,note\n1,1.5,5,"moved\n2020, by post"\n2,2.5,4,\n3,3.5,6,\n', {}, "ab"),
        (NAMED.replace("elm", '"elm\n2020, 3, 4"'), {}, "ab"),
        (NAMED + ",,\nNotes,,\n", {"fill": 0}, "ab"),
        ("a,b\n0.1,1.5,5\n0.25,2.5,4\n0.9,3.5,6\n", {}, "ab"),
        ("city,p,q\nOslo,1.5,5,\nRome,2.5,4,\nNice,3.5,6,late\n", {"columns": "p,q"}, "pq"),
        ("city,p,q\nOslo,1.5,5,ok\nRome,2.5,4,ok\nNice,3.5,6,late\n", {"header": True}, "pq"),
    ],
)
def test_headings_that_programs_write(read, text, options, names):
    table = read(text, **options)
    assert (table.values.tolist(), table.labels[1]) == (VALUES, tuple(names))


@pytest.mark.parametrize(
    ("text", "message", "shape"),
    [
        (DATED.replace("2021-01-02", "########"), "line 3 begins with #", (3, 2)),
        (DATED.replace("2021-01-02,2.5", "########,"), "line 3 begins with #", (3, 2)),
        (",19.5,-9.5,2.5\nash,1.5,2,3\nelm,2.5,3,1\n", "taken for the header", (2, 3)),
        ("Rain,snow,hail\n" + DATED.replace("a,b", "A,B"), "line 2 .* second header", (3, 2)),
        (NAMED + ",,\nProvisional,,\n", "line 6 .* footer", (3, 2)),
        ("date,,a\n2021-01-01,83,1.5\n2021-01-02,35,2.5\n", "numbers in '2'", (2,)),
        ("city,p,q\nOslo,1.5,5,\nRome,2.5,4,\nNice,3.5,6,late\n", "data or a header", (3, 2)),
        (DATED + "2021-01-04: 2.5 3.5\n2021-01-05,1,2\n", "line 5 .* could be data", (4, 2)),
        ("Oslo,1987\nRome,2001,1950\nNice,1890,2100\nBern,1987,1700\n", "line 1 .* could be data", (3, 2)),
        ("date,a,rain\n2021-01-01,1.5,96 mm\n2021-01-02,2.5,7 mm\n", "numbers such as '96 mm'", (2,)),
        ("date,price,a\n2021-01-01,$10,1.5\n2021-01-02,$7,2.5\n", "columns='a'", (2,)),
        ("city,p,q\nOslo,1.5,5,ok\nRome,2.5,4,ok\nNice,3.5,6,late\n", "data or a header", (3, 2)),
        (
            'name,a,x,y\nA,1.5,ok,x\nB,2.5,"odd\nC,3.5"\nD,1.5,ok,x\n'.replace('3.5"', '3.5,"'),
            "quotation",
            (4,),
        ),
    ],
)
def test_numbers_in_disguise(read, text, message, shape):
    with pytest.warns(UserWarning, match=message):
        assert read(text, fill=0).values.shape == shape


def test_empty_rows_and_late_columns(read):
    text = "station,opened,a\nOslo,1990-01-01,1.5\nRome,,\nNice,1971-03-01,2.5\n"
    assert read(text, fill=0).values.tolist() == [1.5, 0, 2.5]
    rows = (f"day {at},1.5,{'2' * (at > 250)}{',ok' * (at % 3 == 0)}\n" for at in range(300))
    assert read("step,a,b,note\n" + "".join(rows), fill=0).values[:, 1].sum() == 2 * 49
    assert read(DATED + '"2021-01-04,,\n', fill=0).values.shape == (4, 2)
    for start in "tmax\n31;77", '\n"24.6':
        with pytest.raises(ValueError, match=r"line 2\) is not a number; mend"):
            read(start + "\n35\n81\n")
    with pytest.raises(ValueError, match="no data"):
        read("date,a\n-,-\n")


@pytest.mark.parametrize(
    ("above", "count"),
    [("lat,lon,zone\n52.5,13.4,GMT\n\n", 3), ("Title,GDP,real\nUnit,m,x\nRelease,7,y\n", 3)],
)
def test_keys_and_values_as_wide_as_the_table(read, above, count):
    with pytest.raises(ValueError, match=f"skip_rows={count}"):
        read(above + DATED)
    assert read(above + DATED, skip_rows=count).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("source,target\nb,c,2\nc,d,3\nd,e,4\ne,f,1.5\n", 4),
        ("source,target,weight\nb,c,2\nc,d,3\n\nf,g\n", 2),
        ("New York Boston\nBoston Albany\nAlbany Troy\nTroy Boston\n", 3),
    ],
)
def test_ragged_edges(inputs, text, edges):
    with pytest.warns(UserWarning, match="could be data"):
        graph = fg.read_graph(inputs("e.txt", text), header=False if "York" in text else None)
    assert graph.number_of_edges() == edges
    assert all(vertex.isalpha() for vertex in graph)


def with_remarks(*remarks):
    lines = DATED.splitlines()
    return "".join(f"{line},{remark}\n" for line, remark in zip(lines, ("note", *remarks), strict=True))


def test_quotes(read):
    with pytest.warns(UserWarning, match="quotation mark on line 3"):
        assert read(with_remarks("fine", '"', '"')).values.tolist() == VALUES
    assert read(with_remarks('"wind 5,\ngusts 7"', '"open', "x, y")).values.tolist() == VALUES
    rows = [
        row.replace("\n", ',"open\n' if at in (7, 9000, 11_999) else ",\n") for at, row in enumerate(ROWS)
    ]
    assert np.array_equal(read(HEADER.replace("\n", ",note\n") + "".join(rows)).values, LARGE)


def test_columns_of_text_are_left_out_with_a_note(read, command):
    for remarks in ("ok", "ok", "ok"), ("", "windy", ""), ("", "", ""):
        table = read(with_remarks(*remarks))
        assert (table.values.tolist(), table.labels[1]) == (VALUES, ("a", "b"))
        assert table.left_out == ("left out columns 'note', which hold no numbers",)
    done = command("transform open-quote.csv y.npy --graph path:2 --order 0")
    assert "left out columns 'note'" in done.out
    assert not done.err
    rows = [row.replace("\n", ",moved\n" if at == 9000 else ",\n") for at, row in enumerate(ROWS)]
    assert np.array_equal(read(HEADER.replace("\n", ",why\n") + "".join(rows)).values, LARGE)
    with pytest.raises(ValueError, match=r"long=\('date', 'place', 'v'\)"):
        read("date,v,place\n2021-01-01,1.5,A\n2021-01-01,2,B\n2021-01-02,3,A\n2021-01-02,4,B\n")


@pytest.mark.parametrize("word", ["offline", "kaputt"])
@pytest.mark.parametrize("has_dates", [True, False])
def test_a_sensor_that_begins_with_words(read, word, has_dates):
    lines = Path("late-sensor-word.csv").read_text().replace("offline", word).splitlines(keepends=True)
    text = "".join(line if has_dates else line.partition(",")[2] for line in lines)
    with pytest.raises(ValueError, match=f"missing='{word}'"):
        read(text)
    assert read(text, missing=word, fill=0).values[199:201, 0].tolist() == [0, 4.5]


def test_numbers_before_a_header_of_dates(read):
    text = "name,base,2021-01,2021-02\nash,9.5,1.5,5\nelm,8.5,2.5,4\nfir,7.5,3.5,6\n"
    with pytest.warns(UserWarning, match="'base'.*columns='2021-01,2021-02'"):
        read(text)
    assert read(text, columns="2021-01,2021-02").values.tolist() == VALUES


def test_a_point_among_decimal_commas(read, inputs):
    with pytest.warns(UserWarning, match="'21.125' was read as 21125"):
        fg.read_signal("one-point.csv")
    with pytest.warns(UserWarning, match="'1.125' was read as 1125"):
        fg.read_graph(inputs("e.csv", "a;b;0,5\nb;c;1.125\n"))
    assert fg.read_signal("one-point.csv", decimal=",").values[1, 0] == 21125
    assert read("n;t\n987;1,5\n1.234;2,5\n").values[:, 0].tolist() == [987, 1234]


def test_labels_that_look_like_comments_survive_writing():
    labels = (("% wet", "# of visits", "#2021-01-01"), ("a", "b"))
    fg.write_signal("t.csv", fg.Signal(np.array(VALUES), labels, "name"))
    assert fg.read_signal("t.csv").labels == labels


def test_long_tables_and_graphs_go_by_the_same_rule(read, inputs):
    text = "year,month,site,v\n2020,12,A,1.5\n2020,12,B,5\n2021,1,A,2.5\n2021,1,B,4\n"
    with pytest.raises(ValueError, match=r"long=\('year\+month', 'site', 'v'\)"):
        read(text)
    with pytest.warns(UserWarning, match="line 6 .* footer"):
        assert read(text + "Lost,7.5\n", long="year+month,site,v").values.tolist() == VALUES[:2]
    with pytest.warns(UserWarning, match="line 6 .* footer"):
        assert read(text + "Total,,,13\n", long="year+month,site,v").values.tolist() == VALUES[:2]
    assert len(fg.read_graph(inputs("g.csv", "from,to\na,b\nb,c\nc,d\nSource: made up\n"))) == 4
    for text, options in (
        ("from,to,w\na,b,1\nb,c,2\nc,d\n", {}),
        ("name,x,y\np,0,1\nq,1,1\nr,2.5\n", {"knn": 1}),
    ):
        with pytest.warns(UserWarning, match="line 4 .* skip_footer=1"):
            fg.read_graph(inputs("g.csv", text), **options)
        assert fg.read_graph("g.csv", skip_footer=1, **options).number_of_edges()


@pytest.mark.parametrize(
    ("times", "jump"),
    [
        ("2021-01-01 2021-01-02 2021-03-01 2021-03-02", "2021-01-02 to 2021-03-01"),
        ("30/1/25 31/1/25 1/2/25 5/2/25", "1/2/25 to 5/2/25"),
        ("20210130 20210131 20210201 20210205", "20210201 to 20210205"),
        ("2020-11 2020-12 2021-01 2021-04", "2021-01 to 2021-04"),
        ("2001 2002 2003 2005", "2003 to 2005"),
        ("2021-01-31 2021-02-28 2021-03-31 2021-04-30", None),
        ("20210130 20210131 20210201 20210202", None),
        ("202011 202012 202101 202102", None),
        ("2020Q3 2020Q4 2021Q1 2021Q2", None),
        ("2021-01-07 2021-01-08 2021-01-11 2021-01-12", None),  # a weekend
        ("2020-06 2020-07 2021-06 2021-07", "2020-07 to 2021-06"),
        ("2019364 2019365 2020001 2020002", None),
        ("27-Feb 28-Feb 01-Mar 02-Mar", None),
        ("2000-02-27 2000-02-28 2000-03-01 2000-03-02", None),
        ("0940 0950 1000 1010", None),
    ],
)
def test_absent_times(command, inputs, times, jump):
    inputs("wide.csv", "date,a,b\n" + "".join(f"{time},1.5,2\n" for time in times.split()))
    inputs("long.csv", "date,s,v\n" + "".join(f"{time},{s},1.5\n" for time in times.split() for s in "ab"))
    for source in "wide.csv", "long.csv --long date,s,v":
        said = command(f"transform {source} y.npy --graph ring:4 --axes 0 --order 0").err
        assert f"jump from {jump}" in said if jump else not said


def test_formulas_that_were_never_calculated():
    book = openpyxl.Workbook()
    for row in ["a", "b", "sum"], [1, 2, "=A2+B2"], [3, 5, "=A3+B3"]:
        book.active.append(row)
    book.save("x.xlsx")
    with pytest.raises(ValueError, match="C2 was never calculated"):
        fg.read_signal("x.xlsx", fill=0)
    assert fg.read_signal("x.xlsx", columns="a,b").values.tolist() == [[1, 2], [3, 5]]
    book.active.append(["=A2", "=B2"])
    book.save("x.xlsx")
    with pytest.raises(ValueError, match="A4 was never calculated"):
        fg.read_signal("x.xlsx", columns="a,b")
    with zipfile.ZipFile("x.xlsx") as source, zipfile.ZipFile("y.xlsx", "w") as target:
        for name in source.namelist():  # as a spreadsheet stores a number, and an empty text
            content = re.sub(rb"<f>A2</f><v ?/?>(</v>)?", b"<f>A2</f><v>1</v>", source.read(name))
            target.writestr(name, content.replace(b'r="B4"', b'r="B4" t="str"'))
    assert fg.read_signal("y.xlsx", columns="a,b", fill=9).values[2].tolist() == [1, 9]


def test_a_signal_that_the_program_handles_does_not_spoil_a_table(read, monkeypatch):
    """Arrow answers SIGTERM by raising it again for Python's handler, and then `ArrowCancelled`."""
    handled, original = [], compiled.csv.read_csv

    def interrupted(*arguments):
        if not handled:
            signal.raise_signal(signal.SIGTERM)
            raise pyarrow.ArrowCancelled("Operation cancelled")
        return original(*arguments)

    monkeypatch.setattr(compiled.csv, "read_csv", interrupted)
    previous = signal.signal(signal.SIGTERM, lambda *_: handled.append(1))
    try:
        assert np.array_equal(read(WHOLE).values, LARGE)
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert handled
