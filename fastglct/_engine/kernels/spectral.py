"""The FFT route: gather lines into a panel, run a few instructions on them, and scatter them back.

The first and last chirps ride on the gather and the scatter. Tables are padded to whole registers.
"""

from itertools import product
from typing import Any

import numpy as np
from numba.extending import register_jitable

from .compiler import COMPLEXES, REALS, TYPE_PAIRS, compile_pass, kernel
from .host import CACHE_LINE
from .loops import OPERANDS, POSITION, TABLES_AT, word_at
from .pointers import array_at, call, table_at, words
from .vectors import (
    conjugate,
    gather_square,
    load,
    mirrored,
    pick,
    place,
    prefetch,
    scatter_square,
    store,
    width_of,
)

FFT, SCALE, SCALE_CONJUGATE, GATHER, MIRROR, ADD, MULTIPLY = range(7)

ARGUMENTS = words(
    "n",  # the length of a line that comes in
    "m",  # and of one that goes out
    "panel",  # lines gathered at a time
    "group",  # lines in one FFTW call
    "pitch",  # elements between lines in scratch
    "scratch_size",
    "instructions",  # their address
    "instruction_count",
    "gather_length",  # zeros follow the gathered entries, up to this
    "gather",  # addresses of two END records
    "scatter",
    "fetches",  # 1 if the arrays are too large for the cache
    "takes_context",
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
    "other",  # MIRROR: the weights of the reversed line; MULTIPLY: the address of its function
    "index",  # FFT: the plan
    "rows",  # of weights, each of `length`
    "repeat",  # line l takes row l // repeat % rows
    "operand",  # MULTIPLY: its number; the elements after which its values repeat; and those between a line's
    "operand_size",
    "stride",
)


@register_jitable(forceinline=True)
def _next_run(end: Any, n: int, line: int, left: int) -> tuple[int, int]:
    """Return where a line begins, and how many from it on lie side by side."""
    column = line % end.inner if end.inner > 1 else 0
    return (line - column) * n + column, min(left, end.inner - column)


@register_jitable(forceinline=True)
def _fetch(job: Any, end_at: int, array: Any, n: int, start: int, low: int, high: int) -> None:
    """Ask for these rows of the panel that begins at line `start`, so that memory works while FFTW does."""
    inner, step = array_at(end_at, 1, END)[0].inner, CACHE_LINE // array.itemsize
    if inner == 1:
        for at in range(start * n + low * job.panel, start * n + high * job.panel, step):
            prefetch(array, at)
    else:
        column = start % inner
        for row in range(low, high):
            for i in range(0, min(job.panel, inner - column), step):
                prefetch(array, (start - column) * n + column + row * inner + i)


@register_jitable(forceinline=True)
def _gather(job: Any, x: Any, buffer: Any, tables: int, start: int, lines: int) -> None:
    end = array_at(job.gather, 1, END)[0]
    width, count, step, pitch = width_of(buffer), end.count, end.weight_step, job.pitch
    index = array_at(end.index, (count + width - 1) // width * width, np.int64)
    weight, line = array_at(table_at(end.weight, tables), end.weight_size, buffer.dtype), 0
    while line < lines:
        (base, run), to = _next_run(end, job.n, start + line, lines - line), line * pitch
        if end.inner > 1:
            for k in range(0, count, width):
                chirp = load(weight, k * step, width)
                for i in range(0, run, width):
                    gather_square(x, index, chirp, buffer, (base + i, k, to + i * pitch + k, pitch, run - i))
        elif end.in_order:
            for k in range(0, count, width):
                store(buffer, to + k, load(x, base + k, count - k) * load(weight, k * step, width), width)
        else:
            for k in range(0, count, width):
                store(buffer, to + k, pick(x, base, index, k) * load(weight, k * step, width), width)
        line += run
    if job.gather_length > len(index):
        zero = load(buffer, 0, 0)
        for line in range(lines):
            for k in range(len(index), job.gather_length, width):
                store(buffer, line * pitch + k, zero, width)


@register_jitable(forceinline=True)
def _mix(step: Any, buffer: Any, tables: int, read: int, to: int, pitch: int, lines: range) -> None:
    """Run one instruction, other than an FFT, on the lines of a group."""
    width, operation, length, count = width_of(buffer), step.operation, step.length, step.count
    index = array_at(step.index, length, np.int64)
    weight = array_at(table_at(step.weight, tables), step.rows * length, buffer.dtype)
    other = array_at(table_at(step.other, tables), length, buffer.dtype)
    for line in lines:
        row = line // step.repeat % step.rows * length if step.rows > 1 else 0
        if operation == SCALE:
            for k in range(0, length, width):
                store(buffer, to + k, load(buffer, read + k, width) * load(weight, row + k, width), width)
        elif operation == SCALE_CONJUGATE:
            for k in range(0, length, width):
                factor = conjugate(load(weight, row + k, width))
                store(buffer, to + k, load(buffer, read + k, width) * factor, width)
        elif operation == GATHER:
            for k in range(0, length, width):
                store(buffer, to + k, pick(buffer, read, index, k) * load(weight, k, width), width)
        elif operation == MIRROR:
            for k in range(0, length, width):
                image = mirrored(buffer, read, index, k, count) * load(other, k, width)
                store(buffer, to + k, load(buffer, read + k, width) * load(weight, k, width) + image, width)
        else:
            for k in range(0, length, width):
                store(buffer, to + k, load(buffer, read + k, width) + load(buffer, to + k, width), width)
        read, to = read + pitch, to + pitch


@register_jitable(forceinline=True)
def _scatter(job: Any, y: Any, buffer: Any, tables: int, start: int, lines: int) -> None:
    end = array_at(job.scatter, 1, END)[0]
    width, n, step, pitch = width_of(buffer), job.m, end.weight_step, job.pitch
    index = array_at(end.index, (n + width - 1) // width * width, np.int64)
    weight, line = array_at(table_at(end.weight, tables), end.weight_size, buffer.dtype), 0
    while line < lines:
        (base, run), at = _next_run(end, n, start + line, lines - line), end.start + line * pitch
        if end.inner > 1:
            for k in range(0, n, width):
                chirp = load(weight, k * step, width)
                for i in range(0, run, width):
                    square = base + i, k, at + i * pitch + k, pitch, run - i, n - k
                    scatter_square(y, index, chirp, buffer, square)
        elif end.in_order:
            for k in range(0, n, width):
                store(y, base + k, load(buffer, at + k, width) * load(weight, k * step, width), n - k)
        else:
            for k in range(0, n, width):
                place(y, base, index, k, load(buffer, at + k, width) * load(weight, k * step, width), n - k)
        line += run


@kernel(TYPE_PAIRS)
def spectral_kernel(source: np.dtype[Any], target: np.dtype[Any]) -> Any:
    """Compile the pass for these element types."""
    work = np.result_type(source, np.complex64)
    item_bytes, instruction_bytes = work.itemsize, INSTRUCTION.itemsize

    def spectral(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = array_at(arguments, 1, ARGUMENTS)[0]
        x, y = array_at(x_at, size, source), array_at(y_at, size // job.n * job.m, target)
        buffer = array_at(scratch, job.scratch_size, work)
        instructions = array_at(job.instructions, job.instruction_count, INSTRUCTION)
        done, context, lines_before = 1, tables, 0
        if job.takes_context:
            tables, lines_before = word_at(context + 8 * TABLES_AT), word_at(context + 8 * POSITION) // job.n
        for start in range(first, last, job.panel):
            lines = min(job.panel, last - start)
            _gather(job, x, buffer, tables, start, lines)
            fetched, share = 0, job.n // ((lines + job.group - 1) // job.group * job.instruction_count) + 1
            for top in range(0, lines, job.group):
                for number in range(job.instruction_count):
                    if job.fetches and x_at != y_at:  # in place, an earlier pass has brought the lines in
                        low, fetched = fetched, min(job.n, fetched + share)
                        _fetch(job, job.gather, x, job.n, start + job.panel, low, fetched)
                        _fetch(job, job.scatter, y, job.m, start, low, min(job.m, fetched))
                    step = instructions[number]
                    read = step.source + step.source_moves * top * job.pitch
                    write = step.target + step.target_moves * top * job.pitch
                    if step.operation == FFT:
                        given, found = scratch + read * item_bytes, scratch + write * item_bytes
                        spare = scratch + job.scratch_size * item_bytes  # which FFTW does not look at
                        call(step.weight, (step.index, given, found, spare, 0, 0, 0, 0))
                    elif step.operation == MULTIPLY:
                        at, count = job.instructions + number * instruction_bytes, min(job.group, lines - top)
                        where = scratch + read * item_bytes, job.pitch, lines_before + start + top, count
                        done &= call(step.other, (at, tables, context, 0) + where)  # noqa: RUF005
                    else:
                        group = range(start + top, start + min(top + job.group, lines))
                        _mix(step, buffer, tables, read, write, job.pitch, group)
            _scatter(job, y, buffer, tables, start, lines)
        return done

    return compile_pass(spectral)


@kernel(product(REALS + COMPLEXES))
def multiply_kernel(dtype: np.dtype[Any]) -> Any:
    """Compile MULTIPLY for values of this type, on `count` lines from the whole array's `first` on."""
    work = np.result_type(dtype, np.complex64)

    def multiply(
        at: int, tables: int, context: int, _: int, lines_at: int, pitch: int, first: int, count: int
    ) -> int:
        step = array_at(at, 1, INSTRUCTION)[0]
        lines, n = array_at(lines_at, count * pitch, work), step.count
        values = array_at(word_at(context + 8 * (OPERANDS + step.operand)), step.operand_size, dtype)
        weight = array_at(table_at(step.weight, tables), step.length, work)
        index, width = array_at(step.index, step.length, np.int64), width_of(lines)
        for line in range(count):
            column = (first + line) % step.stride
            start, to = (first + line - column) * n % step.operand_size + column, line * pitch
            for k in range(0, n, width):
                value = load(values, start + k, n - k) if step.stride == 1 else pick(values, start, index, k)
                store(lines, to + k, load(lines, to + k, width) * load(weight, k, width) * value, width)
        return 1

    return compile_pass(multiply)
