"""Complex arithmetic on pairs of registers, and the DFT of a few of them, for code that is being emitted."""

import copy
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..simd import Memory, Simd

#: A register of real parts, and one of imaginary parts. None is known to be zero, and costs nothing.
Number = tuple[Any, Any]


class Numbers:
    """Emits arithmetic on `Number`s."""

    def __init__(self, simd: Simd) -> None:
        self.simd, self.builder = simd, simd.builder

    def _sum(self, a: Any, b: Any) -> Any:
        return a if b is None else b if a is None else self.builder.fadd(a, b)

    def _negative(self, a: Any) -> Any:
        return None if a is None else self.builder.fneg(a)

    def _fma(self, a: Any, factor: Any, total: Any) -> Any:
        if a is None or factor is None:
            return total
        return self.builder.fmul(a, factor) if total is None else self.simd.fma(a, factor, total)

    def plus(self, a: Number, b: Number) -> Number:
        return self._sum(a[0], b[0]), self._sum(a[1], b[1])

    def minus(self, a: Number, b: Number) -> Number:
        return self.plus(a, self.turned(b, 2))

    def turned(self, a: Number, quarters: int) -> Number:
        """Multiply by a power of −i."""
        return self.turned((a[1], self._negative(a[0])), quarters - 1) if quarters % 4 else a

    def times(self, a: Number, weight: Number | None, total: Number = (None, None)) -> Number:
        """Return total + a·weight. No weight is 1."""
        if weight is None:
            return self.plus(total, a)
        real = self._fma(a[0], weight[0], self._fma(self._negative(a[1]), weight[1], total[0]))
        return real, self._fma(a[1], weight[0], self._fma(a[0], weight[1], total[1]))

    def _real(self, value: float) -> Number:
        return self.simd.vector([value] * self.simd.lanes), None

    def _rotated(self, a: Number, k: int, n: int) -> Number:
        """Multiply by exp(−2πi·k/n)."""
        quarters, rest = divmod(4 * k, n)
        if 2 * rest == n:
            a = self.times(self.plus(a, self.turned(a, 1)), self._real(math.sqrt(0.5)))
        elif rest:
            cosine, sine = _turn(rest, 4 * n)
            a = self.times(a, (self._real(cosine)[0], self._real(-sine)[0]))
        return self.turned(a, quarters)

    def dft(self, x: Sequence[Number]) -> list[Number]:
        n = len(x)
        if n <= 2:
            return [self.plus(*x), self.minus(*x)] if n == 2 else list(x)
        p = 4 if n % 4 == 0 and n > 4 else next(p for p in range(2, n + 1) if n % p == 0)
        if p == n:
            return self._dft_of_five(x) if n == 5 else self._odd_dft(x)
        q = n // p
        if math.gcd(p, q) == 1:  # Good's mapping needs no twiddles
            parts = [self.dft([x[(q * t + p * j) % n] for t in range(p)]) for j in range(q)]
            rows = [self.dft([part[k] for part in parts]) for k in range(p)]
            return [rows[k % p][k % q] for k in range(n)]
        parts = [self.dft(x[j::q]) for j in range(q)]
        rows = [self.dft([self._rotated(parts[j][k], j * k, n) for j in range(q)]) for k in range(p)]
        return [rows[k % p][k // p] for k in range(n)]

    def dft_in_halves(
        self, n: int, load: Callable[[int], Number], store: Callable[[int, Number], None]
    ) -> None:
        """Emit a DFT of even length whose inputs alone would fill the registers. It may be in place.

        The even outputs come from the sums x[t] + x[t + n/2], and the odd ones from the differences. Loading
        the inputs once for each is quicker than spilling them.
        """
        half, differences = n // 2, {}
        evens = self.dft([self.plus(load(t), load(t + half)) for t in range(half)])
        self.simd.forget_memory()
        for t in sorted(range(half), key=lambda t: t % 2 and (t + half) % 2):
            differences[t] = self.minus(load(t), load(t + half))
            for k in t, t + half:
                if k % 2 == 0:
                    store(k, evens[k // 2])
        odds = self.dft([differences.get(t, (None, None)) for t in range(n)])
        for k in range(1, n, 2):
            store(k, odds[k])

    def _odd_dft(self, x: Sequence[Number]) -> list[Number]:
        n, y = len(x), list(x)
        pairs = [(self.plus(x[t], x[-t]), self.minus(x[t], x[-t])) for t in range(1, n // 2 + 1)]
        for k, (pair_sum, _) in enumerate(pairs, 1):
            even, odd = x[0], (None, None)
            for t, (total, difference) in enumerate(pairs, 1):
                cosine, sine = _turn(t * k, n)
                even = self.times(total, self._real(cosine), even)
                odd = self.times(difference, self._real(sine), odd)
            y[0], (y[k], y[-k]) = self.plus(y[0], pair_sum), self.opposites(even, odd)
        return y

    def _dft_of_five(self, x: Sequence[Number]) -> list[Number]:
        """Winograd's form, from cos θ + cos 2θ = −½. With sin θ factored out, it fits 16 registers."""
        (cosine1, sine1), (cosine2, sine2) = _turn(1, 5), _turn(2, 5)
        sum1, difference1 = self.plus(x[1], x[4]), self.minus(x[1], x[4])
        sum2, difference2 = self.plus(x[2], x[3]), self.minus(x[2], x[3])
        total, spread = self.plus(sum1, sum2), self.minus(sum1, sum2)
        y, middle = [self.plus(x[0], total), *x[1:]], self.times(total, self._real(-0.25), x[0])
        ratio, scale = self._real(sine2 / sine1), self._real(sine1)
        odds = (
            self.times(difference2, ratio, difference1),
            self.times(difference1, ratio, self.turned(difference2, 2)),
        )
        for k, odd in enumerate(odds, 1):
            even = self.times(self.turned(spread, 2 * k - 2), self._real((cosine1 - cosine2) / 2), middle)
            y[k], y[-k] = (self.times(self.turned(odd, quarters), scale, even) for quarters in (1, 3))
        return y

    def opposites(self, even: Number, odd: Number) -> tuple[Number, Number]:
        """Return the outputs at k and −k, from the sums with cosines and with sines."""
        return self.plus(even, self.turned(odd, 1)), self.plus(even, self.turned(odd, 3))

    def weight(self, table: Memory, at: Any) -> Number:
        """Broadcast an element of a complex table."""
        return table.broadcast(self.simd.offset(0, (at, 2))), table.broadcast(self.simd.offset(1, (at, 2)))

    def weight_readers(
        self, table: Memory, is_scale: Any, is_one: bool = False
    ) -> Iterator[Callable[[Any], Number | None]]:
        """Branch on whether all weights are one real number, and yield in each how to read the k-th."""
        with self.builder.if_else(self.simd.less(0, is_scale)) as (scaled, weighted):
            with scaled:
                scale = None if is_one else (self.weight(table, 0)[0], None)
                yield lambda _: scale
            with weighted:
                yield functools.partial(self.weight, table)


def _turn(k: int, n: int) -> tuple[float, float]:
    """Return the cosine and the sine of 2πk/n, from an angle of at most π/4."""
    quarters = (8 * k + n) // (2 * n)
    angle = math.pi / 2 * (4 * k - quarters * n) / n
    value = complex(math.cos(angle), math.sin(angle)) * (1, 1j, -1, -1j)[quarters % 4]
    return value.real, value.imag


class Panel:
    """The rows of a panel, whose two planes begin at these offsets."""

    def __init__(self, memory: Memory, real: Any, imaginary: Any) -> None:
        self.memory, self.simd = memory, memory.simd
        self._planes = [(memory, real), (memory, imaginary)]

    @property
    def real(self) -> Memory:
        """The memory, counted from the plane of real parts."""
        memory, plane = self._planes[0]
        return memory.shifted(self.simd.offset(plane))

    def from_row(self, start: Any) -> "Panel":
        """Return the rows from that offset on, for a loop that reads many at fixed distances from it."""
        moved = copy.copy(self)
        moved._planes = [  # noqa: SLF001
            (memory.from_component(self.simd.offset(plane, (start, 1))), 0) for memory, plane in self._planes
        ]
        return moved

    def load(self, at: Any, is_real: bool = False) -> Number:
        parts = (
            memory.load(self.simd.offset(plane, (at, 1)), self.simd.lanes) for memory, plane in self._planes
        )
        return next(parts), None if is_real else next(parts)

    def store(self, at: Any, value: Number, is_real: bool = False) -> None:
        for (memory, plane), part in list(zip(self._planes, value, strict=True))[: 2 - is_real]:
            memory.store(self.simd.offset(plane, (at, 1)), self.simd.zero if part is None else part)
