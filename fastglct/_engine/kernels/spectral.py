"""The FFT route: gather lines into a panel, run a short program on them, and scatter them back.

The first and last chirps ride on the gather and the scatter. Tables are padded to whole registers.
"""

import functools
from typing import Any

import numpy as np
from numba import carray

from . import host
from .compiler import compile_pass
from .pointers import call, pointer
from .vectors import conjugate, gather_square, load, pick, place, plus, scatter_square, store, times

FFT, SCALE, SCALE_CONJUGATE, PICK, MIRROR, ADD = range(6)

ARGUMENTS = np.dtype(
    [
        (name, np.int64)
        for name in (
            "n",
            "inner",
            "panel",  # lines gathered at a time
            "group",  # lines in one FFTW call
            "pitch",  # elements between lines in scratch
            "scratch_size",
            "program",  # address of the instructions
            "instructions",
            "gather_count",  # entries gathered; zeros follow, up to gather_length
            "gather_length",
            "gather_index",  # address of positions in the line, times inner
            "gather_weight",
            "gather_in_order",
            "scatter_from",  # offset in scratch of the finished panel
            "scatter_index",
            "scatter_weight",
            "scatter_in_order",
        )
    ]
)

INSTRUCTION = np.dtype(
    [
        (name, np.int64)
        for name in (
            "operation",
            "length",
            "source",  # offsets in scratch
            "target",
            "source_moves",  # 1 for a panel, which has a slot for every line; 0 for a group buffer
            "target_moves",
            "weight",  # FFT: the address of FFTW's execute function
            "index",  # FFT: the plan
            "index_size",
            "weight_size",
            "repeat",  # scaling: line l takes the weights from index[l // repeat % index_size] on
        )
    ]
)


@functools.cache
def spectral_kernel(source: np.dtype[Any], target: np.dtype[Any]) -> Any:
    """Compile the pass for these element types."""
    work = np.result_type(source, np.complex64)
    item_bytes = work.itemsize
    width = host.VECTOR_BYTES // item_bytes

    def spectral(arguments: int, x_at: int, y_at: int, scratch: int, size: int, first: int, last: int) -> int:
        job = carray(pointer(arguments), 1, ARGUMENTS)[0]
        x, y = carray(pointer(x_at), size, source), carray(pointer(y_at), size, target)
        buffer = carray(pointer(scratch), job.scratch_size, work)
        program = carray(pointer(job.program), job.instructions, INSTRUCTION)
        n, inner, pitch, group, count = job.n, job.inner, job.pitch, job.group, job.gather_count
        filled = (count + width - 1) // width * width
        zero = load(buffer, 0, 0)
        for start in range(first, last, job.panel):
            lines = min(job.panel, last - start)

            index = carray(pointer(job.gather_index), filled, np.int64)
            weight = carray(pointer(job.gather_weight), filled, work)
            line = 0
            while line < lines:
                column = (start + line) % inner
                base = (start + line - column) * n + column
                run = min(lines - line, inner - column)
                to = line * pitch
                if inner > 1:
                    for k in range(0, count, width):
                        chirp = load(weight, k, width)
                        for i in range(0, run, width):
                            gather_square(
                                x, base + i, index, k, chirp, buffer, to + i * pitch + k, pitch, run - i
                            )
                elif job.gather_in_order:
                    for k in range(0, count, width):
                        store(
                            buffer, to + k, times(load(x, base + k, count - k), load(weight, k, width)), width
                        )
                else:
                    for k in range(0, count, width):
                        store(buffer, to + k, times(pick(x, base, index, k), load(weight, k, width)), width)
                line += run

            for top in range(0, lines, group):
                height = min(group, lines - top)
                for line in range(top, top + height):
                    for k in range(filled, job.gather_length, width):
                        store(buffer, line * pitch + k, zero, width)
                for number in range(job.instructions):
                    step = program[number]
                    operation, length = step.operation, step.length
                    read = step.source + step.source_moves * top * pitch
                    write = step.target + step.target_moves * top * pitch
                    if operation == FFT:
                        call(
                            step.weight,
                            (step.index, scratch + read * item_bytes, scratch + write * item_bytes),
                        )
                        continue
                    index = carray(pointer(step.index), step.index_size, np.int64)
                    weight = carray(pointer(step.weight), step.weight_size, work)
                    for line in range(start + top, start + top + height):
                        row = index[line // step.repeat % index.size] if step.repeat else 0
                        if operation == SCALE:
                            for k in range(0, length, width):
                                value = times(load(buffer, read + k, width), load(weight, row + k, width))
                                store(buffer, write + k, value, width)
                        elif operation == SCALE_CONJUGATE:
                            for k in range(0, length, width):
                                factor = conjugate(load(weight, row + k, width))
                                store(buffer, write + k, times(load(buffer, read + k, width), factor), width)
                        elif operation == PICK:
                            for k in range(0, length, width):
                                value = times(pick(buffer, read, index, k), load(weight, k, width))
                                store(buffer, write + k, value, width)
                        elif operation == MIRROR:
                            for k in range(0, length, width):
                                own = times(load(buffer, read + k, width), load(weight, k, width))
                                other = times(pick(buffer, read, index, k), load(weight, length + k, width))
                                store(buffer, write + k, plus(own, other), width)
                        else:
                            for k in range(0, length, width):
                                value = plus(load(buffer, read + k, width), load(buffer, write + k, width))
                                store(buffer, write + k, value, width)
                        read += pitch
                        write += pitch

            index = carray(pointer(job.scatter_index), (n + width - 1) // width * width, np.int64)
            weight = carray(pointer(job.scatter_weight), index.size, work)
            line = 0
            while line < lines:
                column = (start + line) % inner
                base = (start + line - column) * n + column
                run = min(lines - line, inner - column)
                at = job.scatter_from + line * pitch
                if inner > 1:
                    for k in range(0, n, width):
                        chirp = load(weight, k, width)
                        for i in range(0, run, width):
                            scatter_square(
                                y,
                                base + i,
                                index,
                                k,
                                chirp,
                                buffer,
                                at + i * pitch + k,
                                pitch,
                                run - i,
                                n - k,
                            )
                elif job.scatter_in_order:
                    for k in range(0, n, width):
                        store(y, base + k, times(load(buffer, at + k, width), load(weight, k, width)), n - k)
                else:
                    for k in range(0, n, width):
                        place(
                            y,
                            base,
                            index,
                            k,
                            times(load(buffer, at + k, width), load(weight, k, width)),
                            n - k,
                        )
                line += run
        return 1

    return compile_pass(spectral, source, target)
