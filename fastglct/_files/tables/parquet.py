"""Parquet files. Their columns go by the rules for any table, and their numbers never become text."""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._labels.pairing import as_text
from ..._labels.times import are_times, first_out_of_order, readings
from ..._limits import require_memory
from ..._support import Array, argument, imported, optional_import
from ..advice import FaultError, remark
from .cells import NumberReader, is_gap, is_text
from .dialect import Expected, Options, Row
from .label_columns import Sorter
from .layout import Body, Layout, Table
from .reading import SAMPLE_ROWS, labelled
from .sheet import Sheet

PARQUET_SUFFIXES = (".parquet", ".pq")
_PART = re.compile(r"([^._][^/]*/)*[^._][^/]*")  # writers hide their other files
_UNNAMED = re.compile(r"^\0|^__(index_level_\d+|null_dask_index)__$")
_CELLS_AT_A_TIME = 1 << 22


class _File:
    """Its columns, with those of a pandas index first."""

    def __init__(self, path: Path, options: Options) -> None:
        if options.skip_rows or options.skip_footer or options.header is False:
            names = f"{argument('skip_rows')}, {argument('skip_footer')} and {argument('header', False)}"
            raise ValueError(f"Parquet has named columns and no margins, so {names} do not apply")
        self._parts = _dataset(path.resolve(strict=True))
        self.schema, total = self._parts.schema, self._parts.count_rows()
        self.height = min(total, 10 * SAMPLE_ROWS) if options.is_trial else total
        if not self.height or len(set(self.schema.names)) < len(self.schema.names):
            raise ValueError("it has two columns of one name" if self.height else "it has no rows")
        stored = (self.schema.pandas_metadata or {}).get("index_columns", [])
        self.index = [name for name in stored if name in self.schema.names]
        #: pandas stores a `RangeIndex` as its ends alone. One that counts from 0 is no labels.
        self._ranges = {
            f"\0{own['name'] or ''}": range(own["start"], own["stop"], own["step"])
            for own in stored
            if isinstance(own, dict) and (own["name"] or (own["start"], own["step"]) != (0, 1))
        }
        self.index += [name for name, own in self._ranges.items() if len(own) == total]
        stored = {*next(self._parts.get_fragments()).physical_schema.names, *self.index}
        self.index += [name for name in self.schema.names if name not in stored]  # those of partitions
        self.names = self.index + [name for name in self.schema.names if name not in self.index]
        self.header = [_UNNAMED.sub("", name).strip() for name in self.names]

    def columns(self, places: Sequence[int], height: int) -> Iterator[tuple[Any, Any]]:
        """Yield the first rows of these columns with their fields, read a few columns at a time."""
        pyarrow, step = imported("pyarrow"), _CELLS_AT_A_TIME // height + 1
        for names in ([self.names[at] for at in places[i : i + step]] for i in range(0, len(places), step)):
            table = self._parts.head(height, [name for name in names if name not in self._ranges])
            for name in names:
                if name in self._ranges:
                    yield pyarrow.array(self._ranges[name][:height]), pyarrow.field("", "int64")
                else:
                    yield table[name], self.schema.field(name)

    def rows(self, count: int) -> Iterator[tuple[str, ...]]:
        return zip(*itertools.starmap(_texts, self.columns(range(len(self.names)), count)), strict=True)


def _dataset(path: Path) -> Any:
    """Open a file, or the parts in a folder: part 10 after part 9, and with a column for `year=2025/`."""
    found = (own.relative_to(path).as_posix() for own in path.rglob("*") if own.is_file())
    names = [f"{path.as_posix()}/{name}" for name in found if _PART.fullmatch(name)]
    if path.is_dir() and not any(re.search(r"(?i)\.(parq|pq)", name[len(str(path)) :]) for name in names):
        raise ValueError("it is a folder, and holds no .parquet files")
    names.sort(key=lambda name: re.sub(r"\d+", lambda number: number[0].zfill(30), name))
    disk = imported("pyarrow.fs").LocalFileSystem()  # or Arrow would take a name such as s3://… for a URL
    layout = {"partitioning": "hive", "partition_base_dir": path.as_posix()} if path.is_dir() else {}
    names = names or [path.as_posix()]
    dataset = imported("pyarrow.dataset").dataset(names, format="parquet", filesystem=disk, **layout)
    schemas = [(part.path, part.physical_schema) for part in dataset.get_fragments()]
    if odd := [name for name, schema in schemas if not schema.equals(schemas[0][1])]:
        raise ValueError(f"its parts {schemas[0][0]} and {odd[0]} differ in their columns or their types")
    return dataset


def read_parquet(path: Path, options: Options, expected: Expected) -> Table:
    types, file = imported("pyarrow.types"), _File(path, options)
    height, rows = file.height, file.rows(min(SAMPLE_ROWS, 20 + 20_000 // len(file.header)))
    sample = [Row(line, list(cells)).with_gaps(options.gap_words) for line, cells in enumerate(rows, 1)]
    index = range(len(file.index) if options.row_labels in (None, True) else 0)
    layout = Sorter(file.header, sample, options, expected, len(file.header), index).layout()
    fields = {at: file.schema.field(file.names[at]) for at in layout.data if at >= len(file.index)}
    unknown = [at for at in layout.undecided if not (at in fields and _is_numeric(fields[at]))]
    cells = (set(itertools.filterfalse(is_gap, _texts(*column))) for column in file.columns(unknown, height))
    are_words = (own and all(map(is_text, own)) for own in cells)
    layout = layout.with_spare(list(itertools.compress(unknown, are_words)))
    is_single = all(at in fields and types.is_float32(fields[at].type) for at in layout.data)
    dtype = np.dtype(np.float32 if is_single else float)
    require_memory(height * (dtype.itemsize * len(layout.data) + 90 * len(layout.labels)), "its table")
    values = np.empty((height, len(layout.data)), dtype)
    for place, column in enumerate(file.columns(layout.data, height)):
        values[:, place] = _numbers(*column, layout, layout.data[place], options)
    labels = [np.array(_texts(*column), object) for column in file.columns(layout.labels, height)]
    body = Body(values, labels, np.arange(1, height + 1), np.zeros(height, bool))
    table = replace(labelled(body, layout, options, expected), lines=None)
    times = table.row_labels or ()
    if path.is_dir() and are_times(times) and first_out_of_order(readings([*dict.fromkeys(times)])):
        remark(f"the parts of {path} go by their names, which leaves their times out of order")
    return table


def parquet_sheet(path: Path, options: Options) -> Sheet:
    """Return a graph's table as text, since its vertices are labels."""
    file = _File(path, options)
    require_memory(200 * file.height * len(file.names), "its table")
    exact = replace(options, header=True, decimal=".", comments=False, skip_rows=0, skip_footer=0)
    return Sheet.of_cells([file.header, *file.rows(file.height)], exact, str(path))


def _texts(column: Any, field: Any) -> list[str]:
    timestamp, types = imported("pyarrow").timestamp, imported("pyarrow.types")
    kind = column.type
    if (frequency := _frequency(field)) is not None:
        period = optional_import("pandas", "xarray", "reading periods").Period
        ordinals = column.cast("int64").to_pylist()
        return ["" if own is None else str(period(ordinal=own, freq=frequency)) for own in ordinals]
    if types.is_nested(kind):  # its numbers must not pass for words
        return ["#NESTED!"] * len(column)
    if types.is_timestamp(kind):
        moments = np.asarray(column.cast(timestamp(kind.unit)))
        if kind.tz is None and (moments.astype("M8[s]") == moments).all():  # the usual case, quickly
            return [own.removesuffix("T00:00:00") for own in np.datetime_as_string(moments, "s").tolist()]
        is_fine = (moments.astype("M8[us]") < moments).any()  # Python's times have no nanoseconds
        column = column.cast("string" if is_fine else timestamp("us", kind.tz))
    elif types.is_duration(kind):
        seconds = np.asarray(column) / np.timedelta64(1, "s")
        return [str(own).removesuffix(".0") for own in seconds.tolist()]
    elif types.is_boolean(kind):
        column = column.cast("int8")
    return ["" if cell is None else as_text(cell) for cell in column.to_pylist()]


def _frequency(field: Any) -> str | None:
    """pandas stores a period as its number. Its type is known to Arrow only if pandas has registered it."""
    said = field.metadata or {}
    if said.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(said[b"ARROW:extension:metadata"])["freq"])
    return getattr(field.type, "freq", None)


def _is_numeric(field: Any) -> bool:
    types = imported("pyarrow.types")
    tests = types.is_floating, types.is_integer, types.is_boolean, types.is_null
    return any(test(field.type) for test in tests) and _frequency(field) is None


def _numbers(column: Any, field: Any, layout: Layout, at: int, options: Options) -> Array:
    types, kind = imported("pyarrow.types"), column.type
    if _is_numeric(field):
        return np.asarray(column.cast("float64", safe=False))
    if types.is_nested(kind):
        fault = f"the column {layout.called(at)!r} holds {kind}, not single numbers"
        raise FaultError(fault, *layout.remedies(at, (), options), otherwise="flatten it")
    cells, decimal = _texts(column, field), "." if types.is_decimal(kind) else options.decimal
    values, word = NumberReader(decimal, ",", options.gap_words).read(list(zip(cells)))
    if word:
        fault = f"{cells[word[0]]!r} in row {word[0] + 1}, column {layout.called(at)!r} is not a real number"
        raise FaultError(fault, *layout.remedies(at, cells, options), otherwise="mend it")
    return values[:, 0]
