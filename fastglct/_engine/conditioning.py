"""How much a list of steps can magnify rounding errors."""

from collections.abc import Sequence

import numpy as np

from .._support import DType, argument
from .steps import Dense, Diagonal, Step

#: The largest condition number that we compute with: round trips then keep 7 and 3 digits.
_WORST = {np.dtype(np.complex128): 4e8, np.dtype(np.complex64): 1e4}


def condition(steps: Sequence[Step], n: int) -> float:
    """Estimate the worst ‖S‖·‖S⁻¹‖ of the whole product and of each matrix in it; 1 if all are unitary."""
    oblique: list[Step] = [step for step in steps if isinstance(step, Dense) and step.undo is not None]
    gains = (np.abs(step.values) for step in steps if isinstance(step, Diagonal))
    if not oblique and all(np.ptp(gain) < 1e-9 * gain[0] for gain in gains):
        return 1.0
    probes = np.random.default_rng(0).standard_normal((n, 4))

    def estimate(product: Sequence[Step]) -> float:
        there = back = probes
        for step, undo in zip(product, product[::-1], strict=True):
            there, back = step.apply(there), undo.inverse().apply(back)
        return float(np.linalg.norm(there) * np.linalg.norm(back) / np.linalg.norm(probes) ** 2)

    return max(map(estimate, [steps, *([step] for step in oblique)]))


def check_condition(estimate: float, work: DType) -> None:
    if not estimate <= _WORST[work]:
        remedy = "pass the signal in double precision" if work.itemsize == 8 else "use smaller chirp rates"
        raise ValueError(
            f"this transform is not unitary, and too ill-conditioned for {work}: its condition number is "
            f"about {estimate:.1e}, and the limit is {_WORST[work]:.0e}; {remedy} or, for a directed graph, "
            f"pass {argument('symmetrize', True)}"
        )
