"""What another host's eigensolver may give differently, and when a file must therefore carry it."""

import math

from .._engine.steps import Dense
from .._graphs.bases import PeriodicBasis
from .._graphs.factor import Factor, factor_record
from .._support import argument, format_bytes, warn
from .._transforms.definitions import axes_of
from .._transforms.forms import without_idle_steps
from .._transforms.transform import Transform, transform_record

#: Relative differences in the probe: the most that any file allows, what hosts stay within as a rule, and
#: what they stay within for each vertex of a small graph.
LOOSEST, USUAL, _FOR_EACH_VERTEX = 1e-6, 1e-10, 1e-14
#: The probe samples a difference at a few vectors, and so can understate it.
_MARGIN = 30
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


def _inexact_sizes(transform: Transform) -> list[int]:
    """A chirp of the user's own counts too, as `graphs=` may bring a slightly different one."""
    parts = solved_parts(transform)
    return [
        factors[0].n
        for factors in zip(*(term.factors for term in transform_record(transform).terms), strict=True)
        if any(parts[factor] or not isinstance(factor_record(factor).chirp, str) for factor in factors)
    ]


def exposure(transform: Transform) -> tuple[float, float]:
    """Return how far a unit difference in the probe can move a unit signal: in norm, and in any one value.

    The probe estimates ‖ΔT‖/‖T‖ in the Frobenius norm, and all of ΔT may fall on one signal.
    """
    sizes, gain = _inexact_sizes(transform), _MARGIN * transform_record(transform).operator.condition
    return gain * sum(map(math.sqrt, sizes)), gain * sum(sizes)


def magnifies_angles(transform: Transform, tolerance: float) -> bool:
    """Whether some rate is so large that the rounding of the GFT's angles could pass the tolerance."""
    rates = (rate for term in transform_record(transform).terms for _, own in axes_of(term) for rate in own)
    return max(map(abs, rates), default=0) * _ANGLE_ERROR > tolerance


def must_embed(transform: Transform, tolerance: float, embed_graphs: bool) -> bool:
    """Whether a file needs its basis, as no other host would rebuild that within the tolerance."""
    if tolerance >= min(USUAL, _FOR_EACH_VERTEX * sum(_inexact_sizes(transform))):
        return False
    cause = f"this bound holds only for a basis that is the same to {tolerance:.0e}"
    if embed_graphs:
        size = sum(
            array.nbytes
            for factor, names in solved_parts(transform).items()
            for array in factor_record(factor).basis.solved(names - {"phases"}).values()
            if factor_record(factor).structure is not None
        )
        if size:
            warn(
                f"{cause}, so the file stores it too, in {format_bytes(size)}, as "
                f"{argument('embed_basis', True)} does"
            )
        return True
    warn(f"{cause}, so without its graphs the file may be refused on another machine")
    return False
