"""One pass of an in-place FFT on a panel.

Each of `blocks` blocks, `pitch` apart, has `count` butterflies on rows that lie `stride` apart.
Decimation in frequency takes rows in order and leaves their digits reversed, and decimation in time does
the opposite. So a convolution needs no permutation.

On real rows, only the outputs up to radix/2 are computed, as the others would lead to conjugates. The first
is real again, and the rest go on as complex blocks. That halves the work without pairing two lines.
"""

from itertools import product
from typing import Any

import numpy as np
from numba import carray
from numba.core import cgutils

from ..compiler import REALS, compile_pass, kernel
from ..operations import operation
from ..pointers import pointer
from ..simd import INDEX, Memory, Simd
from .driver import INSTRUCTION
from .numbers import Number, Numbers, Panel

IN_FREQUENCY, IN_TIME, OF_REALS = KINDS = range(3)
#: Larger radices are odd primes, which share one loop.
LARGEST_UNROLLED = 10


def outputs_at_once(kind: int) -> int:
    """Return the pairs of outputs of a large prime that twelve registers accumulate."""
    return 6 if kind == OF_REALS else 3


def _unrolled(numbers: Numbers, radix: int, kind: int, panel: Panel, twiddles: Memory, job: Any) -> None:
    simd, builder, is_real = numbers.simd, numbers.builder, kind == OF_REALS
    count, blocks, pitch, stride = job[:4]

    def butterfly(at: Any, j: Any) -> None:
        def twiddled(value: Number, t: int) -> Number:
            if j is None or t == 0:
                return value
            return numbers.times(value, numbers.weight(twiddles, simd.offset(t, (j, radix))))

        rows = [simd.offset(at, (t, stride)) for t in range(radix)]
        x = [panel.load(row, is_real) for row in rows]
        y = numbers.dft([twiddled(value, t) for t, value in enumerate(x)] if kind == IN_TIME else x)
        for k in range(radix // 2 + 1 if is_real else radix):
            # Only the first butterfly's first output can be a result, and so needs its zero.
            panel.store(
                rows[k], y[k] if kind == IN_TIME else twiddled(y[k], k), is_real and not k and j is not None
            )

    with cgutils.for_range(builder, blocks) as block:
        start = builder.mul(block.index, pitch)
        butterfly(start, None)
        with cgutils.for_range(builder, count, start=INDEX(1)) as loop:
            butterfly(simd.offset(start, (loop.index, simd.lanes)), loop.index)


def _looped(numbers: Numbers, kind: int, panel: Panel, twiddles: Memory, turns: Memory, job: Any) -> None:
    """Two real matrix products: of the sums x[t] + x[−t] with cosines, and of the differences with sines."""
    simd, builder, is_real, height = numbers.simd, numbers.builder, kind == OF_REALS, outputs_at_once(kind)
    count, blocks, pitch, stride, radix, work = job
    half, lanes, parts = builder.lshr(radix, INDEX(1)), simd.lanes, 2 - is_real
    pairs = Panel(panel.memory, work, simd.offset(lanes, (work, 1)))

    def variable(value: Number) -> list[Any]:
        return [cgutils.alloca_once_value(builder, part) for part in value[:parts]]

    def read(cells: list[Any]) -> Number:
        return builder.load(cells[0]), None if is_real else builder.load(cells[1])

    def write(cells: list[Any], value: Number) -> None:
        for cell, part in zip(cells, value, strict=False):
            builder.store(part, cell)

    def butterfly(at: Any, j: Any) -> None:
        def twiddle(t: Any) -> Number:
            return numbers.weight(twiddles, simd.offset(t, (j, radix)))

        def given(t: Any) -> Number:
            value = panel.load(simd.offset(at, (t, stride)), is_real)
            return numbers.times(value, twiddle(t)) if kind == IN_TIME else value

        def put(k: Any, value: Number) -> None:
            panel.store(
                simd.offset(at, (k, stride)), value if kind == IN_TIME else numbers.times(value, twiddle(k))
            )

        total = variable(panel.load(at, is_real))
        with cgutils.for_range(builder, half) as loop:
            t = simd.offset(1, (loop.index, 1))
            here, there = given(t), given(builder.sub(radix, t))
            for side, value in enumerate((numbers.plus(here, there), numbers.minus(here, there))):
                pairs.store(
                    simd.offset(side * parts * lanes, (loop.index, 2 * parts * lanes)), value, is_real
                )
            write(total, numbers.plus(read(total), numbers.plus(here, there)))
        with cgutils.for_range_slice(builder, INDEX(0), half, INDEX(height)) as (top, _):
            sums = [[variable((simd.zero, simd.zero)) for _ in range(height)] for _ in range(2)]
            with cgutils.for_range(builder, half) as loop:
                for side, own in enumerate(sums):
                    value = pairs.load(
                        simd.offset(side * parts * lanes, (loop.index, 2 * parts * lanes)), is_real
                    )
                    for k, cells in enumerate(own):
                        spot = simd.offset(
                            2 * k + side, (builder.mul(top, half), 2), (loop.index, 2 * height)
                        )
                        write(cells, numbers.times(value, (turns.broadcast(spot), None), read(cells)))
            for step, (even, odd) in enumerate(zip(*sums, strict=True), 1):
                k = simd.offset(step, (top, 1))
                with builder.if_then(builder.icmp_signed("<=", k, half), likely=True):
                    here, there = numbers.opposites(
                        numbers.plus(panel.load(at, is_real), read(even)), read(odd)
                    )
                    put(k, here)
                    if not is_real:
                        put(builder.sub(radix, k), there)
        panel.store(at, read(total))

    with cgutils.for_range(builder, blocks) as block, cgutils.for_range(builder, count) as loop:
        butterfly(simd.offset(0, (block.index, pitch), (loop.index, lanes)), loop.index)


@operation
def _butterflies(simd: Simd, memory: Memory, twiddles: Memory, turns: Memory, given: Any, radix: int) -> None:
    kind, *job = given
    numbers, panel = Numbers(simd), Panel(memory, *job[:2])
    for own in KINDS:
        with numbers.builder.if_then(numbers.builder.icmp_signed("==", kind, INDEX(own))):
            if radix:
                _unrolled(numbers, radix, own, panel, twiddles, job[2:])
            else:
                _looped(numbers, own, panel, twiddles, turns, job[2:])


def butterfly_kernel(real: np.dtype[Any], radix: int) -> Any:
    """Compile the instruction. `weight0` has its twiddles, and `weight1` a large prime's turns."""
    return _butterfly_kernel(real, radix if radix <= LARGEST_UNROLLED else 0)


@kernel(product(REALS, [0, *range(2, LARGEST_UNROLLED + 1)]))
def _butterfly_kernel(real: np.dtype[Any], radix: int) -> Any:
    work = np.result_type(real, np.complex64)

    def butterflies(at: int, panel_at: int, tables: int, lane: int, a: int, b: int, c: int, d: int) -> int:
        job = carray(pointer(at), 1, INSTRUCTION)[0]
        panel = carray(pointer(panel_at), job.size, real)
        turns = carray(pointer(job.weight1), job.weight_size, real)
        twiddles = carray(pointer(job.weight0), job.count * job.radix, work)
        sizes = job.count, job.blocks, job.pitch, job.stride, job.radix, job.work
        _butterflies(panel, twiddles, turns, (job.kind, job.real, job.imaginary) + sizes, radix)  # noqa: RUF005
        return 1

    return compile_pass(butterflies)
