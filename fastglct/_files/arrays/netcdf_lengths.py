"""The length that a NetCDF file should have.

The C library reads what a truncated classic file lacks with no error. It does refuse a truncated HDF5 file,
but netCDF4 then never lets go of its memory map.
"""

import functools
import math
import os
from collections.abc import Iterator
from typing import IO

CLASSIC_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


def _require(size: int, end: int) -> None:
    if end > size:
        raise ValueError(f"it has {size:,} bytes and needs at least {end:,}; it is truncated or damaged")


def check_hdf5(file: IO[bytes]) -> None:
    """The superblock stands at 0, 512, 1024 and so on, and holds the address of the file's end."""
    size = file.seek(0, os.SEEK_END)
    for start in (0, *(2**power for power in range(9, size.bit_length()))):
        file.seek(start)
        if (block := file.read(128)).startswith(b"\x89HDF\r\n\x1a\n"):
            _require(size, start + 128)
            addresses, width = (12, block[9]) if block[8] > 1 else (24 + 4 * block[8], block[13])
            _require(size, int.from_bytes(block[addresses + 2 * width : addresses + 3 * width], "little"))
            return
    raise ValueError("it is damaged or of another format")


def check_classic(file: IO[bytes]) -> int:
    """Walk the header, and return its length. Refuse a file that ends before one of its variables does."""
    require = functools.partial(_require, file.seek(0, os.SEEK_END))
    file.seek(3)
    version = file.read(1)[0]
    count_bytes, offset_bytes = (8 if version == 5 else 4), (4 if version == 1 else 8)

    def number(length: int = count_bytes) -> int:
        require(file.tell() + length)
        return int.from_bytes(file.read(length), "big")

    def skip(length: int) -> None:
        require(file.tell() + length)
        file.seek(length + -length % 4, os.SEEK_CUR)

    def names() -> Iterator[None]:
        """Stop after the name of each entry of a list."""
        skip(4)
        for _ in range(number()):
            skip(number())
            yield

    def skip_attributes() -> None:
        for _ in names():
            skip(_TYPE_BYTES[number(4)] * number())

    records, lengths = number(), [number() for _ in names()]
    skip_attributes()
    in_records = []
    for _ in names():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        length = _TYPE_BYTES[number(4)] * math.prod(filter(None, shape))
        skip(count_bytes)
        if shape[:1] == [0]:  # the unlimited dimension
            in_records.append((number(offset_bytes), length))
        else:
            require(number(offset_bytes) + length)
    if in_records and 0 < records < 256**count_bytes - 1:  # the largest number stands for "unknown"
        stride = sum(length + -length % 4 * (len(in_records) > 1) for _, length in in_records)
        require(max(map(sum, in_records)) + (records - 1) * stride)
    return file.tell()
