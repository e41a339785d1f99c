"""Choosing the coefficients to keep, and recognising those that a conjugate partner implies."""

import numpy as np

from .._engine.steps import Fourier, negation
from .._support import Array
from .._transforms.transform import Transform, transform_record


def largest(magnitudes: Array, count: int) -> Array:
    """Return the ascending positions of each row's `count` largest values. Ties go to lower ones."""
    rows, size = magnitudes.shape
    threshold = np.partition(magnitudes, size - count, axis=1)[:, size - count, None]
    keep = magnitudes >= threshold
    surplus = np.count_nonzero(keep, axis=1) - count
    for row in np.flatnonzero(surplus):
        keep[row, np.flatnonzero(magnitudes[row] == threshold[row])[-surplus[row] :]] = False
    return np.asarray(
        np.flatnonzero(keep).reshape(rows, count) - size * np.arange(rows, dtype=np.int64)[:, None]
    )


def conjugate_partners(transform: Transform) -> Array | None:
    """Return the flat map p with y[p] = conj(y) for every real signal, if the transform has one."""
    partners, any_ring = np.zeros((), np.int64), False
    for chain in transform_record(transform).separable.blueprint.chains:
        steps = tuple(
            step for step in chain.steps if not (step.slots and step.is_real)
        )  # phases of 0 do nothing
        dft = (
            steps[0] if len(steps) == 1 and isinstance(steps[0], Fourier) and steps[0].kind == "dft" else None
        )
        if dft is None and not all(step.is_real for step in chain.steps):
            return None
        any_ring |= dft is not None
        partners = np.add.outer(
            partners * chain.n, np.arange(chain.n) if dft is None else negation(chain.n, dft.centred)
        )
    return partners.ravel() if any_ring else None


def kept_mask(indices: Array, size: int) -> Array:
    mask = np.zeros((len(indices), size), bool)
    np.put_along_axis(mask, indices, True, axis=1)
    return mask


def implied(indices: Array, mask: Array, partners: Array) -> Array:
    """Mark the kept coefficients whose partner is kept too, and comes earlier."""
    others = partners[indices]
    return np.asarray((others < indices) & np.take_along_axis(mask, others, axis=1))
