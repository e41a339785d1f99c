"""Turns a text file into rows of cells, whatever its encoding and delimiter."""

import codecs
import csv
import io
import unicodedata
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from .._limits import require_memory
from .._support import check_integer, check_option

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DELIMITERS = ("\t", ";", "|", ",", " ")  # a comma may be a decimal mark, and a space padding
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}
_SAMPLE = 200
_BYTES_IN_MEMORY = 20  # for each byte of text, once every cell is a Python string


@dataclass(frozen=True)
class TableOptions:
    """How to read a text table. None means that the file must show it."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    row_labels: bool | None = None
    skip_rows: int = 0

    def __post_init__(self) -> None:
        check_integer("skip_rows", self.skip_rows, minimum=0)
        if self.decimal is not None:
            check_option("decimal", self.decimal, (".", ","))
        if self.delimiter is not None and len(_NAMED.get(self.delimiter, self.delimiter)) != 1:
            raise ValueError(f"delimiter must be one character, 'tab' or 'space'; got {self.delimiter!r}")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


def read_rows(path: Path, options: TableOptions) -> tuple[list[Row], str]:
    """Return the rows that are not blank, without empty columns at either side, and the delimiter."""
    require_memory(_BYTES_IN_MEMORY * path.stat().st_size, "a text file of this size (use .npy)")
    lines = io.StringIO(_decoded(path, options.encoding), newline=None).readlines()
    skipped, delimiter = (
        options.skip_rows,
        options.delimiter and _NAMED.get(options.delimiter, options.delimiter),
    )
    if lines and (declared := lines[0].strip('\n"')).lower().startswith("sep=") and len(declared) == 5:
        skipped, delimiter = max(1, skipped), delimiter or declared[4]  # Excel's hint
    lines = lines[skipped:]
    delimiter = delimiter or _find_delimiter(lines, options.decimal)
    rows = _split(lines, delimiter, skipped)
    if not rows:
        raise ValueError("it has no rows")
    start = min(next(place for place, cell in enumerate(row.cells) if cell) for row in rows)
    stop = max(
        len(row.cells) - next(place for place, cell in enumerate(reversed(row.cells)) if cell) for row in rows
    )
    return [Row(row.line, row.cells[start:stop]) for row in rows], delimiter


def marked_text(path: Path) -> str | None:
    """Return the text of a file that begins with a byte-order mark, which some parsers refuse."""
    with path.open("rb") as file:
        is_marked = file.read(4).startswith(tuple(mark for mark, _ in _MARKS))
    return _decoded(path, None) if is_marked else None


def _decoded(path: Path, encoding: str | None) -> str:
    data = path.read_bytes()
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:1000]
    if encoding is None and 3 * head.count(0) > len(head):  # UTF-16 with no mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"the encoding {encoding!r} is unknown") from None
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError(
                f"byte {error.start} is not valid {encoding}; pass the right --encoding"
            ) from None
        # Numbers are the same in every code page; only the letters of labels depend on this guess.
        warnings.warn(
            f"{path} is not UTF-8, so it was read as Windows-1252; pass --encoding if labels look wrong",
            stacklevel=2,
        )
        text = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
        text = data.decode("latin-1").translate(text)
    if "\0" in text:
        raise ValueError("it is a binary file, not text")
    return unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")


def _split(lines: list[str], delimiter: str, skipped: int = 0) -> list[Row]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = (Row(skipped + reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    return [row for row in rows if row.filled]


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Take the first candidate that splits most rows, or else one that leaves a single column."""
    sample = [line for line in lines if line.strip() and line[0] not in "#%"][:_SAMPLE]
    for delimiter in _DELIMITERS:
        rows = _split(sample, delimiter)
        splits = Counter(len(row.cells) > 1 for row in rows)
        is_padding = delimiter == "\t" and all(row.filled == 1 for row in rows)
        is_decimal = delimiter == decimal and '"' not in "".join(sample)
        if (
            rows
            and splits[True] >= splits[False]
            and len(rows[-1].cells) > 1
            and not (is_padding or is_decimal)
        ):
            return delimiter
    return "\t"
