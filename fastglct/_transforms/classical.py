"""The transforms of optics and radar, on sampled grids. `classical_forms` has their steps."""

import math
from typing import Any

import numpy as np

from .._engine.blocks import signal_blocks
from .._engine.running.cores import resolve_workers
from .._graphs.product import as_grids
from .._limits import reserving
from .._support import Array, imported, only_scipy, positive_real, warn
from .._support.units import in_one_unit, matrix_in_the_unit_of
from .classical_forms import default_output_spacing
from .definitions import defined, grids_of
from .integral import BYTES_A_SAMPLE, integral_of
from .parameters import holds_a_flag, per_factor, read_matrices
from .record import Term
from .transform import Transform

_BLOCK_ELEMENTS = 1 << 18


class _Default(float):
    """A default that can be told from the same number passed on purpose."""


_NO_WAVELENGTH = _Default(1.0)
#: An output spacing so many times from its default may be a wavelength in the wrong place.
_FAR_OFF = 100


def _spacings(name: str, given: Any, count: int) -> tuple[float, ...]:
    if holds_a_flag(given):
        warn(f"{name} is the distance between samples, and not a switch; True is taken as 1")
    return tuple(positive_real(name, own) for own in per_factor(name, given, count, "axes"))


class LCT(Transform):
    r"""The linear canonical transform of a sampled field, in physical units. On each axis it is

    .. math:: y(u) = (ib)^{-1/2} \int e^{i\pi (a t^2 - 2 t u + d u^2)/b} \, x(t) \, dt,
              \qquad (a, b, c, d) = (A, \lambda B, C/\lambda, D),

    or the limit of that as b falls to 0. Sample k lies at ``(k - n // 2) * spacing``. The power
    :math:`\sum |y|^2 \cdot \mathrm{output\_spacing}` is that of x, and `inverse` is exact for any input.
    The samples are those of the integral if the grid is wide and fine enough; see `sampling_error`.
    For an image on pixels of your own, or a field that must not wrap round, use `ZoomLCT`.

    Parameters
    ----------
    shape : int or tuple of int
        The samples on each axis.
    abcd : array_like
        The ray matrix ``(A, B, C, D)``, in any form that `GLCT` takes, or one for each axis. Free space is
        ``(1, z, 0, 1)``, and a thin lens ``(1, 0, -1/f, 1)``.
    spacing : float, or one for each axis, optional
        The distance between the input's samples; by default :math:`1/\sqrt n`.
    output_spacing : float, or one for each axis, optional
        By default ``max(|a| * spacing, |b| / (n * spacing))``, on which the near field takes two FFTs
        and the far field one.
    wavelength : float
        :math:`\lambda`, in the unit of B and the spacings. Quantities, as of astropy or Pint, must all have
        that one unit.

    Examples
    --------
    A beam with a waist of 1 mm is focused to :math:`\lambda f / \pi w` by a lens of 200 mm:

    >>> T = fg.LCT(512, (0, 0.2, -5, 1), spacing=20e-6, wavelength=633e-9)
    >>> k = np.arange(512) - 256
    >>> beam = np.exp(-((k * 20e-6 / 1e-3) ** 2))
    >>> power, u = abs(T(beam)) ** 2, k * T.output_spacing[0]
    >>> print(f"{2e6 * np.sqrt(np.average(u**2, weights=power)):.1f} µm")
    40.3 µm
    """

    # These two stay read-only here, as assigning to them would not change the grid.
    @property
    def spacing(self) -> tuple[float, ...]:
        """The distance between the input's samples on each axis."""
        return super().spacing

    @property
    def output_spacing(self) -> tuple[float, ...]:
        """The distance between the result's samples on each axis."""
        return super().output_spacing

    def __init__(
        self,
        shape: Any,
        abcd: Any,
        spacing: Any = None,
        output_spacing: Any = None,
        wavelength: float = _NO_WAVELENGTH,
    ) -> None:
        has_wavelength = wavelength is not _NO_WAVELENGTH
        lengths = {"spacing": spacing, "output_spacing": output_spacing}
        lengths |= {"wavelength": wavelength if has_wavelength else None}
        abcd = matrix_in_the_unit_of(abcd, list(lengths.values()))
        spacing, output_spacing, given = in_one_unit(
            "convert them all to the unit of B, since abcd carries none", **lengths
        )
        factors = as_grids(shape)
        wavelength = positive_real("wavelength", given) if has_wavelength else 1.0
        sizes = [factor.n for factor in factors]
        rows = read_matrices("abcd", abcd, len(sizes), "axes")
        if spacing is None:
            spacings = tuple(n**-0.5 for n in sizes)
        else:
            spacings = _spacings("spacing", spacing, len(sizes))
        axes = zip(rows, sizes, spacings, strict=True)
        outputs = defaults = tuple(default_output_spacing(*axis, wavelength) for axis in axes)
        if output_spacing is not None:
            outputs = _spacings("output_spacing", output_spacing, len(sizes))
        for own, default in () if has_wavelength else zip(outputs, defaults, strict=True):
            if own > _FAR_OFF * default or default > _FAR_OFF * own:
                warn(
                    f"output_spacing={own:g} is far from its default of {default:g}, and no wavelength is "
                    "given. The fourth argument is output_spacing: if you meant the wavelength, pass it as "
                    "wavelength=; otherwise confirm with wavelength=1"
                )
                break
        arguments = {
            "abcd": tuple(map(tuple, rows)),
            "spacing": spacings,
            "output_spacing": outputs,
            "wavelength": wavelength,
        }
        super().__init__(*defined(Term("LCT", factors, arguments)))

    @property
    def abcd(self) -> tuple[tuple[float, ...], ...]:
        """(A, B, C, D) on each axis."""
        return tuple(self._record.terms[0].arguments["abcd"])

    @property
    def wavelength(self) -> float:
        """The wavelength."""
        return float(self._record.terms[0].arguments["wavelength"])

    def sampling_error(self, x: Any, axes: Any = None, *, workers: int | None = None) -> Any:
        r"""Estimate whether the grid suffices for x: :math:`\|Tx - y\| / \|Tx\|`.

        Here y is the integral of x's band-limited interpolant, which takes far longer than the
        transform. It cannot see what x lost when it was sampled. Where the error is large, `ZoomLCT`
        gives that integral itself.

        Parameters
        ----------
        x, axes, workers
            As for calling the transform.

        Returns
        -------
        float or numpy.ndarray
            One for each signal. It is within a factor of 3 where the truth is between 1e-6 and 0.3.

        Examples
        --------
        >>> beam = np.exp(-np.pi * (np.arange(-32, 32) / 8) ** 2)
        >>> [fg.LCT(64, (1, z, 0, 1), output_spacing=1 / 8).sampling_error(beam) < 1e-9 for z in (0.5, 5)]
        [True, False]
        """
        entry, threads = self._record.enter(x, axes), resolve_workers(workers)
        signals, blocks = signal_blocks(entry.data, entry.axes, _BLOCK_ELEMENTS)
        last = tuple(range(signals.ndim - len(self.shape), signals.ndim))
        errors = np.empty(signals.shape[: last[0]])
        held = BYTES_A_SAMPLE * sum(self.shape) + 32 * math.prod(self.shape)
        with (
            reserving(held, f"the sampling error on a grid of shape {self.shape}"),
            imported("scipy.fft").set_workers(threads),
            only_scipy(),  # our own backend would read one worker as the default, and take all
            np.errstate(invalid="ignore"),  # a NaN spoils its own signal
        ):
            integrals = list(map(integral_of, grids_of(self._record.terms[0])))
            for block in blocks:
                field = signals[block].astype(np.complex128, order="C")
                parts = field.view(np.float64)
                peaks = np.abs(parts).max(axis=last, keepdims=True)
                parts /= np.where(peaks > 0, peaks, 1)
                size, by_steps = _norms(field, last), self._operator.apply(field, last, None, threads)
                for axis, integrate in zip(last, integrals, strict=True):
                    integrate(field, axis)
                field -= np.divide(by_steps, self._record.separable.gain, out=by_steps)
                errors[block[: last[0]]] = _norms(field, last) / np.where(size > 0, size, 1)
        return errors if errors.ndim else float(errors)


def _norms(x: Array, last: tuple[int, ...]) -> Array:
    parts = x.reshape(*x.shape[: last[0]], -1).view(np.float64)
    return np.asarray(np.sqrt(np.einsum("...i,...i->...", parts, parts)))


class FRFT(Transform):
    r"""The fractional Fourier integral at the spacing :math:`1/\sqrt n`, in :math:`O(n \log n)`.

    It turns the time-frequency plane by :math:`\varphi = \alpha\pi/2` about sample ``n // 2``:

    .. math:: y(u) = \sqrt{1 - i\cot\varphi}
              \int e^{i\pi (t^2 \cot\varphi - 2 t u \csc\varphi + u^2 \cot\varphi)} \, x(t) \, dt.

    That holds for a signal well inside the window and the band. For any signal it is unitary, order 1 is
    the centred DFT, and order :math:`-\alpha` undoes order :math:`\alpha`.

    Parameters
    ----------
    shape : int or tuple of int
        The samples on each axis.
    order : float, or one for each axis
        :math:`\alpha`, any real number.

    Examples
    --------
    >>> half, pulse = fg.FRFT(256, 0.5), np.exp(-np.pi * (np.arange(-128, 128) / 16 - 2) ** 2)
    >>> np.allclose(half(half(pulse)), fg.FRFT(256, 1)(pulse))
    True
    """

    def __init__(self, shape: Any, order: Any) -> None:
        factors = as_grids(shape)
        orders = per_factor("order", order, len(factors), "axes")
        super().__init__(*defined(Term("FRFT", factors, {"order": orders})))

    @property
    def order(self) -> tuple[float, ...]:
        """The order on each axis."""
        return tuple(self._record.terms[0].arguments["order"])
