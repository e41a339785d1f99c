"""Gathers lines into panels, runs a list of instructions on each, and scatters them back.

A panel holds a *group* of lines, one in each lane. Its row k is a register of their k-th real parts, and the
imaginary parts lie one `plane` further on. So a butterfly needs no shuffle, a weight is a broadcast number,
and a permutation is only a table of rows. Lanes never meet, so no line can spoil another.

The gather, the scatter and each instruction are C functions of their own, compiled when first needed.
"""

from typing import Any

from numba import carray

from ..compiler import compile_pass, kernel
from ..pointers import call, pointer, words
from ..vectors import fetch_rows

ARGUMENTS = words(
    "line",  # elements that one lane takes
    "depth",  # lines among those, interleaved; each has a panel of its own
    "period",  # if not 0, groups start afresh after so many lanes
    "lanes",
    "bundle",  # lanes gathered at a time, in whole groups, so that each read from memory is long
    "panel_bytes",
    "gather",  # addresses of two functions, and of their records
    "gather_end",
    "scatter",
    "scatter_end",
    "instructions",  # their address
    "instruction_count",
    "fetched",  # rows of the arrays to ask for before each instruction, where lines lie side by side
    "x_bytes",  # in an element
    "y_bytes",
)

#: Offsets and sizes count real numbers. The rest mean what `butterflies` and `mixes` say.
INSTRUCTION = words(
    "function",
    "kind",
    "size",  # of the panel
    "real",  # where its two planes begin; exchanging them reverses the sign of an FFT
    "imaginary",
    "count",
    "blocks",
    "pitch",
    "stride",
    "radix",
    "spare",  # where a large prime keeps its sums and differences
    "rows",
    "weight_size",
    "weight0",
    "weight1",
    "weight2",
    "weight3",
)

#: A four-step FFT of one long line, in FFTW's place: two passes over it, with their functions and arguments.
FOUR_STEP = words("length", "down", "down_arguments", "columns", "across", "across_arguments", "rows")


@kernel()
def driver_kernel() -> Any:
    """Compile the pass. A task takes the groups that begin in its range, so tasks never cut one."""
    instruction_bytes = INSTRUCTION.itemsize

    def lanes(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = carray(pointer(arguments), 1, ARGUMENTS)[0]
        instructions = carray(pointer(job.instructions), job.instruction_count, INSTRUCTION)
        width, period = job.lanes, job.period or size // job.line
        outer, column = first - first % period, (first % period + width - 1) // width * width
        done = 1
        while outer + min(column, period) < last:
            if column >= period:
                outer, column = outer + period, 0
            count = min(job.bundle, period - column, (last - outer - column + width - 1) // width * width)
            base, panel = outer * job.line, scratch
            done &= call(job.gather, (job.gather_end, x_at, scratch, tables, size, base, column, count))
            row = 0 if job.fetched else job.line
            for lane in range(column, column + count, width):
                for _ in range(job.depth):
                    for number in range(job.instruction_count):
                        if row < job.line:  # the next bundle's input, and this one's output
                            at, rows = base + row * period + column, min(job.fetched, job.line - row)
                            fetch_rows(x_at, job.x_bytes, at + count, period, rows, count)
                            if y_at != x_at:
                                fetch_rows(y_at, job.y_bytes, at, period, rows, count)
                            row += rows
                        at = job.instructions + number * instruction_bytes
                        done &= call(instructions[number].function, (at, panel, tables, lane, 0, 0, 0, 0))
                    panel += job.panel_bytes
            done &= call(job.scatter, (job.scatter_end, y_at, scratch, tables, size, base, column, count))
            column += job.bundle
        return done

    return compile_pass(lanes)


@kernel()
def four_step_kernel() -> Any:
    """Compile what the FFT route calls in place of FFTW's execute function. It destroys its source."""

    def four_step(plan: int, source: int, target: int, scratch: int, a: int, b: int, c: int, d: int) -> int:
        job = carray(pointer(plan), 1, FOUR_STEP)[0]
        done: int = call(
            job.down, (job.down_arguments, source, source, scratch, 0, job.length, 0, job.columns)
        )
        done &= call(job.across, (job.across_arguments, source, target, scratch, 0, job.length, 0, job.rows))
        return done

    return compile_pass(four_step)
