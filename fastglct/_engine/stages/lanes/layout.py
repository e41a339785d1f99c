"""Turns line operations into instructions on a panel, by keeping track of the row that holds each element."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._support import Array, DType, interned, round_up
from ...buffers import Pointer, spread
from ...kernels import host
from ...kernels.lanes import butterflies, driver
from ...kernels.lanes.mixes import MIXES, Mix, mix_kernel
from ...records import Field, Record, joined, record
from ...steps import negation, roots_of_unity
from ..line_ops import AddStash, Fft, LineOp, Mirror, Pick, Stash, Table
from ..stage import REAL
from ..tables import Tables
from ..weights import Weights, live_length, uniform
from .radices import natural_rows, passes, radices_of, reversed_rows


class End(NamedTuple):
    """For each element of the array's line: its offsets in the panel, and its weight."""

    offsets: Array
    weights: Weights


def has_real_fft(ops: Sequence[LineOp]) -> bool:
    """Whether a real line reaches the only FFT still real, and at most a `Pick` follows."""
    *before, last = ops[:-1] if isinstance(ops[-1], Pick) and len(ops) > 1 else ops
    weights = [
        own
        for op in before
        for own in ((op.own, op.other) if isinstance(op, Mirror) else (getattr(op, "weight", None),))
    ]
    return isinstance(last, Fft) and all(
        isinstance(own, np.ndarray) and not own.imag.any() for own in weights
    )


@interned
def _twiddles(length: int, radix: int, work: DType) -> Array:
    return roots_of_unity(-np.outer(np.arange(length // radix), np.arange(radix)), length).astype(work)


@interned
def _turns(radix: int, height: int, work: DType) -> Array:
    """Return the cosines and sines of a large prime, in the order in which its loop reads them."""
    outputs = np.arange(1, 1 + round_up(radix // 2, height)).reshape(-1, 1, height)
    return roots_of_unity(outputs * np.arange(1, 1 + radix // 2)[:, None], radix).astype(work)


class Layout:
    """The gather, instructions and scatter of some operations on lines of n, which may start out real.

    A panel has a few areas, each of two planes. An operation that cannot work in place writes to another.
    """

    def __init__(self, ops: Sequence[LineOp], n: int, work: DType, is_real: bool) -> None:
        self.work, self.real, self.tables = work, REAL[work], Tables(work)
        self.lanes = host.VECTOR_BYTES // self.real.itemsize
        self.starts_real = self._is_real = is_real and has_real_fft(ops)
        lengths = {n, *(op.length for op in ops)}
        self.plane = spread(max(int(natural_rows(own)[-1]) + 1 for own in lengths) * self.lanes, self.real)
        self._areas, self._instructions = 1, list[dict[str, Field]]()
        self._placed: dict[tuple[int, bytes], Field] = {}
        pending = list(ops)
        self.gather = self._gathering(pending, n)
        final = pending.pop() if pending and isinstance(pending[-1], Pick) else Pick(uniform(n))
        assert isinstance(final, Pick)
        #: The offsets of the real and the imaginary parts after a real FFT, and the factor that they need.
        self._spectrum: tuple[Array, Array] | None = None
        for op in pending:
            self._add(op)
        offsets, factors = self._spectrum or (self._at[:, None] + [0, self.plane], uniform(len(self._at)))
        self.scatter = End(offsets[final.positions], final.weight * factors[final.positions])
        largest = max(
            (radix for op in ops if isinstance(op, Fft) for radix in radices_of(op.length)), default=0
        )
        spare = 2 * largest * self.lanes * (largest > butterflies.LARGEST_UNROLLED)
        #: The real numbers in a panel.
        self.size = spread(2 * self.plane * self._areas + spare, self.real)

    def program(self) -> Record:
        common = {"size": self.size, "work": 2 * self.plane * self._areas}
        return joined(
            driver.INSTRUCTION, (record(driver.INSTRUCTION, **common, **own) for own in self._instructions)
        )

    def _rows(self, length: int, area: int = 0) -> Array:
        self._areas = max(self._areas, area + 1)
        return np.asarray(natural_rows(length) * self.lanes + 2 * self.plane * area)

    def _other_area(self) -> int:
        return int(self._at[0] < 2 * self.plane)

    def _gathering(self, pending: list[LineOp], n: int) -> End:
        """Let the first operation ride on the gather, if it takes each element once."""
        if isinstance(first := pending[0], Pick) and len(pending) > 1 and live_length(first.weight) == n:
            order = np.argsort(first.positions[:n])
            is_plain = not self._is_real or (first.weight[:n] == 1).all()
            if is_plain and np.array_equal(first.positions[order], np.arange(n)):
                self._at = self._rows(pending.pop(0).length)
                self._mix([], [self._at[n:]], [])
                return End(self._at[order], first.weight[order])
        self._at = self._rows(n)
        return End(self._at, uniform(n))

    def _add(self, op: LineOp) -> None:
        if isinstance(op, Fft):
            self._fft(op)
        elif isinstance(op, Pick):
            in_place, live = op.index is None and op.length == len(self._at), live_length(op.weight)
            target = self._at if in_place else self._rows(op.length, self._other_area())
            self._mix([self._at[op.positions[:live]]], [target[:live]], [op.weight[:live]])
            self._mix([], [target[live:]], [])
            self._at = target
        elif isinstance(op, Mirror):
            self._at = self._at[: op.length]
            self._mirror(op, self._at)
        elif isinstance(op, Stash):
            self._stash = self._rows(op.length, 2)
            self._mirror(op.mix, self._stash)
        elif isinstance(op, AddStash):
            self._mix([self._at, self._stash], [self._at], [uniform(op.length)] * 2)
        else:
            self._table(op)

    def _mirror(self, op: Mirror, target: Array) -> None:
        k = np.arange(op.length // 2 + 1)
        back = negation(op.length)[k]
        weights = [op.own[k], op.other[k], op.other[back], op.own[back]]
        self._mix([self._at[k], self._at[back]], [target[k], target[back]], weights)

    def _table(self, op: Table) -> None:
        """Store each group's weights together, row by row. Spare lanes repeat the last line's."""
        count = len(op.rows) // op.length
        lines = np.minimum(np.arange(round_up(count, self.lanes)), count - 1).reshape(-1, 1, self.lanes)
        order = np.argsort(self._at)
        if (key := (id(op.rows), order.tobytes())) not in self._placed:
            weights = op.rows[(lines * op.length + order[:, None]).ravel()]
            self._placed[key] = self.tables.add(weights, len(weights), len(weights))
        mix, rows = Mix(1, 1, by_lane=-1 if op.conjugate else 1), np.repeat(self._at[order], 2)
        self._emit_mix(mix, rows, op.length, lines.size * op.length, [self._placed[key]])

    def _mix(self, inputs: list[Array], outputs: list[Array], weights: list[Weights]) -> None:
        if count := len(order := np.argsort(outputs[0])):
            tables = [self.tables.add(own[order], count, count) for own in weights]
            rows = np.column_stack([*inputs, *outputs])[order]
            self._emit_mix(Mix(len(inputs), len(outputs), self._is_real), rows, count, count, tables)

    def _emit_mix(self, mix: Mix, rows: Array, count: int, size: int, tables: list[Field]) -> None:
        kernel = mix_kernel(self.real)
        fields: dict[str, Field] = {"function": Pointer(kernel.address, kernel), "kind": MIXES.index(mix)}
        fields |= {"imaginary": self.plane, "count": count, "rows": rows, "weight_size": size}
        self._instructions.append(fields | {f"weight{number}": own for number, own in enumerate(tables)})

    def _fft(self, op: Fft) -> None:
        area = int(self._at[0]) // (2 * self.plane)
        (places, is_kept), natural = reversed_rows(op.length), self._rows(op.length, area)
        scrambled = places * self.lanes + 2 * self.plane * area
        is_natural = np.array_equal(self._at, natural)
        if not is_natural and not np.array_equal(self._at, scrambled):  # as a longer FFT leaves them
            self._add(Pick(uniform(op.length), np.arange(op.length)))
            return self._fft(op)
        steps = list(passes(op.length, self._is_real))
        planes = (0, self.plane) if op.sign < 0 or self._is_real else (self.plane, 0)
        for step in steps if is_natural else steps[::-1]:
            kernel = butterflies.butterfly_kernel(self.real, step.radix)
            start = natural[0] + step.start * self.lanes
            fields: dict[str, Field] = {
                "function": Pointer(kernel.address, kernel),
                "kind": step.kind if is_natural else butterflies.IN_TIME,
                "real": start + planes[0],
                "imaginary": start + planes[1],
                "count": step.length // step.radix,
                "blocks": step.blocks,
                "pitch": step.length * self.lanes,
                "stride": step.stride * self.lanes,
                "radix": step.radix,
                "weight0": _twiddles(step.length, step.radix, self.work),
            }
            if step.radix > butterflies.LARGEST_UNROLLED:
                turns = _turns(step.radix, butterflies.outputs_at_once(step.kind), self.work)
                fields |= {"weight1": turns, "weight_size": 2 * turns.size}
            self._instructions.append(fields)
        self._at = scrambled if is_natural else natural
        if self._is_real and steps:
            # A conjugate is −i times the number with its parts exchanged.
            rows = np.where(is_kept, scrambled, scrambled[negation(op.length)])
            is_conjugate = is_kept == (op.sign > 0)
            offsets = rows[:, None] + self.plane * np.column_stack([is_conjugate, ~is_conjugate])
            self._spectrum = offsets, np.where(is_conjugate, -1j, 1)
