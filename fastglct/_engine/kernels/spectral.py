"""The FFT route: gather lines into a panel, run a short program on them, and scatter them back.

The first and last chirps ride on the gather and the scatter. Tables are padded to whole registers.
"""

import functools
from typing import Any

import numpy as np
from numba import carray
from numba.extending import register_jitable

from .compiler import compile_pass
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
_ROWS_AHEAD = 12  # on a strided axis the hardware cannot guess the next row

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
)

END = words(
    "inner",
    "count",  # entries of a line
    "start",  # offset in scratch of the panel
    "index",  # address of positions in the line, times inner
    "weight",
    "weight_step",  # 0 if one register of weights serves the whole line
    "in_order",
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
def _tables_of(end: Any, buffer: Any, tables: int) -> tuple[Any, Any]:
    width = width_of(buffer)
    filled = (end.count + width - 1) // width * width
    weight = carray(table_at(end.weight, tables), filled if end.weight_step else width, buffer.dtype)
    return carray(pointer(end.index), filled, np.int64), weight


@register_jitable(forceinline=True)
def _fetch_ahead(array: Any, base: int, index: Any, k: int, count: int, run: int) -> None:
    for row in range(k + _ROWS_AHEAD, min(k + _ROWS_AHEAD + width_of(array), count)):
        for i in range(0, run, 64 // array.itemsize):
            prefetch(array, base + index[row] + i)


@register_jitable(forceinline=True)
def _gather(job: Any, x: Any, buffer: Any, tables: int, start: int, lines: int) -> None:
    end = carray(pointer(job.gather), 1, END)[0]
    index, weight = _tables_of(end, buffer, tables)
    width, inner, count, step, pitch = width_of(buffer), end.inner, end.count, end.weight_step, job.pitch
    line = 0
    while line < lines:
        column = (start + line) % inner if inner > 1 else 0
        base, run, to = (
            (start + line - column) * job.n + column,
            min(lines - line, inner - column),
            line * pitch,
        )
        if inner > 1:
            for k in range(0, count, width):
                if inner > 2 * run:
                    _fetch_ahead(x, base, index, k, count, run)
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
    index, weight = _tables_of(end, buffer, tables)
    width, inner, n, step, pitch = width_of(buffer), end.inner, job.n, end.weight_step, job.pitch
    line = 0
    while line < lines:
        column = (start + line) % inner if inner > 1 else 0
        base, run, at = (
            (start + line - column) * n + column,
            min(lines - line, inner - column),
            end.start + line * pitch,
        )
        if inner > 1:
            for k in range(0, n, width):
                if inner > 2 * run:
                    _fetch_ahead(y, base, index, k, n, run)
                chirp = load(weight, k * step, width)
                for i in range(0, run, width):
                    scatter_square(
                        y, base + i, index, k, chirp, buffer, at + i * pitch + k, pitch, run - i, n - k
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
            for top in range(0, lines, job.group):
                for number in range(job.instructions):
                    step = program[number]
                    read = step.source + step.source_moves * top * job.pitch
                    write = step.target + step.target_moves * top * job.pitch
                    if step.operation == FFT:
                        call(
                            step.weight,
                            (step.index, scratch + read * item_bytes, scratch + write * item_bytes),
                        )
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
