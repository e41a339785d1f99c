"""Training in PyTorch: one forward and backward step, and what learning gains on the weather data."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import fastglct as fg

from .peers import installed
from .timing import Run, ratio, steady
from .workloads import HEADLINE, PARAMS, SMOKE, Workload, cases


def _plain_forwards(workload: Workload, factors: list[fg.Factor], params: Any) -> list[Callable[[Any], Any]]:
    """Return the good ways to write ring × graph in plain PyTorch: the ring by FFTs, or as one matrix."""
    torch = installed("torch")
    work = torch.complex64 if workload.dtype == "float32" else torch.complex128
    angles = [torch.tensor(factor.angles) for factor in factors]
    bases = [torch.tensor(factor.gft_matrix()).to(work) for factor in factors]

    def chirps(axis: int) -> list[Any]:
        a, b, c = params
        return [
            torch.exp(1j * rate * angles[axis]).to(work)
            for rate in ((a - 1) / b, -b, ((1 + b * c) / a - 1) / b)
        ]

    def matrix(axis: int) -> Any:
        first, middle, last = chirps(axis)
        return last[:, None] * ((bases[axis].mH * middle) @ bases[axis]) * first

    def graph_first(x: Any) -> Any:  # a real signal needs only real products
        return torch.view_as_complex(
            (x @ torch.view_as_real(matrix(1).T.contiguous()).flatten(1)).unflatten(-1, (-1, 2))
        )

    def by_fft(x: Any) -> Any:
        first, middle, last = (chirp[:, None] for chirp in chirps(0))
        return last * torch.fft.ifft(middle * torch.fft.fft(first * graph_first(x), dim=1), dim=1)

    return [by_fft, lambda x: matrix(0) @ graph_first(x), lambda x: (graph_first(x).mT @ matrix(0).T).mT]


def _step(forward: Callable[[Any], Any], x: Any, gradient: Any, parameter: Any) -> Run:
    """The gradient at the output is given, so that no loss adds its own time to both sides."""
    return lambda: installed("torch").autograd.grad(forward(x), parameter, gradient)[0]


class TrainingStep:
    """The other code's time for a step, over ours."""

    timeout, unit = 600, "ratio"
    param_names, params = ["workload"], [cases(["paper", "weather"])]

    def setup(self, *_: str) -> None:
        self.torch, self.ft = installed("torch"), installed("fastglct.torch")

    def track_against_plain_pytorch(self, name: str) -> float:
        workload, torch = HEADLINE[name], self.torch
        factors, x = workload.factors(), torch.from_numpy(workload.signal())
        params = torch.tensor(PARAMS[:3], dtype=torch.float64, requires_grad=True)
        step = functools.partial(
            _step, x=x, gradient=torch.randn(x.shape, dtype=torch.complex128), parameter=params
        )
        ours = step(lambda x: self.ft.glct(x, factors, params))
        theirs = min(map(step, _plain_forwards(workload, factors, params)), key=steady)
        torch.testing.assert_close(ours(), theirs())
        return ratio(theirs, ours)

    def track_against_torch_frft(self) -> float:
        torch, n = self.torch, 64 if SMOKE else 1024
        layers = (
            installed("torch_frft.layer").DFrFTLayer(order=0.5),
            self.ft.GFRFTLayer(fg.ring(n), 0.5, branch="hermite"),
        )
        x, gradient = torch.randn(64, n), torch.randn(64, n, dtype=torch.complex64)
        torch.testing.assert_close(layers[0](x), layers[1](x), atol=0.01, rtol=0)
        return ratio(*(_step(layer, x, gradient, layer.order) for layer in layers))

    track_against_torch_frft.param_names, track_against_torch_frft.params = [], []


class LearnedDenoising:
    """Decibels that learned chirps round the GFT gain over the GFT alone, with a Wiener filter.

    The year is cut into blocks of two weeks. The filter and the chirps are fitted on every other block.
    """

    timeout, unit = 600, "dB"
    param_names, params = ["blocks"], [cases(["held out", "fitted"])]

    def setup(self, _: str) -> None:
        self.torch, self.ft = installed("torch"), installed("fastglct.torch")

    def track_gain(self, scored: str) -> float:
        torch, weather = self.torch, fg.load_weather()
        blocks = (weather.temperature - weather.temperature.mean())[:364].reshape(26, 14, -1)
        graphs, variance = [fg.path(14), fg.Factor(weather.adjacency)], blocks.var() / 4
        fitted, clean = torch.tensor(blocks[::2]), blocks[int(scored == "held out") :: 2]
        noisy = clean + np.random.default_rng(0).normal(0, np.sqrt(variance), (8, *clean.shape))
        before, after = (self.ft.GLCTLayer(graphs, [(1, 0, 0, 1)] * 2) for _ in range(2))

        def gains() -> Any:
            power = after(self.ft.gfrft(before(fitted), graphs, 1)).abs().square().mean(0)
            return power / (power + variance)

        def error() -> float:
            T = after.transform() @ fg.GFT(graphs) @ before.transform()
            return float(np.mean((T.filter(noisy, gains().detach().numpy(), real=True) - clean) ** 2))

        by_gft, generator = error(), torch.Generator().manual_seed(0)
        for layer in before, after:  # the GFT itself is a stationary point
            layer.coordinates.data += 0.01 * torch.randn(2, 3, generator=generator)
        optimiser = torch.optim.Adam([before.coordinates, after.coordinates], lr=0.003)
        for _ in range(2 if SMOKE else 400):
            optimiser.zero_grad()
            gains().sum().backward()  # the Wiener filter's expected error, over the noise's variance
            optimiser.step()
        return float(10 * np.log10(by_gft / error()))
