"""How much a list of steps can magnify rounding errors."""

from collections.abc import Sequence

import numpy as np

from ..._support import DType, InfeasibleError, argument
from ..steps import Chirp, Dense, Rates, Step, apply_all, undone, with_rates

#: The largest condition number that we compute with: round trips then keep 7 and 3 digits.
_WORST = {np.dtype(np.complex128): 4e8, np.dtype(np.complex64): 1e4}
_WORST_CHIRP = 1e8
_LARGEST_EXPONENT = 80  # exp of more overflows single precision
_LARGEST_ANGLE = 1e300


def _is_oblique(step: Step) -> bool:
    return isinstance(step, Dense) and step.undo is not None


def safe_rate(steps: Sequence[Step]) -> float:
    """Return a rate below which the steps are unitary and nothing overflows; 0 if they are not unitary."""
    phases = [own.values for step in steps if isinstance(step, Chirp) for own in step.phases]
    if any(map(_is_oblique, steps)) or any(map(np.iscomplexobj, phases)):
        return 0
    return _LARGEST_ANGLE / max([1.0, *(float(np.abs(own).max()) for own in phases)])


def check_rates(steps: Sequence[Step], rates: Rates) -> None:
    """Refuse a chirp that could not be undone in floating point."""
    for step, own in with_rates(steps, rates):
        for phases, rate in zip(step.phases if isinstance(step, Chirp) else (), own, strict=False):
            with np.errstate(over="ignore", invalid="ignore"):
                exponents = 1j * rate * phases.values
                spread, largest = np.exp(np.ptp(exponents.real)), np.abs(exponents.real).max()
            if not np.isfinite(exponents).all():
                raise InfeasibleError(f"a chirp rate or order of {rate:g} overflows; expected a smaller one")
            if spread > _WORST_CHIRP or largest > _LARGEST_EXPONENT:
                raise InfeasibleError(
                    f"a chirp rate or order of {rate:g} would overflow or lose the signal on a basis that is "
                    f"not unitary: its condition number is {spread:.1e} (limit {_WORST_CHIRP:.0e}) and its "
                    f"largest gain is exp({largest:.3g}); use a smaller rate or, for a directed graph, pass "
                    f"{argument('symmetrize', True)} to use (A + A.T) / 2"
                )


def condition(steps: Sequence[Step], rates: Rates, n: int) -> float:
    """Estimate the worst ‖S‖·‖S⁻¹‖ of the whole product and of each matrix in it; 1 if all are unitary."""
    oblique = list(filter(_is_oblique, steps))
    gains = (np.abs(step.values(own)) for step, own in with_rates(steps, rates) if isinstance(step, Chirp))
    if not oblique and all(np.ptp(gain) < 1e-9 * gain[0] for gain in gains):
        return 1.0
    probes = np.random.default_rng(0).standard_normal((n, 4))

    def estimate(product: Sequence[Step], own: Rates = ()) -> float:
        there = apply_all(product, own, probes)
        back = apply_all([step.inverse() for step in product[::-1]], undone(own), probes)
        return float(np.linalg.norm(there) * np.linalg.norm(back) / np.linalg.norm(probes) ** 2)

    return max([estimate(steps, rates), *(estimate([step]) for step in oblique)])


def check_condition(estimate: float, work: DType) -> None:
    if not estimate <= _WORST[work]:
        remedy = "pass the signal in double precision" if work.itemsize == 8 else "use smaller chirp rates"
        raise InfeasibleError(
            f"this transform is not unitary, and too ill-conditioned for {work}: its condition number is "
            f"about {estimate:.1e}, and the limit is {_WORST[work]:.0e}; {remedy} or, for a directed graph, "
            f"pass {argument('symmetrize', True)}"
        )
