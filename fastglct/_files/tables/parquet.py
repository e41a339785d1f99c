"""Parquet files. Their columns go by the rules for any table, and their numbers never become text."""

import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._labels.pairing import as_text
from ..._limits import require_memory
from ..._support import Array, argument, imported, optional_import
from .cells import find_decimal, is_gap, is_text, to_number
from .dialect import Expected, Row, TableOptions
from .label_columns import sort_columns
from .layout import Body, Layout
from .reading import SAMPLE_ROWS, Table, labelled
from .sheet import Sheet

PARQUET_SUFFIXES = (".parquet", ".pq")
_CELLS_AT_A_TIME = 1 << 22


class _File:
    """Its columns, with those of a pandas index first."""

    def __init__(self, stream: Any, options: TableOptions) -> None:
        parquet = imported("pyarrow.parquet")
        if options.skip_rows or options.skip_footer or options.header is False:
            raise ValueError(
                f"Parquet has named columns and no margins, so {argument('skip_rows')}, "
                f"{argument('skip_footer')} and {argument('header', False)} do not apply"
            )
        self._file = parquet.ParquetFile(stream)
        self.schema, self.height = self._file.schema_arrow, self._file.metadata.num_rows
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
        self.index += [name for name, own in self._ranges.items() if len(own) == self.height]
        self.names = self.index + [name for name in self.schema.names if name not in self.index]
        self.header = [re.sub(r"^\0|^__index_level_\d+__$", "", name).strip() for name in self.names]

    def columns(self, places: list[int]) -> Iterator[tuple[Any, Any]]:
        """Yield whole columns with their fields, read a few at a time."""
        pyarrow = imported("pyarrow")
        step = _CELLS_AT_A_TIME // self.height + 1
        for names in ([self.names[at] for at in places[i : i + step]] for i in range(0, len(places), step)):
            table = self._file.read([name for name in names if name not in self._ranges])
            for name in names:
                if name in self._ranges:
                    yield pyarrow.array(self._ranges[name]), pyarrow.field("", "int64")
                else:
                    yield table[name], self.schema.field(name)

    def rows(self, count: int) -> list[Row]:
        batch = next(self._file.iter_batches(count))
        columns = (
            list(map(str, self._ranges[name][: len(batch)]))
            if name in self._ranges
            else _texts(batch[name], self.schema.field(name))
            for name in self.names
        )
        return [Row(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True), 1)]


def read_parquet(path: Path, options: TableOptions, expected: Expected) -> Table:
    types = imported("pyarrow.types")
    with path.open("rb") as stream:  # Arrow would take a name such as s3://… for a URL
        file = _File(stream, options)
        settled = replace(options, row_labels=True) if file.index and options.row_labels is None else options
        count = min(SAMPLE_ROWS, 20 + 20_000 // len(file.header))
        sample = [row.with_gaps(options.missing) for row in file.rows(count)]
        index = range(len(file.index) if settled.row_labels else 0)
        layout = sort_columns(file.header, sample, settled, expected, len(file.header), index)
        kinds = {at: file.schema.field(file.names[at]).type for at in layout.data if at >= len(file.index)}
        unknown = [at for at in layout.undecided if not (at in kinds and _is_numeric(kinds[at]))]
        if late := [at for at in unknown if _has_only_words(*next(file.columns([at])))]:
            layout = layout.with_spare(late)
        is_single = all(at in kinds and types.is_float32(kinds[at]) for at in layout.data)
        dtype = np.dtype(np.float32 if is_single else float)
        require_memory(
            file.height * (dtype.itemsize * len(layout.data) + 90 * len(layout.labels)), "its table"
        )
        values = np.empty((file.height, len(layout.data)), dtype)
        for place, column in enumerate(file.columns(list(layout.data))):
            values[:, place] = _numbers(*column, layout, layout.data[place], options)
        labels = [np.array(_texts(*column), object) for column in file.columns(list(layout.labels))]
    body = Body(values, labels, np.arange(1, file.height + 1), np.zeros(file.height, bool))
    return replace(labelled(body, layout, options, expected), lines=None)


def parquet_sheet(path: Path, options: TableOptions) -> Sheet:
    """Return a graph's table as text, since its vertices are labels."""
    with path.open("rb") as stream:
        file = _File(stream, options)
        require_memory(200 * file.height * len(file.names), "its table")
        rows = zip(*itertools.starmap(_texts, file.columns(list(range(len(file.names))))), strict=True)
        exact = replace(options, header=True, decimal=".", comments=False, skip_rows=0, skip_footer=0)
        return Sheet.of_cells([file.header, *rows], exact, str(path))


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


def _has_only_words(column: Any, field: Any) -> bool:
    cells = [cell for cell in set(_texts(column, field)) if not is_gap(cell)]
    return bool(cells) and all(map(is_text, cells))


def _is_numeric(kind: Any) -> bool:
    types = imported("pyarrow.types")
    return any(
        is_it(kind) for is_it in (types.is_floating, types.is_integer, types.is_boolean, types.is_null)
    )


def _numbers(column: Any, field: Any, layout: Layout, at: int, options: TableOptions) -> Array:
    types = imported("pyarrow.types")
    kind = column.type
    if _is_numeric(kind):
        return np.asarray(column.cast("float64", safe=False))
    if types.is_nested(kind):
        others = [other for other in layout.data if other != at]
        remedy = f", or pass {layout.choosing(others)} to leave it out" if others else ""
        raise ValueError(
            f"the column {layout.called(at)!r} holds {kind}, not single numbers; flatten it{remedy}"
        )
    cells = ["" if cell in options.missing else cell for cell in _texts(column, field)]
    decimal = "." if types.is_decimal(kind) else options.decimal or find_decimal(cells, ",") or "."
    numbers = [np.nan if is_gap(cell) else to_number(cell, decimal) for cell in cells]
    if bad := list(dict.fromkeys(c for c, n in zip(cells, numbers, strict=True) if not isinstance(n, float))):
        raise ValueError(
            f"{bad[0]!r} in row {cells.index(bad[0]) + 1}, column {layout.called(at)!r} is not a real "
            "number; " + layout.advice(at, bad, options)
        )
    return np.array(numbers)
