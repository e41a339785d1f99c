"""How much a list of steps can magnify rounding errors."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._support import DType, InfeasibleError, argument
from ..steps import (
    Chirp,
    ComputedMatrix,
    Dense,
    Fourier,
    Phases,
    Rates,
    Step,
    apply_all,
    inverted,
    is_invertible,
    lengths,
    undone,
    with_rates,
)

#: The largest condition number that we compute with: round trips then keep 7 and 3 digits.
_WORST = {np.dtype(np.complex128): 4e8, np.dtype(np.complex64): 1e4}
_WORST_CHIRP = 1e8
_LARGEST_EXPONENT = 80  # exp of more overflows single precision
#: The powers of ten that the axes' gains may take together, which leaves the signal a range of its own.
GAIN_DIGITS = {np.dtype(np.complex128): 200, np.dtype(np.complex64): 25}
_LARGEST_ANGLE = 1e300


def _is_oblique(step: Step) -> bool:
    return isinstance(step, Dense) and step.undo is not None


def safe_rate(steps: Sequence[Step]) -> float:
    """Return a rate below which the steps are unitary and nothing overflows; 0 if they are not unitary."""
    phases = [own for step in steps if isinstance(step, Chirp) for own in step.phases]
    if any(_is_oblique(step) or not is_invertible(step) for step in steps):
        return 0
    if any(np.iscomplexobj(own.values) for own in phases):
        return 0
    if any(isinstance(step, Fourier) and not step.is_unitary for step in steps):
        return 0
    return _LARGEST_ANGLE / max([1.0, *(own.largest for own in phases)])


def _chirps(steps: Sequence[Step], rates: Rates) -> Iterator[tuple[Phases, float]]:
    for step, own in with_rates(steps, rates):
        if isinstance(step, Chirp):
            yield from zip(step.phases, map(float, own), strict=True)


def _spread(phases: Phases, rate: float) -> float:
    """Return the logarithm of a chirp's condition number."""
    return abs(rate) * (phases.growth[1] - phases.growth[0])


def log_gain(steps: Sequence[Step], rates: Rates) -> float:
    """Return the logarithm of the factor that scales every entry alike."""
    computed = (
        step.log_gain(own) for step, own in with_rates(steps, rates) if isinstance(step, ComputedMatrix)
    )
    return sum(computed) + sum(
        rate * own.growth[0] for own, rate in _chirps(steps, rates) if not _spread(own, 1)
    )


def check_rates(steps: Sequence[Step], rates: Rates) -> None:
    """Refuse a chirp that could not be undone in floating point."""
    for phases, rate in _chirps(steps, rates):
        if not math.isfinite(rate * phases.largest):
            raise InfeasibleError(f"a chirp rate or order of {rate:g} overflows; expected a smaller one")
        with np.errstate(over="ignore"):
            spread, largest = np.exp(_spread(phases, rate)), abs(rate) * max(map(abs, phases.growth))
        if spread > _WORST_CHIRP or (largest > _LARGEST_EXPONENT and _spread(phases, 1)):
            raise InfeasibleError(
                f"a chirp rate or order of {rate:g} would overflow or lose the signal on a basis that is "
                f"not unitary: its condition number is {spread:.1e} (limit {_WORST_CHIRP:.0e}) and its "
                f"largest gain is exp({largest:.3g}); use a smaller rate or, for a directed graph, pass "
                f"{argument('symmetrize', True)} to use (A + A.T) / 2"
            )


def condition(steps: Sequence[Step], rates: Rates, n: int) -> float:
    """Estimate the worst ‖S‖·‖S⁻¹‖ of the whole product and of each matrix in it; 1 if all are unitary.

    A step with no inverse is left out, and the runs between such steps are judged one by one.
    """
    worst, slot = 1.0, 0
    for can_undo, group in itertools.groupby(steps, is_invertible):
        run = list(group)
        own = rates[slot : (slot := slot + sum(step.slots for step in run))]
        worst = float(np.maximum(worst, _condition(run, own, n))) if can_undo else worst
        n = lengths(run, n)[-1]
    return worst


def _condition(steps: Sequence[Step], rates: Rates, n: int) -> float:
    oblique = list(filter(_is_oblique, steps))
    if not oblique and all(_spread(*chirp) < 1e-9 for chirp in _chirps(steps, rates)):
        return 1.0
    probes = np.random.default_rng(0).standard_normal((n, 4))

    def estimate(product: Sequence[Step], own: Rates = ()) -> float:
        there = apply_all(product, own, probes)
        back = apply_all(inverted(product), undone(own), probes)
        return float(np.linalg.norm(there) * np.linalg.norm(back) / np.linalg.norm(probes) ** 2)

    return max([estimate(steps, rates), *(estimate([step]) for step in oblique)])


def gain_digits(log_gains: Sequence[float]) -> float:
    return sum(map(abs, log_gains)) / math.log(10)


def check_gains(log_gains: Sequence[float], work: DType) -> None:
    if (digits := gain_digits(log_gains)) > GAIN_DIGITS[work]:
        remedy = "pass the signal in double precision, or " * (work.itemsize == 8)
        raise InfeasibleError(
            f"this transform's change of spacing scales a signal by {digits:.0f} powers of ten, and the "
            f"limit for {work} is {GAIN_DIGITS[work]}; {remedy}choose units in which the spacings are closer"
        )


def check_condition(estimate: float, work: DType) -> None:
    if not estimate <= _WORST[work]:
        remedy = "pass the signal in double precision" if work.itemsize == 8 else "use smaller chirp rates"
        raise InfeasibleError(
            f"this transform is not unitary, and too ill-conditioned for {work}: its condition number is "
            f"about {estimate:.1e}, and the limit is {_WORST[work]:.0e}; {remedy} or, for a directed graph, "
            f"pass {argument('symmetrize', True)}"
        )
