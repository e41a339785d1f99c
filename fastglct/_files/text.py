"""Reads a text file in chunks of whole lines, whatever its encoding, and through gzip."""

import codecs
import gzip
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._limits import require_memory
from .._support import argument
from .advice import remark

_MARKS = {"\ufeff".encode(f"utf-{bits}-{end}"): f"utf-{bits}" for bits in (32, 16) for end in ("le", "be")}
_MARKS[codecs.BOM_UTF8] = "utf-8-sig"
_WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_ESCAPED = re.compile("[\udc80-\udcff]")
CHUNK_BYTES = 1 << 20
BYTES_AS_CELLS = 20  # for each character, once every cell is a Python string


def ending(path: Path) -> str:
    """Return the ending that gives the format, which is the one before any `.gz`."""
    return (path.with_suffix("") if path.suffix.lower() == ".gz" else path).suffix.lower()


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def marked_encoding(path: Path) -> str | None:
    with gzip.open(path) if _is_gzip(path) else path.open("rb") as file:
        head = file.read(1000)
    unmarked = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    marked = (name for mark, name in _MARKS.items() if head.startswith(mark))
    return next(marked, unmarked if 3 * head.count(0) > len(head) else None)


def read_chunks(path: Path, encoding: str | None) -> Iterator[str]:
    """Yield clean text. Each chunk ends with a line, outside any quoted cell, and every line with \\n."""
    held = ""
    for piece in _decoded(path, encoding):
        if "\0" in piece:
            raise ValueError("it is a binary file, not text; load it with its own library")
        require_memory(4 * len(held := held + piece), "one line of it")
        end = held.rfind("\n") + 1
        in_quotes = '"' in held and held.count('"', 0, end) % 2 and len(held) < 4 * CHUNK_BYTES
        if end and not in_quotes and len(held) >= CHUNK_BYTES // 4:
            yield _cleaned(held[:end], path)
            held = held[end:]
    if held := held.rstrip("\x1a"):
        yield _cleaned(held, path).removesuffix("\n") + "\n"


def read_text(path: Path, encoding: str | None = None) -> str:
    chunks, size = [], 0
    for chunk in read_chunks(path, encoding):
        require_memory(BYTES_AS_CELLS * (size := size + len(chunk)), "a text file of this size")
        chunks.append(chunk)
    return "".join(chunks)


def count_lines(text: str | bytes) -> int:
    """As `text.count`, in a quarter of its time."""
    data = text.encode() if isinstance(text, str) else text
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == 10))


def _cleaned(text: str, path: Path) -> str:
    if text.isascii():
        return text
    if _ESCAPED.search(text):  # numbers are the same in every code page, so only labels depend on this guess
        remedy = f"pass {argument('encoding')} if labels look wrong"
        remark(f"{path} is not UTF-8, so it was read as Windows-1252", otherwise=remedy)
        text = text.encode(errors="surrogateescape").decode("latin-1").translate(_WINDOWS_1252)
    return unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "")


def _decoded(path: Path, encoding: str | None) -> Iterator[str]:
    encoding, opener = encoding or marked_encoding(path), gzip.open if _is_gzip(path) else open
    errors = "strict" if encoding else "surrogateescape"
    try:
        with opener(path, "rt", encoding=encoding or "utf-8", errors=errors) as file:
            yield from iter(lambda: file.read(CHUNK_BYTES), "")
    except LookupError:
        raise ValueError(f"the encoding {encoding!r} is unknown") from None
    except UnicodeError:
        raise ValueError(f"it is not valid {encoding}; pass the right {argument('encoding')}") from None
