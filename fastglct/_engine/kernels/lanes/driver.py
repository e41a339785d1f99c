"""Gathers lines into panels, runs a list of instructions on each, and scatters them back.

A panel holds a *group* of lines, one in each lane. Its row k is a register of their k-th real parts, and the
imaginary parts lie one `plane` further on. So a butterfly needs no shuffle, a weight is a broadcast number,
and a permutation is only a table of rows. Lanes never meet, so no line can spoil another.

The gather, the scatter and each instruction are C functions of their own, compiled when first needed. An
instruction gets its record, the panel and the tables; then the group's first lane, the pass's context, the
number of the group's first line in the whole array, and how many lines there are from that one on.
"""

from typing import Any

from ..compiler import compile_pass, kernel
from ..loops import OPERANDS, POSITION, TABLES_AT, word_at
from ..pointers import array_at, call, words
from ..vectors import fetch_rows

ARGUMENTS = words(
    "line",  # elements that one lane takes
    "result_line",  # and gives
    "depth",  # lines among those, interleaved; each has a panel of its own
    "period",  # if not 0, groups start afresh after so many lanes
    "lanes",
    "bundle",  # lanes gathered at a time, in whole groups, so that each read from memory is long
    "together",  # lanes that take an instruction before the next begins, so that short ones overlap
    "panel_bytes",
    "gather",  # addresses of two functions, and of their records
    "gather_end",
    "scatter",
    "scatter_end",
    "instructions",  # their address
    "instruction_count",
    "takes_context",
    "fetched_values",  # of the first operand, to ask for before each instruction, where lines are whole
    "operand_size",
    "value_bytes",
)

#: Offsets and sizes count real numbers. The rest mean what `butterflies`, `mixes` and `multiply` say.
INSTRUCTION = words(
    "function",
    "kind",
    "size",  # of the panel
    "real",  # where its two planes begin; exchanging them reverses the sign of an FFT
    "imaginary",
    "count",
    "untwiddled",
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
    "operand",
    "operand_size",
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
        job = array_at(arguments, 1, ARGUMENTS)[0]
        instructions = array_at(job.instructions, job.instruction_count, INSTRUCTION)
        width, period = job.lanes, job.period or size // job.line
        outer, column = first - first % period, (first % period + width - 1) // width * width
        done, context, lines_before, result_size = 1, tables, 0, size // job.line * job.result_line
        if job.takes_context:
            tables, lines_before = (
                word_at(context + 8 * TABLES_AT),
                word_at(context + 8 * POSITION) // job.line,
            )
        while outer + min(column, period) < last:
            if column >= period:
                outer, column = outer + period, 0
            count = min(job.bundle, period - column, (last - outer - column + width - 1) // width * width)
            base, result, panel = outer * job.line, outer * job.result_line, scratch
            done &= call(job.gather, (job.gather_end, x_at, scratch, tables, size, base, column, count))
            for start in range(column, column + count, job.together):
                values = ahead = 0
                if job.fetched_values:  # the next lines', which a screen must bring from memory
                    values = word_at(context + 8 * OPERANDS)
                    ahead = (lines_before + outer + start + job.together) * job.line % job.operand_size
                first_panel, stop = panel, min(start + job.together, column + count)
                for number in range(job.instruction_count):
                    at, panel, lane = job.instructions + number * instruction_bytes, first_panel, start
                    while lane < stop:
                        group = lane, context, lines_before + outer + lane, column + count - lane, 0
                        if values:
                            fetch_rows(values, job.value_bytes, ahead, 0, 1, job.fetched_values)
                            ahead += job.fetched_values
                        for _ in range(job.depth):
                            done &= call(instructions[number].function, (at, panel, tables) + group)  # noqa: RUF005
                            panel += job.panel_bytes
                        lane += width
            done &= call(
                job.scatter, (job.scatter_end, y_at, scratch, tables, result_size, result, column, count)
            )
            column += job.bundle
        return done

    return compile_pass(lanes)


@kernel()
def four_step_kernel() -> Any:
    """Compile what the FFT route calls in place of FFTW's execute function. It destroys its source."""

    def four_step(plan: int, source: int, target: int, scratch: int, a: int, b: int, c: int, d: int) -> int:
        job = array_at(plan, 1, FOUR_STEP)[0]
        done: int = call(
            job.down, (job.down_arguments, source, source, scratch, 0, job.length, 0, job.columns)
        )
        done &= call(job.across, (job.across_arguments, source, target, scratch, 0, job.length, 0, job.rows))
        return done

    return compile_pass(four_step)
