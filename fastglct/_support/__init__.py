"""Small helpers that every layer may use."""

from .arrays import Array, DType, format_bytes, frozen, round_up
from .attributes import assignable
from .caches import EVERYTHING, GRAPHS, Budget, Cache, interned, lazy, remembered, weakly
from .checks import (
    check_finite,
    check_integer,
    check_option,
    finite_reals,
    is_masked,
    numeric_array,
    positive_real,
)
from .content import Content, digest
from .footprints import Footprint, Opaque, footprint
from .imports import imported, is_instance, only_scipy, optional_import, scipy_transform
from .messages import InfeasibleError, a_few, argument, counted, spelled, warn

__all__ = [
    "EVERYTHING",
    "GRAPHS",
    "Array",
    "Budget",
    "Cache",
    "Content",
    "DType",
    "Footprint",
    "InfeasibleError",
    "Opaque",
    "a_few",
    "argument",
    "assignable",
    "check_finite",
    "check_integer",
    "check_option",
    "counted",
    "digest",
    "finite_reals",
    "footprint",
    "format_bytes",
    "frozen",
    "imported",
    "interned",
    "is_instance",
    "is_masked",
    "lazy",
    "numeric_array",
    "only_scipy",
    "optional_import",
    "positive_real",
    "remembered",
    "round_up",
    "scipy_transform",
    "spelled",
    "warn",
    "weakly",
]
