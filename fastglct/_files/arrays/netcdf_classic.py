"""The length of a classic NetCDF file. The C library reads what a truncated one lacks, with no error."""

import math
import os
from collections.abc import Iterator
from typing import IO

CLASSIC_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


def check_complete(file: IO[bytes]) -> None:
    """Walk the header to find where each variable ends, and refuse a file that ends sooner."""
    size = file.seek(0, os.SEEK_END)
    file.seek(3)
    version = file.read(1)[0]
    count_bytes, offset_bytes = (8 if version == 5 else 4), (4 if version == 1 else 8)

    def require(end: int) -> None:
        if end > size:
            raise ValueError(f"it has {size:,} bytes and needs at least {end:,}; it is truncated or damaged")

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
