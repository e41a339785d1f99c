"""Routes for real signals, which run their FFTs on a complex signal of half the size.

They apply where each axis is a real operator or a plain DFT, and the graph axes come last.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._support import DType, remembered
from .. import costs
from ..kernels import cosine
from ..kernels.sweep import INPUT, OUTPUT, TILE
from ..running.tiling import Home, Link
from ..stages import split
from ..stages.real import CosineStage, PairingStage, SpectrumStage
from ..stages.stage import MaskStage, Stage
from ..steps import Dense, Fourier
from .routes import Chain, Route, Setting

_SPLIT_FROM_BYTES = 1 << 20  # a line that, with FFTW's copy of it, has outgrown L2
_SIGNS: dict[object, int] = {(Fourier("dft"),): -1, (Fourier("dft", backward=True),): +1}


@dataclass(frozen=True)
class Leg:
    """A route on one axis, over this many real or complex elements of a signal."""

    axis: int
    route: Route
    elements: int
    is_real: bool
    #: Whether its result is larger than a real signal, and so cannot lie where one does.
    is_padded: bool = False


def cost_of(legs: Sequence[Leg]) -> float:
    return sum(leg.elements * leg.route.cost for leg in legs)


def applies(chains: Sequence[Chain]) -> bool:
    return any(chain.steps for chain in chains) and all(
        chain.is_real or chain.steps in _SIGNS for chain in chains
    )


@remembered()
def _dft_chain(owner: Chain, step: Fourier, n: int) -> Chain:
    return Chain([step], n, owner.only, owner.kept.budget)


@remembered()
def _split_stages(_: Chain, step: Fourier, n: int, rows: int, work: DType) -> list[Stage]:
    return split.transform_stages(step, n, rows, work)


class RealPlanner:
    """Plans `count` real signals whose axes take these chains."""

    def __init__(self, chains: Sequence[Chain], count: int, work: DType, memory_limit: int) -> None:
        self.chains, self.count, self.work, self.memory_limit = chains, count, work, memory_limit
        self.shape = tuple(chain.n for chain in chains)
        self.size, self.signs = math.prod(self.shape), [_SIGNS.get(chain.steps, 0) for chain in chains]
        self.axes = range(len(chains) - 1, -1, -1)

    def transform(self) -> list[Leg] | None:
        legs = self._real_axes(self.chains)
        if not any(self.signs):
            return legs
        options = [[*self._rings(axis), self._spectrum(axis, None)] for axis in self._halvable()]
        return legs + min(options, key=cost_of) if options else None

    def filter(self, inverses: Sequence[Chain], mask: DType) -> list[Leg] | None:
        """Plan the real part of T⁻¹(mask·Tx)."""
        options = [
            [*self._rings(axis), self._spectrum(axis, mask), *self._rings(axis, backward=True)]
            for axis in self._halvable()
            if any(self.signs)
        ]
        if not any(self.signs):
            options = [[self._single(0, MaskStage(self.size, mask, self.work), self.size, is_real=True)]]
        return (
            [*self._real_axes(self.chains), *min(options, key=cost_of), *self._real_axes(inverses)]
            if options
            else None
        )

    def _halvable(self) -> list[int]:
        return [
            axis
            for axis in self.axes
            if self.shape[axis] > 1 and not (self.signs[axis] and self.shape[axis] % 2)
        ]

    def _halved(self, axis: int) -> tuple[int, ...]:
        return tuple((n + 1) // 2 if own == axis else n for own, n in enumerate(self.shape))

    def _single(
        self, axis: int, stage: Stage, elements: int, is_real: bool = False, is_padded: bool = False
    ) -> Leg:
        start = costs.PASS_START / (self.count * elements)
        return Leg(axis, Route("", stage.cost + start, lambda: [stage]), elements, is_real, is_padded)

    def _along(self, axis: int, chain: Chain, shape: tuple[int, ...], is_real: bool = False) -> Leg:
        size = math.prod(shape)
        inner, lines = math.prod(shape[axis + 1 :]), self.count * size // chain.n
        setting = Setting(inner, lines, self.work, self.memory_limit, is_real, is_real, self.count == 1)
        return Leg(axis, chain.route(setting), size, is_real, not is_real and 2 * size > self.size)

    def _dft(self, axis: int, owner: Chain, step: Fourier, shape: tuple[int, ...]) -> Leg:
        """A DFT of this shape's length, whose stages `owner` keeps."""
        n, work = shape[axis], self.work
        leg = self._along(axis, _dft_chain(owner, step, n), shape)
        is_long = n * work.itemsize >= _SPLIT_FROM_BYTES and axis == len(shape) - 1 and owner.only != "dense"
        if (is_long or (owner.only == "split fft" and axis == len(shape) - 1)) and (
            best := split.best_split(n, work)
        ):
            cost, rows = best[0] + 10 * costs.sweep(work), best[1]
            if cost < leg.route.cost or owner.only == "split fft":
                route = Route("split fft", cost, lambda: _split_stages(owner, step, n, rows, work))
                return replace(leg, route=route)
        return leg

    def _pairing(self, axis: int, served: int, backward: bool) -> list[Leg]:
        """Neighbours on a last axis of even length are complex numbers as they lie."""
        n, inner, half = self.shape[axis], math.prod(self.shape[axis + 1 :]), math.prod(self._halved(axis))
        if inner == 1 and n % 2 == 0:
            return []
        return [
            self._single(
                served,
                PairingStage(n, inner, self.work, backward),
                half,
                is_padded=n % 2 == 1 and not backward,
            )
        ]

    def _rings(self, halved: int, backward: bool = False) -> list[Leg]:
        rings = [axis for axis in self.axes if self.signs[axis]]
        legs = self._pairing(halved, rings[0], backward)
        for axis in rings:
            step = Fourier("dft", (self.signs[axis] > 0) != backward)
            legs.append(self._dft(axis, self.chains[axis], step, self._halved(halved)))
        return legs[::-1] if backward else legs

    def _spectrum(self, halved: int, mask: DType | None) -> Leg:
        stage, half = (
            SpectrumStage(self.shape, self.signs, halved, self.work, mask),
            math.prod(self._halved(halved)),
        )
        return self._single(
            next(axis for axis, sign in enumerate(self.signs) if sign),
            stage,
            half,
            is_padded=2 * half > self.size,
        )

    def _real_axes(self, chains: Sequence[Chain]) -> list[Leg]:
        return [
            leg
            for axis in self.axes
            if not self.signs[axis]
            for leg in min(self._ways(axis, chains[axis]), key=cost_of)
        ]

    def _ways(self, axis: int, chain: Chain) -> list[list[Leg]]:
        """A real operator acts on both parts of a complex signal at once, so two lines can share its FFT."""
        ways = [[self._along(axis, chain, self.shape, is_real=True)]]
        if chain.only == "dense" or all(isinstance(step, Dense) for step in chain.steps):
            return ways
        for other in (other for other in self.axes if other != axis and self.shape[other] > 1):
            shared = self._along(axis, chain, self._halved(other))
            ways.append([*self._pairing(other, axis, False), shared, *self._pairing(other, axis, True)])
        step = chain.steps[0]
        if (
            len(chain.steps) == 1
            and isinstance(step, Fourier)
            and step.kind == "dct"
            and axis == self.axes[0]
            and chain.n % 2 == 0
        ):
            before, after = (
                (cosine.SEPARATE, cosine.RESTORE) if step.backward else (cosine.REORDER, cosine.COMBINE)
            )
            first, last = (
                self._single(axis, CosineStage(chain.n, operation, self.work), self.size // 2)
                for operation in (before, after)
            )
            ways.append(
                [first, self._dft(axis, chain, Fourier("dft", step.backward), self._halved(axis)), last]
            )
        return ways[chain.only in ("halved", "split fft") :] or ways


def linked(legs: Sequence[Leg], work: DType, target: DType) -> list[Link]:
    """Give each stage its homes: the result wherever it can serve, and otherwise one of two buffers."""
    flat = [(leg, stage) for leg in legs for stage in leg.route.stages()]
    # Backwards from the result: a stage that works in place reads where it writes.
    links, home = [], (OUTPUT, 0)
    for number in reversed(range(len(flat))):
        (leg, stage), writes = flat[number], home
        if number == 0:
            home = INPUT, 0
        elif not stage.in_place:
            run = next((at for at in reversed(range(number)) if not flat[at][1].in_place), 0)
            is_padded = any(own.is_padded for own, _ in flat[run:number]) and target.kind == "f"
            # The input may be the result, so a first stage that cannot work in place writes elsewhere.
            fits = (
                home[0] != OUTPUT and not is_padded and (run > 0 or flat[0][1].in_place or target.kind == "c")
            )
            home = (OUTPUT, 0) if fits else (TILE, int(home == (TILE, 0)))
        dtype = np.finfo(work).dtype if leg.is_real else work
        links.append(
            Link(
                stage,
                Home(home[0], dtype, home[1]),
                Home(writes[0], dtype, writes[1]),
                leg.elements,
                leg.axis,
            )
        )
    return links[::-1]
