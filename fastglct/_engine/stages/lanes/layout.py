"""Compiles line operations into instructions on a panel, as a compiler assigns registers.

A panel holds one line in each vector lane. Offsets count real numbers from its start:

    area 0                              area 1, if needed      area 2, for a stash    spare rows, for
    [ real plane | imaginary plane ]    [ real | imaginary ]   [ real | imaginary ]   a large prime
      row 0, row 1, …, with a few gaps so that the rows of a butterfly do not share a set of the cache
      └ one register: element k of every line

`Layout` keeps the offset of each element, so rows seldom move only to be reordered. An FFT leaves its
digits reversed and the next takes them so, and the scatter reads them from wherever they lie.
An operation that cannot work in place writes to the other of areas 0 and 1.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._support import Array, DType, interned, round_up
from ...buffers import Pointer, spread
from ...kernels import host
from ...kernels.lanes import butterflies, driver, multiply
from ...kernels.lanes.mixes import MIXES, Mix, mix_kernel
from ...records import Field, Record, joined, record
from ...steps import negation, roots_of_unity
from ..line_ops import AddStash, Fft, Gather, LineOp, Mirror, Multiply, Stash, Table, Unpack
from ..stage import REAL
from ..tables import Tables
from ..weights import Weights, is_scale, live_length, live_places, uniform
from .ends import End, EndWithPass, with_pass
from .radices import (
    Butterflies,
    Radices,
    has_twiddles,
    natural_rows,
    passes,
    radices_of,
    reversed_rows,
    row_count,
    twiddles_of,
)

_STASH_AREA = 2


class _Pass(NamedTuple):
    """An instruction of butterflies, in the area that begins at `start`."""

    step: Butterflies
    start: int
    #: Exchanging the real and the imaginary parts, before and after, reverses the sign of a DFT.
    exchanges: bool

    @property
    def level(self) -> tuple[int, Radices]:
        return self.step.kind, self.step.radices


def _convolves(fft: Fft, following: Sequence[LineOp]) -> bool:
    """Whether a plain product and the inverse follow."""
    match following:
        case Gather(index=None) as middle, Fft() as back, *_:
            return middle.length == back.length == fft.length and back.sign == -fft.sign
    return False


def has_real_fft(ops: Sequence[LineOp], is_real: bool) -> bool:
    """Whether the line is real when it reaches the only FFT, and at most a `Gather` follows."""
    if not is_real:
        return isinstance(ops[0], Unpack)
    *before, last = ops[:-1] if isinstance(ops[-1], Gather) and len(ops) > 1 else ops
    return isinstance(last, Fft) and last.length > 1 and all(map(_keeps_real, before))


def _keeps_real(op: LineOp) -> bool:
    if isinstance(op, Multiply):
        return False
    weights = (op.same, op.mirrored) if isinstance(op, Mirror) else (getattr(op, "weight", None),)
    return all(isinstance(weight, np.ndarray) and not weight.imag.any() for weight in weights)


@interned
def _prime_roots(radix: int, height: int, work: DType) -> Array:
    """Return exp(2πi·tk/radix) for t, k ≥ 1, at [(k − 1) // height, t − 1, (k − 1) % height]."""
    outputs = np.arange(1, 1 + round_up(radix // 2, height)).reshape(-1, 1, height)
    return roots_of_unity(outputs * np.arange(1, 1 + radix // 2)[:, None], radix).astype(work)


class Layout:
    """The gather, instructions and scatter of some operations on lines of n, which may start out real.

    `take_passes` says of the gather and of the scatter whether it can do a pass of an FFT.
    """

    def __init__(
        self,
        ops: Sequence[LineOp],
        n: int,
        inner: int,
        work: DType,
        is_real: bool,
        take_passes: tuple[bool, bool],
    ) -> None:
        self._inner, self._operands = inner, 0
        self.work, self.real, self.tables = work, REAL[work], Tables(work)
        self.lanes = host.VECTOR_BYTES // self.real.itemsize
        self.starts_real = has_real_fft(ops, is_real)
        rows = max(row_count(self._radices(length)) for length in {n, *(op.length for op in ops)})
        #: The distance from a row's real parts to its imaginary ones.
        self.plane = spread(rows * self.lanes, self.real)
        self._areas, self._instructions = 1, list[dict[str, Field] | _Pass]()
        self._placed_tables: dict[tuple[int, bytes], Field] = {}
        #: The offset of each element of the line, after the instructions so far.
        self._offsets: Array
        #: After a real FFT: the offsets of each frequency's two parts, and the factor that it needs.
        self._half_spectrum: End | None = None

        pending = list(ops)
        #: Where the last FFT's instructions begin.
        self._fft_start = 0
        self.gather = (take_passes[0] and self._entry_with_pass(pending)) or self._entry(pending, n)
        ends_in_gather = pending and isinstance(pending[-1], Gather)
        last = pending.pop() if ends_in_gather else Gather(uniform(ops[-1].length))
        assert isinstance(last, Gather)
        final = pending[-1] if pending and take_passes[1] else None
        while pending:
            self._add(pending)
        self.scatter = self._exit_with_pass(last, final) or self._exit(last)
        if is_scale(given := self.gather.weights):  # the scatter multiplies anyway
            self.scatter = self.scatter._replace(weights=self.scatter.weights * given[:1].real)

        radices = [radix for op in ops if isinstance(op, Fft) for radix in self._radices(op.length)]
        prime = max((radix for radix in radices if radix not in butterflies.UNROLLED), default=0)
        #: The real numbers in a panel.
        self.size = spread(self._start_of(self._areas) + 2 * prime * self.lanes, self.real)

    def instructions(self) -> Record:
        common = {"size": self.size, "spare": self._start_of(self._areas)}
        every = (self._fields(own) if isinstance(own, _Pass) else own for own in self._instructions)
        records = (record(driver.INSTRUCTION, **common, **fields) for fields in every)
        return joined(driver.INSTRUCTION, records)

    def _radices(self, length: int) -> Radices:
        return radices_of(length, self.starts_real)

    def _start_of(self, area: int) -> int:
        return 2 * self.plane * area

    @property
    def _area(self) -> int:
        """Where the line is now."""
        return int(self._offsets[0]) // self._start_of(1)

    def _in_order(self, length: int, area: int = 0) -> Array:
        """Return the offsets of a line that lies in `natural_rows` in this area, which is then in use."""
        self._areas = max(self._areas, area + 1)
        return np.asarray(natural_rows(self._radices(length)) * self.lanes + self._start_of(area))

    def _entry(self, pending: list[LineOp], n: int) -> End:
        """Pop the first operation and let it ride on the gather, if it takes each element once."""
        if isinstance(first := pending[0], Unpack):
            self._offsets = self._in_order(pending.pop(0).length)
            self._clear(np.delete(self._offsets, first.places[first.places >= 0]))
            unread = self.plane  # a real FFT takes no imaginary part
            return End(np.append(self._offsets, unread)[first.places], first.weight)
        if isinstance(first, Gather) and len(pending) > 1:
            live = live_places(first.weight)
            order = live[np.argsort(first.positions[live])]
            can_weigh = (
                not self.starts_real or (first.weight[live] == 1).all()
            )  # a real gather has no weights
            if can_weigh and np.array_equal(first.positions[order], np.arange(n)):
                self._offsets = self._in_order(pending.pop(0).length)
                self._clear(np.delete(self._offsets, live))
                return End(self._offsets[order], first.weight[order])
        self._offsets = self._in_order(n)
        return End(self._offsets, uniform(n))

    def _entry_with_pass(self, pending: list[LineOp]) -> EndWithPass | None:
        """Let any `Gather` before an FFT, and that FFT's first pass, ride on the gather."""
        first, fft, *_ = pending if isinstance(pending[0], Gather) else [None, *pending]
        if self.starts_real or not isinstance(fft, Fft):
            return None
        radices = self._radices(fft.length)
        if len(radices) < 2 or radices[0] not in butterflies.UNROLLED:
            return None
        first = pending.pop(0) if first else Gather(uniform(fft.length))
        assert isinstance(first, Gather)
        self._offsets = self._in_order(fft.length)
        return with_pass(radices, fft.sign, self._offsets, first.positions, first.weight, self.work)

    def _exit_with_pass(self, last: Gather, fft: LineOp | None) -> EndWithPass | None:
        """Take the instructions of the last FFT's last pass back, and let it ride on the scatter."""
        final = self._instructions[-1] if self._instructions else None
        if self.starts_real or not isinstance(fft, Fft) or not isinstance(final, _Pass):
            return None
        places = np.full(fft.length, -1)
        places[last.positions] = np.arange(last.length)
        if final.step.radices[0] not in butterflies.UNROLLED or (places >= 0).sum() < last.length:
            return None
        for at in range(len(self._instructions) - 1, self._fft_start - 1, -1):
            if isinstance(own := self._instructions[at], _Pass) and own.level == final.level:
                del self._instructions[at]
        return with_pass(
            final.step.radices, fft.sign, self._offsets, places, last.weight[places.clip(0)], self.work
        )

    def _exit(self, last: Gather) -> End:
        """Let the last operation ride on the scatter, which has an offset for each part of a number."""
        if self._half_spectrum is None:
            offsets, factors = self._offsets[:, None] + [0, self.plane], uniform(len(self._offsets))
        else:
            offsets, factors = self._half_spectrum
        return End(offsets[last.positions], last.weight * factors[last.positions])

    def _add(self, pending: list[LineOp]) -> None:
        """Pop the next operation, or all three of a convolution, and add their instructions."""
        if isinstance(op := pending.pop(0), Fft):
            self._add_fft(op, pending)
        elif isinstance(op, Gather):
            self._add_gather(op)
        elif isinstance(op, Mirror):
            self._offsets = self._offsets[: op.length]
            self._add_mirror(op, self._offsets)
        elif isinstance(op, Stash):
            self._stash = self._in_order(op.length, _STASH_AREA)
            self._add_mirror(op.mix, self._stash)
        elif isinstance(op, AddStash):
            self._mix([self._offsets, self._stash], [self._offsets], [uniform(op.length)] * 2)
        elif isinstance(op, Multiply):
            self._add_multiply(op)
        else:
            assert isinstance(op, Table)
            self._add_table(op)

    def _add_gather(self, op: Gather) -> None:
        in_place, live = op.index is None and op.length == len(self._offsets), live_length(op.weight)
        target = self._offsets if in_place else self._in_order(op.length, 1 - self._area)
        self._mix([self._offsets[op.positions[:live]]], [target[:live]], [op.weight[:live]])
        self._clear(target[live:])
        self._offsets = target

    def _add_mirror(self, op: Mirror, target: Array) -> None:
        """Take k and −k together, as a 2 × 2 matrix, so that it can work in place."""
        k = np.arange(op.length // 2 + 1)
        back = negation(op.length)[k]
        weights = [op.same[k], op.mirrored[k], op.mirrored[back], op.same[back]]
        self._mix([self._offsets[k], self._offsets[back]], [target[k], target[back]], weights)

    def _add_table(self, op: Table) -> None:
        """Store the weights as [group of lines, row, lane]. Spare lanes repeat the last line's."""
        count = len(op.rows) // op.length
        lines = np.minimum(np.arange(round_up(count, self.lanes)), count - 1).reshape(-1, 1, self.lanes)
        order = np.argsort(self._offsets)
        if (key := (id(op.rows), order.tobytes())) not in self._placed_tables:  # its conjugate shares it
            weights = op.rows[(lines * op.length + order[:, None]).ravel()]
            self._placed_tables[key] = self.tables.add(weights, len(weights), len(weights))
        mix, offsets = Mix(1, 1, by_lane=-1 if op.conjugate else 1), np.repeat(self._offsets[order], 2)
        self._emit_mix(mix, offsets, op.length, lines.size * op.length, [self._placed_tables[key]])

    def _add_multiply(self, op: Multiply) -> None:
        self._offsets = self._offsets[: op.length]
        by_line = multiply.TRANSPOSED if self._inner == 1 else multiply.SIDE_BY_SIDE
        kernel = multiply.multiply_kernel(
            op.operand.dtype, by_line if op.operand.varies_by_line else multiply.SHARED
        )
        self._instructions.append(
            {
                "function": Pointer(kernel.address, kernel),
                "kind": is_scale(op.weight),
                "imaginary": self.plane,
                "count": op.length,
                "stride": self._inner,
                "rows": self._offsets.copy(),
                "weight0": self.tables.add(op.weight, op.length, op.length),
                "operand": self._operands,
                "operand_size": op.operand.size,
            }
        )
        self._operands += 1

    def _clear(self, offsets: Array) -> None:
        self._mix([], [offsets], [])

    def _mix(self, inputs: list[Array], outputs: list[Array], weights: list[Weights]) -> None:
        """Set outputs[i] to Σⱼ weights[i·len(inputs) + j]·inputs[j], in the order of the rows in memory."""
        if count := len(order := np.argsort(outputs[0])):
            tables = [self.tables.add(weight[order], count, count) for weight in weights]
            rows = np.column_stack([*inputs, *outputs])[order]
            self._emit_mix(Mix(len(inputs), len(outputs), self.starts_real), rows, count, count, tables)

    def _emit_mix(self, mix: Mix, rows: Array, count: int, size: int, tables: list[Field]) -> None:
        kernel = mix_kernel(self.real)
        fields: dict[str, Field] = {"function": Pointer(kernel.address, kernel), "kind": MIXES.index(mix)}
        fields |= {"imaginary": self.plane, "count": count, "rows": rows, "weight_size": size}
        self._instructions.append(fields | {f"weight{at}": table for at, table in enumerate(tables)})

    def _add_fft(self, op: Fft, following: list[LineOp]) -> None:
        """Use decimation in frequency if the line is in `natural_rows`, and in time if in `reversed_rows`."""
        radices, start = self._radices(op.length), self._start_of(self._area)
        (rows, is_computed), in_order = reversed_rows(radices), self._in_order(op.length, self._area)
        reversed_ = rows * self.lanes + start
        is_in_order = np.array_equal(self._offsets, in_order)
        if not is_in_order and not np.array_equal(self._offsets, reversed_):  # as a longer FFT leaves it
            self._add_gather(Gather(uniform(op.length), np.arange(op.length)))
            return self._add_fft(op, following)
        self._fft_start = len(self._instructions)
        first = int(isinstance(self.gather, EndWithPass) and not self._instructions)  # the gather did pass 0
        if is_in_order and radices and radices[-1] in butterflies.UNROLLED and _convolves(op, following):
            middle, _ = following.pop(0), following.pop(0)
            assert isinstance(middle, Gather)
            return self._add_convolution(op, middle, reversed_, first)
        steps = list(passes(radices, self.starts_real))[first:]
        if not is_in_order:
            steps = [step._replace(kind=butterflies.IN_TIME) for step in reversed(steps)]
        self._instructions += (_Pass(step, start, op.sign > 0 and not self.starts_real) for step in steps)
        self._offsets = reversed_ if is_in_order else in_order
        if self.starts_real:
            self._half_spectrum = self._completed(reversed_, is_computed, op.sign)

    def _add_convolution(self, fft: Fft, middle: Gather, spectrum: Array, first: int) -> None:
        """Do the FFT's last pass, the product and its inverse's first pass together, in registers.

        That instruction's first butterflies have the sign −1, and reversing their weights makes it +1.
        """
        radices, start, length = self._radices(fft.length), self._start_of(self._area), fft.length
        kernel, offsets = butterflies.convolution_kernel(self.real, radices[-1]), np.sort(spectrum)
        order = np.argsort(spectrum).reshape(-1, radices[-1])
        order = order[:, negation(radices[-1])] if fft.sign > 0 else order
        weights = self.tables.add(middle.weight[order.ravel()], length, length)
        for step in list(passes(radices, False, and_back=True))[first:]:
            is_back, real = step.kind == butterflies.IN_TIME, start + step.start * self.lanes
            if len(step.radices) > 1:
                self._instructions.append(_Pass(step, start, (fft.sign > 0) != is_back))
            elif is_back:
                self._instructions.append(
                    {
                        "function": Pointer(kernel.address, kernel),
                        "real": real,
                        "imaginary": real + self.plane,
                        "blocks": step.blocks,
                        "count": int(np.searchsorted(offsets, real)),
                        "weight0": weights,
                        "weight_size": length,
                    }
                )

    def _completed(self, offsets: Array, is_computed: Array, sign: int) -> End:
        """Read each frequency that a real FFT left out as the conjugate of its negative.

        The butterflies have the sign −1, so with +1 it is the others that are conjugated. A conjugate is −i
        times the number with its parts exchanged, and so needs only offsets and a factor.
        """
        rows = np.where(is_computed, offsets, offsets[negation(len(offsets))])
        is_conjugate = is_computed == (sign > 0)
        parts = rows[:, None] + self.plane * np.column_stack([is_conjugate, ~is_conjugate])
        return End(parts, np.where(is_conjugate, -1j, 1))

    def _fields(self, own: _Pass) -> dict[str, Field]:
        step, first_row, exchanges = own
        radix, count = step.radices[0], math.prod(step.radices[1:])
        kernel = butterflies.butterfly_kernel(self.real, radix)
        start = first_row + step.start * self.lanes
        fields: dict[str, Field] = {
            "function": Pointer(kernel.address, kernel),
            "kind": step.kind,
            "real": start + self.plane if exchanges else start,
            "imaginary": start if exchanges else start + self.plane,
            "count": count,
            "untwiddled": 1 if has_twiddles(step.radices) else count,
            "blocks": step.blocks,
            "pitch": radix * count * self.lanes,
            "stride": step.stride * self.lanes,
            "radix": radix,
            "weight0": twiddles_of(step.radices, self.work),
        }
        if radix not in butterflies.UNROLLED:
            roots = _prime_roots(radix, butterflies.outputs_at_once(step.kind), self.work)
            fields |= {"weight1": roots, "weight_size": 2 * roots.size}
        return fields
