"""Newton's method on the match of a line with a chirp: |S| for S = Σ x·exp(−i(αu + βu²)), with |u| ≤ 1."""

import numpy as np

from .._support import Array

_MOST_STEPS = 60
#: Changes in log|S|: what its rounding can hide, and what a step of about 1e-9 radians gains.
_ROUNDING, _NEGLIGIBLE = 1e-13, 1e-19


def _moments(lines: Array, u: Array, point: Array) -> Array:
    """Return the sums of S's terms times u⁰ to u⁴."""
    terms = lines * np.exp(-1j * (point[:, :1] + point[:, 1:] * u) * u)
    sums = [terms.sum(axis=1)]
    for _ in range(4):
        terms *= u
        sums.append(terms.sum(axis=1))
    return np.stack(sums, axis=1)


def _step(sums: Array, point: Array, damping: Array, largest: float) -> tuple[Array, Array]:
    """Return a step up log|S| that keeps |β| within `largest`, and its gain to first order."""
    m1, m2, m3, m4 = (sums[:, 1:] / sums[:, :1]).T
    slope = np.stack([m1.imag, m2.imag], axis=1)
    aa, ab, bb = (m2 - m1 * m1).real, (m3 - m1 * m2).real, (m4 - m2 * m2).real  # minus the Hessian
    least = (aa + bb) / 2 - np.hypot((aa - bb) / 2, ab)
    shift = damping - 2 * np.minimum(least, 0)
    aa, bb = aa + shift, bb + shift
    free = (aa * slope[:, 1] - ab * slope[:, 0]) / (aa * bb - ab * ab)
    beta = np.clip(point[:, 1] + free, -largest, largest) - point[:, 1]
    step = np.stack([(slope[:, 0] - ab * beta) / aa, beta], axis=1)
    return step, (step * slope).sum(axis=1)


def climb(lines: Array, start: Array, u: Array, largest: float) -> tuple[Array, Array]:
    """Return the nearest maximum to each line's row (α, β) of `start`, where S is not 0; and S there."""
    point, sums = start.copy(), _moments(lines, u, start)
    damping, active = np.full(len(lines), 1e-4), np.arange(len(lines))
    for _ in range(_MOST_STEPS):
        step, gain = _step(sums[active], point[active], damping[active], largest)
        active, step = active[gain > _NEGLIGIBLE], step[gain > _NEGLIGIBLE]
        if not active.size:
            break
        trial = point[active] + step
        found = _moments(lines[active], u, trial)
        is_higher = np.abs(found[:, 0]) >= np.abs(sums[active, 0]) * (1 - _ROUNDING)
        point[active[is_higher]], sums[active[is_higher]] = trial[is_higher], found[is_higher]
        damping[active] = np.maximum(damping[active] * np.where(is_higher, 1 / 30, 100), 1e-14)
    return point, sums[:, 0]
