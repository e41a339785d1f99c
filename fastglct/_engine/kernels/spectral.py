"""The FFT route: gather lines into a panel, run a short program on them, and scatter them back.

The first and last chirps ride on the gather and the scatter. Tables are padded to whole registers.
"""

import functools
from typing import Any

import numpy as np
from numba import carray
from numba.extending import register_jitable

from .compiler import compile_pass
from .host import CACHE_LINE
from .pointers import call, pointer, table_at, words
from .vectors import (
    conjugate,
    gather_square,
    load,
    mirrored,
    pick,
    place,
    plus,
    prefetch,
    scatter_square,
    store,
    times,
    width_of,
)

FFT, SCALE, SCALE_CONJUGATE, PICK, MIRROR, ADD = range(6)

ARGUMENTS = words(
    "n",
    "panel",  # lines gathered at a time
    "group",  # lines in one FFTW call
    "pitch",  # elements between lines in scratch
    "scratch_size",
    "program",  # address of the instructions
    "instructions",
    "gather_length",  # zeros follow the gathered entries, up to this
    "gather",  # addresses of two END records
    "scatter",
    "fetches",  # 1 if the arrays are too large for the cache
)

END = words(
    "inner",
    "count",  # entries of a line
    "start",  # offset in scratch of the panel
    "index",  # address of positions in the line, times inner
    "weight",
    "weight_step",  # 0 if one register of weights serves the whole line
    "weight_size",
    "in_order",
    "repeat",  # if not 0, line l takes its weights from row l // repeat % row_count
    "row_count",
    "rows",  # address of each row's offset in the weights, and of how many rows from it on are equal
    "conjugate",
)

INSTRUCTION = words(
    "operation",
    "length",  # in whole registers
    "count",
    "source",  # offsets in scratch
    "target",
    "source_moves",  # 1 for a panel, which has a slot for every line; 0 for a group buffer
    "target_moves",
    "weight",  # FFT: the address of FFTW's execute function
    "other",  # MIRROR: the weights of the reversed line
    "index",  # FFT: the plan
    "index_size",
    "weight_size",
    "repeat",  # scaling: line l takes the weights from index[l // repeat % index_size] on
)


@register_jitable(forceinline=True)
def _next_run(end: Any, buffer: Any, tables: int, n: int, line: int, left: int) -> tuple[int, int, Any]:
    """Return where a line begins, how many from it on lie side by side with equal weights, and those."""
    column = line % end.inner if end.inner > 1 else 0
    run, row = min(left, end.inner - column), 0
    if end.repeat:
        row, equal = carray(pointer(end.rows), (end.row_count, 2), np.int64)[
            line // end.repeat % end.row_count
        ]
        run = min(run, equal * end.repeat - line % end.repeat)
    return (
        (line - column) * n + column,
        run,
        carray(table_at(end.weight, tables), end.weight_size, buffer.dtype)[row:],
    )


@register_jitable(forceinline=True)
def _fetch(job: Any, end_at: int, array: Any, start: int, low: int, high: int) -> None:
    """Ask for these rows of the panel that begins at line `start`, so that memory works while FFTW does."""
    inner, step = carray(pointer(end_at), 1, END)[0].inner, CACHE_LINE // array.itemsize
    if inner == 1:
        for at in range(start * job.n + low * job.panel, start * job.n + high * job.panel, step):
            prefetch(array, at)
    else:
        column = start % inner
        for row in range(low, high):
            for i in range(0, min(job.panel, inner - column), step):
                prefetch(array, (start - column) * job.n + column + row * inner + i)


@register_jitable(forceinline=True)
def _gather(job: Any, x: Any, buffer: Any, tables: int, start: int, lines: int) -> None:
    end = carray(pointer(job.gather), 1, END)[0]
    width, count, step, pitch = width_of(buffer), end.count, end.weight_step, job.pitch
    index = carray(pointer(end.index), (count + width - 1) // width * width, np.int64)
    line = 0
    while line < lines:
        (base, run, weight), to = (
            _next_run(end, buffer, tables, job.n, start + line, lines - line),
            line * pitch,
        )
        if end.inner > 1:
            for k in range(0, count, width):
                chirp = load(weight, k * step, width)
                for i in range(0, run, width):
                    gather_square(x, base + i, index, k, chirp, buffer, to + i * pitch + k, pitch, run - i)
        elif end.in_order:
            for k in range(0, count, width):
                store(
                    buffer, to + k, times(load(x, base + k, count - k), load(weight, k * step, width)), width
                )
        else:
            for k in range(0, count, width):
                store(buffer, to + k, times(pick(x, base, index, k), load(weight, k * step, width)), width)
        line += run
    if job.gather_length > len(index):
        zero = load(buffer, 0, 0)
        for line in range(lines):
            for k in range(len(index), job.gather_length, width):
                store(buffer, line * pitch + k, zero, width)


@register_jitable(forceinline=True)
def _mix(
    step: Any, buffer: Any, tables: int, read: int, write: int, pitch: int, first: int, last: int
) -> None:
    """Run one instruction, other than an FFT, on the lines of a group."""
    width, operation, length, count = width_of(buffer), step.operation, step.length, step.count
    index = carray(pointer(step.index), step.index_size, np.int64)
    weight = carray(table_at(step.weight, tables), step.weight_size, buffer.dtype)
    other = carray(table_at(step.other, tables), step.weight_size, buffer.dtype)
    for line in range(first, last):
        row = index[line // step.repeat % index.size] if step.repeat else 0
        if operation == SCALE:
            for k in range(0, length, width):
                store(
                    buffer,
                    write + k,
                    times(load(buffer, read + k, width), load(weight, row + k, width)),
                    width,
                )
        elif operation == SCALE_CONJUGATE:
            for k in range(0, length, width):
                factor = conjugate(load(weight, row + k, width))
                store(buffer, write + k, times(load(buffer, read + k, width), factor), width)
        elif operation == PICK:
            for k in range(0, length, width):
                store(buffer, write + k, times(pick(buffer, read, index, k), load(weight, k, width)), width)
        elif operation == MIRROR:
            for k in range(0, length, width):
                own = times(load(buffer, read + k, width), load(weight, k, width))
                image = times(mirrored(buffer, read, index, k, count), load(other, k, width))
                store(buffer, write + k, plus(own, image), width)
        else:
            for k in range(0, length, width):
                store(
                    buffer,
                    write + k,
                    plus(load(buffer, read + k, width), load(buffer, write + k, width)),
                    width,
                )
        read += pitch
        write += pitch


@register_jitable(forceinline=True)
def _scatter(job: Any, y: Any, buffer: Any, tables: int, start: int, lines: int) -> None:
    end = carray(pointer(job.scatter), 1, END)[0]
    width, n, step, pitch = width_of(buffer), job.n, end.weight_step, job.pitch
    index = carray(pointer(end.index), (n + width - 1) // width * width, np.int64)
    line = 0
    while line < lines:
        (base, run, weight), at = (
            _next_run(end, buffer, tables, n, start + line, lines - line),
            end.start + line * pitch,
        )
        if end.inner > 1:
            for k in range(0, n, width):
                chirp = load(weight, k * step, width)
                for i in range(0, run, width):
                    scatter_square(
                        y, base + i, index, k, chirp, buffer, at + i * pitch + k, pitch, run - i, n - k
                    )
        elif end.conjugate:
            for k in range(0, n, width):
                store(
                    y, base + k, times(load(buffer, at + k, width), conjugate(load(weight, k, width))), n - k
                )
        elif end.in_order:
            for k in range(0, n, width):
                store(y, base + k, times(load(buffer, at + k, width), load(weight, k * step, width)), n - k)
        else:
            for k in range(0, n, width):
                place(
                    y,
                    base,
                    index,
                    k,
                    times(load(buffer, at + k, width), load(weight, k * step, width)),
                    n - k,
                )
        line += run


@functools.cache
def spectral_kernel(source: np.dtype[Any], target: np.dtype[Any]) -> Any:
    """Compile the pass for these element types."""
    work = np.result_type(source, np.complex64)
    item_bytes = work.itemsize

    def spectral(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = carray(pointer(arguments), 1, ARGUMENTS)[0]
        x, y = carray(pointer(x_at), size, source), carray(pointer(y_at), size, target)
        buffer = carray(pointer(scratch), job.scratch_size, work)
        program = carray(pointer(job.program), job.instructions, INSTRUCTION)
        for start in range(first, last, job.panel):
            lines = min(job.panel, last - start)
            _gather(job, x, buffer, tables, start, lines)
            fetched, share = 0, job.n // ((lines + job.group - 1) // job.group * job.instructions) + 1
            for top in range(0, lines, job.group):
                for number in range(job.instructions):
                    if job.fetches and x_at != y_at:  # in place, an earlier pass has brought the lines in
                        low, fetched = fetched, min(job.n, fetched + share)
                        _fetch(job, job.gather, x, start + job.panel, low, fetched)
                        _fetch(job, job.scatter, y, start, low, fetched)
                    step = program[number]
                    read = step.source + step.source_moves * top * job.pitch
                    write = step.target + step.target_moves * top * job.pitch
                    if step.operation == FFT:
                        given, found = scratch + read * item_bytes, scratch + write * item_bytes
                        spare = scratch + job.scratch_size * item_bytes  # which FFTW does not look at
                        call(step.weight, (step.index, given, found, spare, 0, 0, 0, 0))
                    else:
                        _mix(
                            step,
                            buffer,
                            tables,
                            read,
                            write,
                            job.pitch,
                            start + top,
                            start + min(top + job.group, lines),
                        )
            _scatter(job, y, buffer, tables, start, lines)
        return 1

    return compile_pass(spectral, source, target)
