"""A block of signals as bytes, within a bound on each signal's error, and back.

Everything is computed in double precision, on each signal scaled by a power of two. The encoder
reconstructs as the decoder will, and measures the true error, so no transform need be unitary.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine.kernels.quantiser import quantise_kernel, restore_kernel
from .._engine.operator import Operator
from .._support import Array, DType, InfeasibleError, argument, lazy
from . import entropy
from .portability import AMPLE, LOOSEST

_EPSILON = float(np.finfo(float).eps)
#: The least and the most of the bound that is left for a basis that another host rebuilds differently.
SPARE, _MOST_SPARE = 2e-4, 0.01
#: How far that may move a value that is then rounded to a whole number.
_PIXEL_SLACK = 2.0**-7
_ROUNDS, _ROUNDS_TO_COME_CLOSE, _CLOSE = 20, 8, 0.97
#: Steps to try, as multiples of a largest error. At the last, the corrections carry the whole signal.
_COARSENESS = (1.5, 2.3, 3.5, 6.0, math.inf)


@dataclass(frozen=True)
class Bound:
    """`name` is "target_nrms" or "max_error"."""

    name: str
    value: float
    #: Whether the signal is of integers, and the bound must hold too if the result is rounded to them.
    is_for_pixels: bool = False

    @property
    def is_pointwise(self) -> bool:
        return self.name == "max_error"

    def __str__(self) -> str:
        return argument(self.name, self.value)


@dataclass(frozen=True)
class Encoded:
    data: bytes
    nonzero: int
    #: The largest difference in the probe at which every signal keeps its bound.
    tolerance: float


@dataclass(frozen=True)
class _Prepared:
    """Signals less their offsets, with their coefficients, and the errors that they may have."""

    side: Array
    centred: Array
    coefficients: Array
    allowed: Array
    tolerance: float


def _parts(values: Array) -> Array:
    """View rows of real or complex numbers as rows of reals."""
    return values.view(np.float64)


def _norms(values: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", _parts(values), _parts(values))))


def _peaks(values: Array) -> Array:
    return np.asarray(np.maximum(_parts(values).max(axis=1), -_parts(values).min(axis=1)))


def _lost_in_conversion(given: Array, converted: Array, bound: Bound) -> Array:
    """Return how far each row moved, in the bound's norm, as double precision has only 53 bits."""
    if given.dtype.kind not in "iu" or given.itemsize < 8:
        return np.zeros(len(given))
    given = np.ascontiguousarray(given).reshape(converted.shape)
    low = given % 2048
    moved = (given - low).astype(np.float64) - converted + low  # each step is exact
    return _peaks(moved) if bound.is_pointwise else _norms(moved) * (given != given[:, :1]).any(axis=1)


class Codec:
    """For signals that are returned as `dtype`. Threads may share it, as it only caches constants."""

    def __init__(
        self, operator: Operator, dtype: DType, partners: Array | None, exposure: dict[int, float]
    ) -> None:
        self.exposure = exposure
        self.forward, self.inverse, self.dtype = operator, operator.inverse(), dtype
        self.shape, self.size = operator.shape, math.prod(operator.shape)
        self.double = np.result_type(dtype, np.float64)
        self.spectral = operator.result_type(self.double)
        #: A conjugate pair is stored as one real part and one imaginary part: Re(conj(weight)·y).
        self.weights = None
        if partners is not None:
            self.weights = np.choose(np.sign(partners - np.arange(self.size)) + 1, [1j * 2**0.5, 1, 2**0.5])
        self.reals = 2 if self.spectral.kind == "c" and partners is None else 1
        fields = [("exponent", "<i2"), ("step", "<f4"), ("shift", "i1"), ("correction", "<f4")]
        self.side = np.dtype([*fields, ("offset", self.double.newbyteorder("<"))])

    def _apply(self, operator: Operator, rows: Array, workers: int) -> Array:
        axes = tuple(range(1, len(self.shape) + 1))
        return operator.apply(rows.reshape(-1, *self.shape), axes, None, workers).reshape(len(rows), -1)

    @lazy
    def _constant(self) -> Array:
        return self._apply(self.forward, np.ones((1, self.size), self.double), 1)

    def _synthesise(self, levels: Array, steps: Array, shifts: Array, workers: int) -> Array:
        values = np.empty(levels.shape)
        restore_kernel()(levels, np.array(steps, np.float64), np.array(shifts), values)
        spectrum = values.view(self.spectral) if self.weights is None else values * self.weights
        signals = self._apply(self.inverse, spectrum, workers)
        return signals if self.double.kind == "c" else np.ascontiguousarray(signals.real)

    def _moves_a_value(self, x: Array) -> Array:
        """Return how far a unit difference in the probe can move one value: as far as its whole line."""
        moved = np.zeros(len(x))
        for axis, gain in self.exposure.items():
            lines = np.abs(x) if x.dtype.kind == "c" else x
            lines = lines.reshape(len(x), math.prod(self.shape[:axis]), self.shape[axis], -1)
            moved += gain * np.sqrt(np.einsum("sonj,sonj->soj", lines, lines).max(axis=(1, 2)))
        return moved

    def _prepare(self, signals: Array, bound: Bound, workers: int) -> _Prepared:
        x, side = (
            np.array(signals, self.double, order="C").reshape(len(signals), -1),
            np.zeros(len(signals), self.side),
        )
        if not np.isfinite(peaks := _peaks(x)).all():
            raise FloatingPointError
        peaks, exponents = np.frexp(peaks)
        lost = np.ldexp(_lost_in_conversion(signals, x, bound), -exponents)
        np.ldexp(_parts(x), -exponents[:, None], out=_parts(x))
        first, whole = x[:, :1].copy(), _norms(x)
        x -= first  # so that a constant becomes exactly zero
        means = x.mean(axis=1, keepdims=True)
        x -= means
        spread = _norms(x)
        sizes = (peaks * 2**0.5, peaks * 2**0.5) if bound.is_pointwise else (whole, spread)
        # How far a unit difference in the probe can move the result: in one value, and in the bound's norm.
        each = self._moves_a_value(x) if bound.is_pointwise or bound.is_for_pixels else 0 * spread
        reach = each if bound.is_pointwise else sum(self.exposure.values()) * spread
        allowed, spare = self._allowed(bound, exponents, spread, lost, reach, *sizes)
        tolerance = 1 / max(1 / LOOSEST, (reach / spare).max())
        if bound.is_for_pixels and not bound.is_pointwise:
            tolerance = 1 / max(1 / tolerance, np.ldexp(each, exponents).max() / _PIXEL_SLACK)
        # A round offset takes fewer bytes.
        unit = np.exp2(np.frexp(allowed / (1 if bound.is_pointwise else math.sqrt(self.size)))[1] - 4.0)[
            :, None
        ]
        offsets = np.where(spread[:, None] > 0, np.round((first + means) / unit) * unit, first)
        x += first - offsets + means
        y = self._apply(self.forward, x, workers)
        # Where constants are not sparse, taking a small mean off would spread it over every coefficient.
        with_offset = y + offsets * self._constant
        is_idle = np.abs(_parts(with_offset)).sum(axis=1) < np.abs(_parts(y)).sum(axis=1)
        is_idle &= np.abs(offsets[:, 0]) * math.sqrt(self.size) < 2 * spread
        if is_idle.any():
            y[is_idle], x[is_idle], offsets[is_idle] = with_offset[is_idle], x[is_idle] + offsets[is_idle], 0
        side["exponent"], side["offset"] = exponents, offsets[:, 0]
        coefficients = (
            _parts(y) if self.weights is None else np.ascontiguousarray((y * self.weights.conj()).real)
        )
        return _Prepared(side, x, coefficients, allowed, float(tolerance))

    def _allowed(
        self,
        bound: Bound,
        exponents: Array,
        spread: Array,
        lost: Array,
        reach: Array,
        whole: Array,
        varying: Array,
    ) -> tuple[Array, Array]:
        """Return each scaled signal's bound, less all that any host can add; and the part left for its basis.

        `whole` is a signal's size in the bound's norm, and `varying` that of what is transformed.
        """
        precision, count = np.finfo(self.dtype), 1 if bound.is_pointwise else math.sqrt(self.size)
        with np.errstate(over="ignore"):
            stated = (
                np.ldexp(bound.value, -exponents) if bound.is_pointwise else bound.value * (spread - lost)
            )
        stated = np.minimum(stated, 8 * count)  # zeros are within that
        rounding = precision.eps / 2 * (whole + stated) + count * np.ldexp(
            float(precision.smallest_subnormal), -exponents
        )
        arithmetic = _EPSILON * (2 * whole + 64 * self.forward.condition * varying)
        # The signal is now representable, so rounding to its type at most doubles an error.
        left = np.maximum(stated - lost - rounding, (stated - lost) / 2)
        spare = np.clip(AMPLE * reach, SPARE * left, _MOST_SPARE * left)
        allowed = left - spare - arithmetic
        is_too_fine = (stated < lost) | (spread > 0) & ((stated < rounding / 2) | (allowed < arithmetic))
        if (is_too_fine & (lost > 0)).any():
            raise InfeasibleError(
                f"{bound} cannot be met, as these integers pass 2**53 and float64 rounds them; subtract an "
                "offset first, or allow a larger error"
            )
        if is_too_fine.any():
            least = bound.value * np.max(
                np.maximum(rounding / 2, 4.5 * arithmetic)[is_too_fine]
                / np.maximum(stated[is_too_fine], 1e-300)
            )
            remedy = " or pass the signal in double precision" * (precision.bits < 64)
            raise InfeasibleError(
                f"{bound} is finer than {self.dtype} can hold for this signal and transform; allow about "
                f"{1.1 * least:.1e} or more{remedy}"
            )
        return np.where(spread > 0, allowed, 1.0), np.where(spread > 0, spare, 1.0)

    def _quantise(
        self, coefficients: Array, squared_errors: Array, steps: Array
    ) -> tuple[Array, Array, Array]:
        """Return the levels, steps and shifts. A step of 0 is searched for, to suit the error."""
        levels, shifts = np.empty(coefficients.shape, np.int64), np.empty(len(steps), np.int8)
        smallest = np.maximum(_norms(coefficients) * 2.0**-60, 1e-30)  # within int64 and float32
        quantise_kernel()(coefficients, squared_errors, smallest, steps, shifts, levels)
        return levels, steps, shifts

    def _to_norm(self, given: _Prepared, bound: Bound, workers: int) -> Array:
        """Return levels whose true error is just within each signal's bound."""
        side, count = given.side, len(given.side)
        is_halved = self.reals == 2 and self.double.kind == "f"  # the imaginary half of the error is dropped
        is_predictable = self.forward.condition == 1 and not is_halved and not bound.is_for_pixels
        budgets = (given.allowed * self.forward.gain) ** 2 * (2 if is_halved else 1) * (1 - 1e-6)
        best = np.full(count, -1.0)
        close = min(_CLOSE, 1 - 1.2 / math.sqrt(max(self.size, 4)))  # the error of few values is erratic
        result, active = np.empty(given.coefficients.shape, np.int64), np.arange(count)
        for attempt in range(_ROUNDS):
            rows: Any = active if attempt else slice(None)
            levels, steps, shifts = self._quantise(
                given.coefficients[rows], budgets[rows], np.zeros(len(active))
            )
            errors = self._synthesise(levels, steps, shifts, workers)
            errors -= given.centred[rows]
            sizes = _norms(errors)
            if bound.is_for_pixels:
                exponents = side["exponent"][rows]
                steps_off = np.floor(np.abs(np.ldexp(errors, exponents[:, None])) + 0.5 + _PIXEL_SLACK)
                sizes = np.maximum(sizes, np.ldexp(_norms(steps_off), -exponents))
            used = (sizes / given.allowed[rows]) ** 2
            is_better = (used <= 1) & (used > best[rows])
            kept = active[is_better]
            result[kept], best[kept] = levels[is_better], used[is_better]
            side["step"][kept], side["shift"][kept] = steps[is_better], shifts[is_better]
            budgets[rows] /= np.maximum(used, 0.1) * 1.012 ** (1 + attempt**2 / 2 * (best[rows] < 0))
            wanted = 0 if is_predictable else (close, close**2, 0)[(attempt + 1) // _ROUNDS_TO_COME_CLOSE]
            active = active[(best[rows] < wanted) & ((best[rows] < 0) | levels.any(axis=1))]
            if not active.size:
                return result
        raise InfeasibleError(
            f"{bound} cannot be met, as this transform magnifies rounding errors beyond it; allow a "
            "larger error"
        )

    def _to_each_value(self, given: _Prepared, coarseness: float, workers: int) -> tuple[Array, Array]:
        """Return the coefficients' levels, and corrections for the values that are still too far off."""
        side, residual = given.side, given.centred
        levels = np.zeros(given.coefficients.shape, np.int64)
        if math.isfinite(coarseness):
            levels, side["step"], side["shift"] = self._quantise(
                given.coefficients, given.allowed, coarseness * self.forward.gain * given.allowed
            )
            residual = residual - self._synthesise(levels, side["step"], side["shift"], workers)
        fractions, exponents = np.frexp(given.allowed * (2**0.5 if self.double.kind == "c" else 2))
        side["correction"] = np.ldexp(np.floor(fractions * 4096) / 4096, exponents)
        corrections = np.rint(_parts(residual) / side["correction"].astype(np.float64)[:, None])
        if self.double.kind == "c":
            corrections.view(self.double)[np.abs(residual) <= given.allowed[:, None]] = 0
        return levels, corrections.astype(np.int64)

    def encode(self, signals: Array, bound: Bound, coarseness: float, workers: int) -> Encoded:
        """Raises `FloatingPointError` if a signal is not finite."""
        given = self._prepare(signals, bound, workers)
        if bound.is_pointwise:
            layers = self._to_each_value(given, coarseness, workers)
        else:
            layers = self._to_norm(given, bound, workers), np.zeros((1, self._widths[1]), np.int64)
        planes = entropy.planes(given.side)
        parts = [
            entropy.encode_integers(own.reshape(-1, width))
            for own, width in zip(layers, self._widths, strict=True)
        ]
        data = entropy.framed(
            [entropy.deflated(planes if len(signals) > 200 else [b"".join(planes)]), *parts]
        )
        return Encoded(data, int(np.count_nonzero(layers[0])), given.tolerance)

    def best_coarseness(self, sample: Array, bound: Bound, workers: int) -> float:
        """Coarser coefficients need more corrections, and the best balance depends on the data."""
        return (
            min(_COARSENESS, key=lambda own: len(self.encode(sample, bound, own, workers).data))
            if bound.is_pointwise
            else 0
        )

    @property
    def _widths(self) -> tuple[int, int]:
        return self.shape[-1] * self.reals, self.shape[-1] * self.double.itemsize // 8

    def decode(self, data: Any, count: int, workers: int) -> Array:
        parts = list(entropy.frames(data))
        if len(parts) != 3:
            raise ValueError(entropy.DAMAGED)
        side, rows = (
            entropy.from_planes(entropy.inflated(parts[0], count * self.side.itemsize), self.side),
            count * self.size // self.shape[-1],
        )
        if not all(np.isfinite(side[name]).all() for name in ("step", "correction", "offset")):
            raise ValueError(entropy.DAMAGED)
        levels = entropy.decode_integers(parts[1], (rows, self._widths[0])).reshape(count, -1)
        x = self._synthesise(levels, side["step"], side["shift"], workers)
        parts_of_x = _parts(x)
        if len(parts[2]):
            corrections = entropy.decode_integers(parts[2], (rows, self._widths[1])).reshape(count, -1)
            parts_of_x += corrections * side["correction"].astype(np.float64)[:, None]
        x += side["offset"][:, None]
        with np.errstate(over="ignore"):
            np.ldexp(parts_of_x, side["exponent"][:, None], out=parts_of_x)
        if (
            side["exponent"].max() > np.finfo(self.dtype).maxexp - 8
        ):  # an error must not carry a value to infinity
            np.clip(parts_of_x, np.finfo(self.dtype).min, np.finfo(self.dtype).max, out=parts_of_x)
        return x.astype(self.dtype, copy=False).reshape(count, *self.shape)
