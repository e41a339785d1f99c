"""The classical transforms and the chirp estimator, beside the code that they replace."""

import functools
from typing import Any

import numpy as np
from scipy import fft

import fastglct as fg

from .peers import installed
from .timing import Run, check_agreement, ratio, settled, steady
from .workloads import SMOKE, cases

_WAVELENGTH, _SPACING, _DISTANCE = 633e-9, 10e-6, 0.1


def _chirps(count: int, n: int, decibels: float) -> tuple[Any, Any]:
    """Return noisy chirps of random rates, frequencies and phases; and the rates."""
    rng, t = np.random.default_rng(n), np.arange(n) - n // 2
    rate, frequency, phase = rng.uniform(-0.5, 0.5, (3, count, 1))
    noise = rng.normal(0, (2 * 10 ** (decibels / 10)) ** -0.5, (count, 2 * n)).view(complex)
    return np.exp(2j * np.pi * (phase + frequency * t + rate * t**2 / n)) + noise, 2 * rate[:, 0] / n


class Propagation:
    """One complex128 field through free space. Ours builds its transform on each call, as LightPipes does."""

    timeout, unit = 300, "ratio"

    def setup(self) -> None:
        self.n = 256 if SMOKE else 1024
        self.field = np.random.default_rng(0).normal(size=(self.n, 2 * self.n)).view(complex)
        self.distance = _DISTANCE * self.n / 1024

    def _transform(self) -> fg.LCT:
        return fg.LCT(self.field.shape, (1, self.distance, 0, 1), _SPACING, wavelength=_WAVELENGTH)

    def track_against_lightpipes(self) -> float:
        pipes = installed("LightPipes")
        beam = pipes.Begin(self.n * _SPACING, _WAVELENGTH, self.n)
        beam.field = self.field
        ways = [functools.partial(pipes.Forvard, beam, self.distance, usepyFFTW=own) for own in (False, True)]
        theirs, ours = min(ways, key=steady), settled(lambda: self._transform()(self.field))
        carrier = np.exp(2j * 3.141592654 * self.distance / _WAVELENGTH)  # with its value of π
        check_agreement(theirs().field, carrier * ours(), "Forvard", units=10**7)
        return ratio(theirs, ours)

    def track_against_a_cached_kernel(self) -> float:
        across = np.exp(-1j * np.pi * _WAVELENGTH * self.distance * fft.fftfreq(self.n, _SPACING) ** 2)
        kernel = np.outer(across, across)

        def theirs() -> Any:
            spectrum = fft.fft2(self.field, workers=-1)
            spectrum *= kernel
            return fft.ifft2(spectrum, overwrite_x=True, workers=-1)

        ours = settled(functools.partial(self._transform(), self.field))
        check_agreement(theirs(), ours(), "SciPy", units=10**4)
        return ratio(theirs, ours)

    def track_sampling_error_over_the_transform(self) -> float:
        T = self._transform()
        return ratio(lambda: T.sampling_error(self.field), settled(lambda: T(self.field)))


class Frft:
    """torch-frft's `frft` on 64 float32 pulses. Its work and ours both depend on the order."""

    timeout, unit = 300, "ratio"
    param_names, params = ["order"], [cases([0.3, 0.5, 0.8])]

    def setup(self, _: float) -> None:
        self.torch, n = installed("torch"), 256 if SMOKE else 1024
        self.rivals = installed("torch_frft.frft_module").frft, installed("fastglct.torch").frft
        t = (np.arange(n) - n // 2) / n**0.5
        centre, frequency = np.random.default_rng(0).uniform(-3, 3, (2, 64, 1))
        pulses = np.exp(-((t - centre) ** 2)) * np.cos(2 * np.pi * frequency * t)
        self.x = self.torch.tensor(pulses, dtype=self.torch.float32)

    def _ratio(self, theirs: Run, ours: Run) -> float:
        check_agreement(theirs().numpy(), ours().numpy(), "torch-frft", units=10**4)
        return ratio(theirs, ours)

    def track_forward(self, order: float) -> float:
        return self._ratio(*(functools.partial(frft, self.x, order) for frft in self.rivals))

    def track_training_step(self, order: float) -> float:
        learned = self.torch.tensor(order, requires_grad=True)
        gradient = 1j * self.rivals[1](self.x, order)

        def step(frft: Any) -> Any:
            return self.torch.autograd.grad(frft(self.x, learned), learned, gradient)[0]

        return self._ratio(*(functools.partial(step, frft) for frft in self.rivals))


def _rates_by_scipy(x: Any, chirps: Any) -> Any:
    """The same sweep, in single precision and in the cache; then Newton's method from its best cell alone."""
    n = x.shape[1]
    powers = ((np.arange(n) - n // 2) / (n // 2))[:, None] ** np.arange(5)
    cells = np.concatenate(
        [
            np.abs(fft.fft(block[:, None] * chirps, 2 * n, workers=-1)).reshape(len(block), -1).argmax(axis=1)
            for block in np.array_split(x.astype(np.complex64), -(-len(x) // 4))
        ]
    )
    point = np.pi / 2 * np.stack([cells % (2 * n), cells // (2 * n) - n // 2], axis=1)
    for _ in range(4):
        sums = (x * np.exp(-1j * (point @ powers[:, 1:3].T))) @ powers
        moments = sums / sums[:, :1]
        curvature = moments[:, [[2, 3], [3, 4]]] - moments[:, 1:3, None] * moments[:, None, 1:3]
        point += np.linalg.solve(curvature.real, moments[:, 1:3, None].imag)[..., 0]
    return point[:, 1] / np.pi / (n // 2) ** 2


class EstimateChirp:
    timeout, unit = 300, "ratio"

    def track_against_scipy(self) -> float:
        n = 256
        x, _ = _chirps(8 if SMOKE else 500, n, 0)
        t = np.arange(n) - n // 2
        chirps = np.exp(-2j * np.pi * np.outer(np.arange(-n // 2, n // 2 + 1), t**2) / n**2)
        theirs = functools.partial(_rates_by_scipy, x, chirps.astype(np.complex64))
        check_agreement(theirs(), fg.estimate_chirp(x).rate, "the search", units=10**7)
        return ratio(theirs, lambda: fg.estimate_chirp(x))

    def track_error_over_the_bound(self, n: int, decibels: float) -> float:
        """The rate's root mean square error, over the Cramér–Rao bound."""
        x, rates = _chirps(8 if SMOKE else 2000, n, decibels)
        bound = (90 / (np.pi**2 * 10 ** (decibels / 10) * n**5)) ** 0.5
        return float(np.sqrt(np.mean((fg.estimate_chirp(x).rate - rates) ** 2)) / bound)

    track_error_over_the_bound.param_names = ["n", "dB"]
    track_error_over_the_bound.params = [cases([200, 1001]), cases([-3, -6, -9])]
