"""The LCT on any window."""

import math
from typing import Any

import numpy as np

from .._engine.operator import Operator
from .._engine.planning.blueprint import Blueprint
from .._engine.planning.chain import Chain
from .._engine.zoom import CONVOLUTION_BYTES, MATRIX_BYTES, PACKING_BYTES, Form, Zoom, ZoomRates
from .._limits import has_room, refusal
from .._support import Cache, InfeasibleError, check_integer, positive_real, remembered
from .._support.units import in_one_unit, matrix_in_the_unit_of
from .parameters import ZERO, Params, holds_a_flag, per_factor, read_ray_matrices
from .record import ZOOM, Term
from .transform import Transform

#: A β or an α of less changes no digit, and the formulas then need no limit of their own.
_FLATTEST = 1e-40
_LARGEST_RATE = 1e100
#: Of the largest entry.
_NEGLIGIBLE = 3e-9
#: In samples: how far rounding may leave the last output from a Toeplitz matrix's.
_DRIFT, _ROUNDING = 1e-12, 2e-15
_NO_WAVELENGTH, _NO_CENTER = float("1"), float("0")  # told from the user's numbers by identity


class _RecentWindows:
    """Each colour is a new transform, and they all share their plans."""

    kept = Cache(1 << 24, most=32)

    @remembered()
    def blueprint(self, *steps: tuple[int, int, Form]) -> Blueprint:
        return Blueprint([Chain([Zoom(*step)], step[0]) for step in steps], False)


def _lengths(name: str, given: Any) -> tuple[int, ...]:
    listed = given if isinstance(given, list | tuple) or np.ndim(given) else [given]
    if not len(listed):
        raise ValueError(f"{name} is empty; expected a length for each axis")
    return tuple(
        [n if type(n) is int and n > 0 else check_integer(f"each length in {name}", n, 1) for n in listed]
    )


def _distances(name: str, given: Any, count: int) -> tuple[float, ...]:
    if type(given) is not float and holds_a_flag(given):
        raise TypeError(f"{name} must be a length, and not True or False")
    return per_factor(name, given, count, "axes")


def _spacings(name: str, given: Any, count: int) -> tuple[float, ...]:
    return tuple([own if own > 0 else positive_real(name, own) for own in _distances(name, given, count)])


def _is_a_focus(alpha: float, n: int, middle: float, step: float, m: int) -> bool:
    """Whether a = 0 gives the same entries. A product of ray matrices leaves a at rounding level instead.

    An a that is not 0 adds a chirp, and a wave from each edge of the band that fades with a row's distance.
    """
    if not 0 < abs(alpha) * n * n <= _NEGLIGIBLE:
        return False
    rows = {edge: round(min(max((edge - middle) / step, -(m // 2)), (m - 1) // 2)) for edge in (-0.5, 0.5)}
    return all(abs(alpha) ** 0.5 <= _NEGLIGIBLE * abs(middle + step * j - edge) for edge, j in rows.items())


def zoom_axis(
    matrix: Params, n: int, spacing: float, center: float, m: int, output: float, output_center: float
) -> tuple[Form, ZoomRates]:
    """`_engine/zoom.py` has the symbols. Moving the input by t₀ moves the result by a·t₀, and tilts it."""
    a, b, c, d = matrix
    v, cell = output_center - a * center, a * spacing * spacing
    sign = math.copysign(1, a) * (-1 if b < 0 else 1)
    is_near = a != 0 and abs(b) <= n * abs(cell)
    if is_near:
        curvature = sign * max(abs(b / cell), _FLATTEST)
        scale, rate, gain = 1 / (a * spacing), c / a, abs(a) ** -0.5 * abs(curvature) ** -0.5
    else:
        curvature = sign * max(abs(cell / b), _FLATTEST) if a else 0.0
        scale, rate, gain = spacing / b, d / b, spacing / math.sqrt(abs(b))
        curvature *= not _is_a_focus(curvature, n, v * scale, output * scale, m)
    form: Form = "general" if curvature else "fourier"
    if curvature and abs(output / (abs(a) * spacing) - 1) <= max(_ROUNDING, _DRIFT / m):
        form = "toeplitz" if a > 0 else "hankel"
    step = math.copysign(1, a) if is_near and form != "general" else output * scale
    constant = math.remainder(rate * v * v + c * center * (2 * v + a * center), 2) + (
        0.25 if b < 0 else -0.25
    )
    phases = constant, 2 * output * (rate * v + c * center), rate * output * output
    return form, ZoomRates(curvature, float(is_near), v * scale, step, gain, *phases)


class ZoomLCT(Transform):
    r"""The linear canonical transform of a sampled field, exactly, on any window. On each axis it is

    .. math:: y(u_j) = (ib)^{-1/2} \int e^{i\pi (a t^2 - 2 t u_j + d u_j^2)/b} \, x(t) \, dt,
              \qquad x(t) = \sum_k x_k \operatorname{sinc}\frac{t - t_k}{\mathrm{spacing}},

    with :math:`(a, b, c, d) = (A, \lambda B, C/\lambda, D)`, or the limit of that as b falls to 0. So nothing
    wraps round, and nothing aliases. Light that misses the window is lost, and there is no inverse.

    An axis runs as a matrix, or in :math:`O(n \log n)` where A is 0 or `output_spacing` is ``|A| * spacing``.

    Parameters
    ----------
    shape, output_shape : int or tuple of int
        The samples on each axis of the input and of the result. One output length serves every axis.
    abcd : array_like
        The ray matrix, as for `LCT`.
    spacing, output_spacing : float, or one for each axis
        The distance between samples.
    wavelength : float
        :math:`\lambda`, in the unit of B, the spacings and the centres.
    center, output_center : float, or one for each axis
        Where sample ``n // 2`` lies. Sample k is at ``center + (k - n // 2) * spacing``.

    Raises
    ------
    ValueError
        If an axis needs a matrix that passes the memory limit. The error gives a spacing that needs none.

    Examples
    --------
    A slit of 1 mm behind a lens of 200 mm, on pixels of 2 µm. The first dark fringe is at
    :math:`\lambda f / w`:

    >>> T = fg.ZoomLCT(100, (0, 0.2, -5, 0), 10e-6, 256, 2e-6, wavelength=500e-9)
    >>> fringes = abs(T(np.ones(100)))
    >>> print(2 * np.argmin(fringes[128:200]), "µm")
    100 µm
    """

    def __init__(
        self,
        shape: Any,
        abcd: Any,
        spacing: Any,
        output_shape: Any,
        output_spacing: Any,
        *,
        wavelength: Any = _NO_WAVELENGTH,
        center: Any = _NO_CENTER,
        output_center: Any = _NO_CENTER,
    ) -> None:
        given = {"spacing": spacing, "output_spacing": output_spacing, "wavelength": wavelength}
        given |= {"center": center, "output_center": output_center}
        stated = {
            name: own for name, own in given.items() if own is not _NO_WAVELENGTH and own is not _NO_CENTER
        }
        if type(abcd) is not tuple or not {float, int, np.float64} >= {*map(type, [*abcd, *stated.values()])}:
            abcd = matrix_in_the_unit_of(abcd, list(stated.values()))
            given |= zip(stated, in_one_unit("convert them all to the unit of B", **stated), strict=True)
        sizes, lengths = _lengths("shape", shape), _lengths("output_shape", output_shape)
        count, wavelengths = len(sizes), _spacings("wavelength", given["wavelength"], len(sizes))
        if len(lengths) not in (1, count):
            raise ValueError(f"output_shape must have one length, or one for each of {sizes}; got {lengths}")
        arguments: dict[str, Any] = {
            "shape": sizes,
            "abcd": read_ray_matrices(abcd, count),
            "spacing": _spacings("spacing", given["spacing"], count),
            "output_shape": lengths * (count // len(lengths)),
            "output_spacing": _spacings("output_spacing", given["output_spacing"], count),
            "wavelength": wavelengths,
            "center": _distances("center", given["center"], count),
            "output_center": _distances("output_center", given["output_center"], count),
        }
        super().__init__(_operator(arguments), (Term(ZOOM, (), arguments),))

    @property
    def abcd(self) -> tuple[tuple[float, ...], ...]:
        """(A, B, C, D) on each axis."""
        return tuple(self._record.terms[0].arguments["abcd"])

    @property
    def wavelength(self) -> float | tuple[float, ...]:
        """The wavelength; or each axis's, if they differ."""
        each: tuple[float, ...] = self._record.terms[0].arguments["wavelength"]
        return each[0] if len(set(each)) == 1 else each

    @property
    def center(self) -> tuple[float, ...]:
        """Where the input's sample n // 2 lies on each axis."""
        return tuple(self._record.terms[0].arguments["center"])

    @property
    def output_center(self) -> tuple[float, ...]:
        """Where the result's sample m // 2 lies on each axis."""
        return tuple(self._record.terms[0].arguments["output_center"])


def _operator(arguments: dict[str, Any]) -> Operator:
    steps, rates = [], list[float]()
    for row in zip(*arguments.values(), strict=True):
        n, (A, B, C, D), spacing, m, output, wavelength, center, output_center = row
        try:
            matrix = Params(A, wavelength * B, C / wavelength, D)
            form, own = zoom_axis(matrix, n, spacing, center, m, output, output_center)
            is_in_range = own.gain > 0 and sum(map(abs, own)) < _LARGEST_RATE
        except (ArithmeticError, ValueError):
            is_in_range = False
        if not is_in_range:
            raise InfeasibleError(
                f"spacing={spacing:g}, output_spacing={output:g}, wavelength={wavelength:g}, "
                f"center={center:g} and output_center={output_center:g} take this abcd beyond the range of "
                "floating point; check that they share its unit of length"
            )
        steps.append((n, m, form))
        rates += own
    sizes = [n * m for n, m, form in steps if form == "general"]
    if sizes and not has_room(need := MATRIX_BYTES * sum(sizes) + PACKING_BYTES * max(sizes)):
        shapes = " and the ".join(f"{m} x {n}" for n, m, form in steps if form == "general")
        raise refusal(need, f"the {shapes} matrix of this window", _without_a_matrix(arguments, steps))
    return Operator(_RecentWindows().blueprint(*steps), tuple(rates))


def _without_a_matrix(arguments: dict[str, Any], steps: list[tuple[int, int, Form]]) -> str:
    if not has_room(CONVOLUTION_BYTES * sum(n + m for n, m, _ in steps)):
        return "take fewer samples"
    axes = zip(steps, arguments["abcd"], arguments["spacing"], arguments["output_spacing"], strict=True)
    spacings, is_rounding = [], False
    for (_, _, form), (A, *_), spacing, output in axes:
        spacings.append(abs(A) * spacing if form == "general" else output)
        is_rounding |= form == "general" and abs(A) < ZERO
    if is_rounding:
        return "pass A = 0 exactly if this is a focus, which needs no matrix on any window"
    shown = spacings[0] if len(set(spacings)) == 1 else tuple(spacings)
    return f"pass output_spacing={shown!r}, which is |A| times spacing and needs no matrix"
