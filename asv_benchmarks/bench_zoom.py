"""`ZoomLCT` beside the matrix DFT, hcipy, prysm, and a padded convolution on ducc."""

from typing import Any

import numpy as np

import fastglct as fg

from .peers import installed
from .timing import check_agreement, ratio, settled
from .workloads import SMOKE

_FOCUS, _PIXEL = (0, 1, -1, 0), 0.25


def _field(n: int, dtype: str = "complex128") -> Any:
    return np.random.default_rng(n).normal(size=(n, 2 * n)).view(complex).astype(dtype)


class BroadbandPsf:
    """Their time over ours for a pupil's image in twenty colours, with the set-up of each, for n:m."""

    timeout, unit = 300, "ratio"
    param_names = ["size", "peer"]
    params = [["32:8"] if SMOKE else ["256:64", "512:128", "1024:256"], ["numpy", "hcipy", "prysm"]]

    def setup(self, size: str, peer: str) -> None:
        self.n, self.m = map(int, size.split(":"))
        self.pupil, self.colours = _field(self.n), np.linspace(0.8, 1.2, 20).tolist()
        self.library = installed("prysm.propagation" if peer == "prysm" else peer)
        self.t, self.u = (np.arange(own) - own // 2 for own in (self.n, self.m))

    def _ours(self, colour: float) -> Any:
        return fg.ZoomLCT((self.n,) * 2, _FOCUS, 1 / self.n, self.m, _PIXEL, wavelength=colour)(self.pupil)

    def _numpy(self, colour: float) -> Any:
        waves = np.exp(-2j * np.pi * _PIXEL / (self.n * colour) * np.outer(self.u, self.t))
        return waves @ self.pupil @ waves.T / (self.n**2 * colour)

    def _hcipy(self, colour: float) -> Any:
        hcipy = self.library
        pupil_grid, focal_grid = (
            hcipy.CartesianGrid(hcipy.RegularCoords([step] * 2, [len(own)] * 2, [own[0] * step] * 2))
            for own, step in ((self.t, 1 / self.n), (self.u, _PIXEL))
        )
        wavefront = hcipy.Wavefront(hcipy.Field(self.pupil.ravel(), pupil_grid), colour)
        return np.asarray(hcipy.FraunhoferPropagator(pupil_grid, focal_grid)(wavefront).electric_field.shaped)

    def _prysm(self, colour: float) -> Any:
        self.library.mdft.clear()  # or it would keep the matrices of the last round's colours
        focused = self.library.focus_fixed_sampling(self.pupil, 1 / self.n, 1, colour, _PIXEL, self.m)
        return focused / (self.n * _PIXEL)

    def track_speedup(self, size: str, peer: str) -> float:
        def broadband(focus: Any) -> Any:
            return lambda: sum(abs(focus(colour)) ** 2 for colour in self.colours)

        theirs, ours = broadband(getattr(self, f"_{peer}")), broadband(self._ours)
        check_agreement(theirs(), ours(), peer, units=10**4)
        return ratio(theirs, ours)


class NearField:
    """Free space onto the same grid, with no wrapping. The peer pads and convolves one axis at a time."""

    timeout, unit = 300, "ratio"
    param_names = ["n", "dtype"]
    params = [[32] if SMOKE else [400, 1024], ["complex128", "complex64"]]

    def setup(self, n: int, dtype: str) -> None:
        self.c2c = installed("ducc0").fft.c2c

    def track_speedup(self, n: int, dtype: str) -> float:
        c2c, x = self.c2c, _field(n, dtype)

        def free_space(shape: Any, output_shape: int) -> fg.ZoomLCT:
            return fg.ZoomLCT(shape, (1, 0.3, 0, 1), 8e-6, output_shape, 8e-6, wavelength=532e-9)

        response = np.fft.fft(np.fft.ifftshift(free_space(1, 2 * n)([1.0]))).astype(dtype)

        def theirs() -> Any:
            wide, tall = np.zeros((n, 2 * n), dtype), np.zeros((2 * n, n), dtype)
            for padded, axis, source in (wide, 1, x), (tall, 0, wide[:, :n]):
                padded[:n, :n] = source
                c2c(padded, axes=(axis,), out=padded, nthreads=0)
                padded *= response if axis else response[:, None]
                c2c(padded, axes=(axis,), forward=False, inorm=2, out=padded, nthreads=0)
            return tall[:n]

        T = free_space((n, n), n)
        check_agreement(theirs(), T(x), "the convolution")
        return ratio(theirs, settled(lambda: T(x)))
