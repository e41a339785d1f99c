"""What another host's eigensolver may give differently, and when a file must therefore carry it."""

import copy
import math

import numpy as np

from .._engine.steps import Dense
from .._graphs.angles import schur_eigenvectors
from .._graphs.bases import PeriodicBasis, UnitaryBasis, from_matrix
from .._graphs.factor import Factor, factor_record, from_record
from .._graphs.pivot import ANGLE_GAP, EIGENVALUE_GAP
from .._graphs.record import FactorRecord
from .._support import argument, format_bytes, warn
from .._transforms.definitions import axes_of
from .._transforms.forms import without_idle_steps
from .._transforms.transform import Transform, transform_record

#: Relative differences in the probe: the most that any file allows, what the encoder leaves room for if that
#: is cheap, and what rounding alone stays within.
LOOSEST, AMPLE, ROUNDING = 1e-6, 1e-7, 1e-10
#: The probe samples a difference at a few vectors, and so can understate it.
_MARGIN = 10
_ANGLE_ERROR = 1e-12


def solved_parts(transform: Transform) -> dict[Factor, set[str]]:
    """Name what each factor's terms take from an eigensolver, whatever else has been computed on it."""
    parts: dict[Factor, set[str]] = {}
    for term in transform_record(transform).terms:
        for factor, axis in zip(term.factors, axes_of(term), strict=True):
            record, word = factor_record(factor), without_idle_steps(*axis)[0]
            has_angles = "E" in word or ("C" in word and str(record.chirp) == "spectral")
            is_used = {
                "gft": isinstance(record.basis.step, Dense),
                "phases": has_angles and not isinstance(record.basis, PeriodicBasis),
                "analysis": "A" in word,
                "hermite_vectors": "a" in word,
            }
            parts.setdefault(factor, set()).update(name for name, used in is_used.items() if used)
    return parts


def _with_solved_eigenvectors(transform: Transform) -> list[Factor]:
    """Return the factors whose unitary GFT's eigenvectors the transform takes from an eigensolver."""
    return [
        factor
        for factor, parts in solved_parts(transform).items()
        if "analysis" in parts and isinstance(factor_record(factor).basis, UnitaryBasis)
    ]


def with_schur_vectors(transform: Transform) -> dict[Factor, Factor]:
    """Return a copy of each factor whose eigenvectors a whole Schur form would round differently.

    Close angles magnify that rounding, beyond the tolerance of a tight file that was written with it.
    """
    copies = {}
    for factor in _with_solved_eigenvectors(transform):
        if factor_record(factor).basis.step.is_real:
            record = copy.copy(factor_record(factor))
            record.basis, record.is_imported = copy.copy(record.basis), True
            record.basis.adopt("analysis", Dense(schur_eigenvectors(record.basis.matrix())))
            copies[factor] = from_record(record)
    return copies


def with_oblique_bases(transform: Transform) -> dict[Factor, Factor]:
    """Return a copy of each given basis that releases up to 0.3.0 did not take for unitary, and inverted."""
    copies = {}
    for factor in solved_parts(transform):
        record = factor_record(factor)
        if record.structure is None and type(basis := from_matrix(record.basis.matrix())) is not UnitaryBasis:
            copies[factor] = from_record(FactorRecord(basis, record.chirp))
    return copies


def _inexact_axes(transform: Transform) -> dict[int, list[Factor]]:
    """A chirp of the user's own counts too, as `graphs=` may bring a slightly different one."""
    parts, terms = solved_parts(transform), transform_record(transform).terms
    axes = {
        axis: [own for own in factors if parts[own] or not isinstance(factor_record(own).chirp, str)]
        for axis, factors in enumerate(zip(*(term.factors for term in terms), strict=True))
    }
    return {axis: factors for axis, factors in axes.items() if factors}


def exposure(transform: Transform) -> dict[int, float]:
    """Return how far a unit difference in an axis's probe can move a line along it, of unit norm.

    The probe estimates ‖ΔT‖/‖T‖ in the Frobenius norm, and all of ΔT may fall on that line.
    """
    gain = _MARGIN * transform_record(transform).separable.condition
    return {axis: gain * math.sqrt(transform.shape[axis]) for axis in _inexact_axes(transform)}


def _likely_difference(factor: Factor) -> float:
    """Estimate from above how far another eigensolver's probe differs. The closest eigenvalues decide."""
    record = factor_record(factor)
    usual = min(ROUNDING, 1e-14 * record.n)
    if not isinstance(record.basis.step, Dense) or record.structure is None or record.eigenvalues is None:
        return usual
    gaps = np.abs(np.diff(record.eigenvalues)) / (np.abs(record.eigenvalues).max() or 1)
    if record.is_grouped:
        gaps = gaps[[space.stop - 1 for space in record.eigenspaces(record.grouping)[:-1]]]
    else:
        gaps = gaps[gaps > EIGENVALUE_GAP]
    return max(usual, 1e-15 / math.sqrt(record.n) / float(gaps.min(initial=1)))


def _eigenvector_difference(transform: Transform) -> float:
    """The same for the GFT's own eigenvectors. A power feels only the gap across its branch cut."""
    is_power = all(term.arguments.get("method") != "cddhfs" for term in transform_record(transform).terms)
    least = math.inf
    for factor in _with_solved_eigenvectors(transform):
        angles = factor_record(factor).basis.phases
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)[-1 if is_power else 0 :]
        least = gaps[gaps > ANGLE_GAP].min(initial=least)
    return 1e-14 / least


def magnifies_angles(transform: Transform, tolerance: float) -> bool:
    """Whether some rate is so large that the rounding of the GFT's angles could pass the tolerance."""
    rates = (rate for term in transform_record(transform).terms for _, own in axes_of(term) for rate in own)
    return max(map(abs, rates), default=0) * _ANGLE_ERROR > tolerance


def must_embed(transform: Transform, tolerance: float, embed_graphs: bool) -> bool:
    """Whether a file needs its basis, as no other host would rebuild that within the tolerance."""
    differences = [_likely_difference(own) for axis in _inexact_axes(transform).values() for own in axis]
    if tolerance >= max([_eigenvector_difference(transform), *differences]):
        return False
    cause = (
        f"the file needs a basis that is the same to {tolerance:.0e}, which another machine may not compute"
    )
    if embed_graphs:
        size = sum(
            array.nbytes
            for factor, names in solved_parts(transform).items()
            for array in factor_record(factor).basis.solved(names - {"phases"}).values()
            if factor_record(factor).structure is not None
        )
        if size:
            warn(
                f"{cause}, so it stores that too, in {format_bytes(size)}, as "
                f"{argument('embed_basis', True)} does"
            )
        return True
    warn(f"{cause}, so without its graphs it may be refused there")
    return False
