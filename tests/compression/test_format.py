"""A decoder written from docs/format.md alone, in plain Python, reads what the library writes."""

import io
import itertools
import json
import math
import zlib

import numpy as np
import pytest

import fastglct as fg

from ..helpers import PARAMS, adjacency, assert_close, noise


def varint(file):
    number = 0
    for shift in itertools.count(0, 7):
        (byte,) = file.read(1)
        number |= (byte & 127) << shift
        if byte < 128:
            return number


def frame(file):
    return file.read(varint(file))


def from_planes(data, dtype):
    return np.frombuffer(data, np.uint8).reshape(np.dtype(dtype).itemsize, -1).T.copy().view(dtype)


def numbers(stream):
    for byte in stream:
        zeros, value = divmod(byte, 16)
        yield from [0] * zeros + [value] if value else [0] * (16 << zeros)


def integers(data, rows, width):
    result, file = np.zeros((rows, width)), io.BytesIO(data)
    if not data:
        return result
    lengths = [varint(file) for _ in range(8)]
    symbols = io.BytesIO(zlib.decompress(frame(file), -15))
    streams = [numbers(symbols.read(length)) for length in lengths]
    bits = (byte >> at & 1 for byte in file.read() for at in range(8))

    def read(count):
        return sum(next(bits) << at for at in range(count))

    left, above, column = 0, 0, [0] * width
    for i, j in itertools.product(range(rows), range(width)):
        size = (column[j] + 6) * (left + 6) // (above + 6) - 6
        size = min((5 * size + column[j] + 2 * left) >> 3 if above else size, 2**28)
        s = next(s for s in itertools.count() if size >> s < 256)
        high = next(streams[sum(bound <= size >> s for bound in (2, 6, 14, 28, 52, 96, 160))])
        if high == 15:
            length = read(6)
            high = 14 + 2**length + read(length)
        m = high * 2**s + read(s)
        result[i, j] = -m if m and read(1) else m
        seen = 64 * min(m, 2**22)
        pace = 0 if i == j == 0 else 2 + (j >= 4) + (j >= 12)
        left += (seen - left) >> pace
        above += (column[j] - above) >> pace
        column[j] += (seen - column[j]) >> sum(i >= first for first in (1, 3, 8, 24))
    return result


RING, GRAPH = 30, 14
GRAPHS = [fg.ring(RING), adjacency("random", GRAPH)]


@pytest.mark.parametrize("bound", [{"target_nrms": 0.7}, {"target_nrms": 1e-9}, {"max_error": 0.3}], ids=str)
@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@pytest.mark.parametrize("T", [fg.GFT(GRAPHS), fg.GLCT(GRAPHS, PARAMS)], ids=["gft", "glct"])
def test_signals(tmp_path, T, dtype, bound):
    x = noise((3, RING, GRAPH), dtype).cumsum(axis=1) + 40
    fg.compress(x, T, **bound).save(tmp_path / "c.npz")
    stored = np.load(tmp_path / "c.npz")
    header, values = json.loads(stored["header"].tobytes()), stored["values"].tobytes()
    settings = [*x.shape, 1, 2, x.dtype.name, header["paired"], header["signals_in_a_block"]]
    assert header["checksum"] == zlib.crc32(json.dumps(settings).encode() + values)

    block = io.BytesIO(frame(io.BytesIO(values)))
    fields = [("exponent", "<i2"), ("step", "<f4"), ("shift", "i1"), ("correction", "<f4"), ("offset", dtype)]
    side = from_planes(zlib.decompress(frame(block), -15), fields).reshape(-1, 1, 1)
    q = integers(frame(block), 3 * RING, GRAPH * (1 if header["paired"] else 2)).reshape(3, RING, -1)
    r = integers(frame(block), 3 * RING, GRAPH * x.itemsize // 8).view(dtype).reshape(x.shape)
    y = np.sign(q) * (abs(q) + side["shift"] / 128) * side["step"]
    k = np.arange(RING)[:, None]
    y = (
        y * np.select([-k % RING > k, -k % RING < k], [2**0.5, 2**0.5 * 1j], 1)
        if header["paired"]
        else y.view(complex)
    )
    signals = T.inverse(y) if x.dtype.kind == "c" else T.inverse(y).real
    decoded = (signals + r * side["correction"] + side["offset"]) * 2.0 ** side["exponent"]
    assert_close(decoded, fg.load_compressed(tmp_path / "c.npz").reconstruct())


@pytest.mark.parametrize("decimals", [2, None])
def test_packed_edges(tmp_path, decimals):
    A = GRAPHS[1] * math.pi if decimals is None else np.round(GRAPHS[1] * math.pi, decimals)
    fg.compress(noise((GRAPH,), np.float64), fg.GFT(A), target_nrms=0.1).save(tmp_path / "c.npz")
    stored = np.load(tmp_path / "c.npz")
    packed = json.loads(stored["header"].tobytes())["factors"][0]["packed"]
    assert packed["decimals"] == decimals
    plain, half = zlib.decompress(stored["factor0_edges"].tobytes(), -15), 8 * packed["count"]
    weights = (
        from_planes(plain[half:], "<i8") / 10**decimals if decimals else from_planes(plain[half:], "<f8")
    )
    upper = np.zeros(GRAPH * (GRAPH + 1) // 2)
    upper[from_planes(plain[:half], "<i8").cumsum() - 1] = weights.ravel()
    assert np.array_equal(upper, A[np.triu_indices(GRAPH)])
