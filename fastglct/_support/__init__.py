"""Small helpers that every layer may use."""

from .arrays import Array, DType, format_bytes, frozen, round_up
from .caches import BoundedCache, digest, lazy
from .checks import check_finite, check_integer, check_option, finite_reals, is_masked, numeric_array
from .imports import is_instance, optional_import
from .messages import a_few, argument, counted, spelled, warn

__all__ = [
    "Array",
    "BoundedCache",
    "DType",
    "a_few",
    "argument",
    "check_finite",
    "check_integer",
    "check_option",
    "counted",
    "digest",
    "finite_reals",
    "format_bytes",
    "frozen",
    "is_instance",
    "is_masked",
    "lazy",
    "numeric_array",
    "optional_import",
    "round_up",
    "spelled",
    "warn",
]
