"""The demonstration's chirp: a short form of the example in `docs/chirps.md`."""

from dataclasses import dataclass

import numpy as np

from .._compression.tuning import tune
from .._graphs.families import ring
from .._graphs.neighbours import knn
from .._support import Array
from .._transforms.definitions import GFT

_SAMPLES, _SENSORS, _RATE = 1024, 24, 0.37


@dataclass(frozen=True)
class Removal:
    """Decibels gained by the GLCT that was found, and by a mask on the GFT that knows the answer."""

    gain: float
    gft_gain: float
    spectra: dict[str, Array]


def remove_a_chirp(workers: int) -> Removal:
    rng = np.random.default_rng(0)
    places = rng.random((_SENSORS, 2))
    graphs = [ring(_SAMPLES, chirp="quadratic", centered=True), knn(places)]
    F = GFT(graphs)
    roughness = F.eigenvalues
    smooth = F.filter(rng.normal(size=(_SAMPLES, 2 * _SENSORS)).view(complex), np.exp(-2 * roughness))
    t = np.arange(_SAMPLES)[:, None] - _SAMPLES // 2 - 3 * places[:, 0]
    chirp = 10 * smooth.std() * np.exp(1j * np.pi * _RATE * t**2 / _SAMPLES - (4 * t / _SAMPLES) ** 2)
    x = smooth + chirp
    T = tune(x, graphs, ratio=0.003, budget=60, workers=workers, progress=False).transform
    spectra = {"GFT": F(x), "GLCT": T(x)}
    strength = np.linalg.norm(spectra["GLCT"], axis=1, keepdims=True)
    ideal = np.clip((F(smooth) / spectra["GFT"]).real, 0, 1)

    def gain(cleaned: Array) -> float:
        return float(20 * np.log10(np.linalg.norm(chirp) / np.linalg.norm(cleaned - smooth)))

    return Removal(
        gain(T.filter(x, strength < 2 * np.quantile(strength, 0.9))), gain(F.filter(x, ideal)), spectra
    )
