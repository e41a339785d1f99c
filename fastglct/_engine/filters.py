"""A filter is the composition T⁻¹·mask·T. A bank runs it in two halves, so that its masks share T."""

import math
from typing import Any

import numpy as np

from .._limits import reserving, working_memory
from .._support import Array, lazy
from .._support.signals import graph_axes, working_type
from .blocks import batch_blocks, part_of
from .buffers import new_result
from .composition import Composition, parts_of
from .kernels.pointwise import MOST_RINGS
from .linear_map import LinearMap
from .operator import Operator
from .planning.problem import Pointwise, Shape, with_lengths
from .running.cores import resolve_workers
from .stages.stage import COMPLEX, REAL
from .steps import Fourier, Steps, is_real

_DFT_SIGNS: dict[Steps, int] = {(Fourier("dft"),): -1, (Fourier("dft", backward=True),): +1}


class _Halves:
    """A transform, and the mask with the way back."""

    def __init__(self, forward: LinearMap, mask: Pointwise, inverse: LinearMap) -> None:
        self.analysis, self._back = forward, [mask, *parts_of(inverse)]
        self.whole = Composition([*parts_of(forward), *self._back], forward.kept)

    @lazy
    def synthesis(self) -> Composition:
        return Composition(self._back, self.analysis.kept)


class Filter:
    """The filters of a map, which must have an inverse."""

    def __init__(self, forward: LinearMap) -> None:
        self._forward, self._inverse = forward, forward.inverse()
        forward.warn_of_round_trip(self._inverse, both_ways=False)

    @lazy
    def _complex(self) -> _Halves:
        return _Halves(self._forward, Pointwise(), self._inverse)

    @lazy
    def _real(self) -> _Halves | None:
        """The same for a real signal, which stays real if rings take the Hartley transform for the DFT."""
        *earlier, last = parts_of(self._forward)
        keep_real = [segment.keeps_real for segment in self._forward.pipeline.segments]
        if not isinstance(last, Operator) or not all(keep_real[:-1]):
            return self._complex if all(keep_real) else None
        chains = last.blueprint.chains
        signs = tuple(_DFT_SIGNS.get(chain.steps, 0) for chain in chains)
        others = (chain for chain, sign in zip(chains, signs, strict=True) if not sign)
        if sum(map(abs, signs)) > MOST_RINGS or not all(is_real(chain.steps) for chain in others):
            return None
        if not any(signs):
            return self._complex
        variants = tuple(
            (axis, (Fourier("dht"),) if signs[axis] else chain.steps, chain.only)
            for axis, chain in enumerate(chains)
        )
        hartley = Operator(last.blueprint.relative(variants, True), (), self._forward.kept)
        forward = Composition([*earlier, hartley], self._forward.kept) if earlier else hartley
        return _Halves(forward, Pointwise(None, signs), forward.inverse())

    def __call__(self, x: Array, axes: Any, out: Any, workers: int | None, mask: Array, real: bool) -> Array:
        """The mask's last axes have the spectrum's shape, and any others broadcast against x's batch axes."""
        real_halves = self._real if real and x.dtype.kind != "c" else None
        halves = real_halves or self._complex
        if mask.ndim == len(self._forward.pipeline.shape):
            return halves.whole.apply(x, axes, out, workers, mask, real)
        resolve_workers(workers)
        source = working_type(x.dtype)
        x, mask, axes = aligned(x, mask, graph_axes(x.shape, self._forward.shape, axes))
        spectrum_type = source if real_halves else self._forward.result_type(source)
        target = REAL[source] if real else COMPLEX[source] if mask.dtype.kind == "c" else spectrum_type
        lengths = self._forward.output_shape
        shape = np.broadcast_shapes(x.shape, with_lengths(mask.shape, axes, self._forward.shape))
        y = new_result(shape, target) if out is None else halves.whole.checked_out(out, shape, target)
        if x.shape == shape or not y.size:
            halves.whole.apply_to_masks(x, axes, y, workers, mask, real)
            return y if out is None else out
        blocks = list(
            batch_blocks(
                with_lengths(x.shape, axes, lengths), axes, working_memory() // 4 // spectrum_type.itemsize
            )
        )
        if len(blocks) > 1 and out is not None:  # an early block could overwrite what a later one reads
            x, mask = (own.copy() if np.may_share_memory(own, y) else own for own in (x, mask))
        for block in blocks:
            signals = x[block]
            size = math.prod(stored := with_lengths(signals.shape, axes, lengths)) * spectrum_type.itemsize
            with reserving(size, f"the spectrum of a signal of shape {x.shape}"):
                spectrum = new_result(stored, spectrum_type)
                halves.analysis.apply(signals, axes, spectrum, workers, None, real_halves is not None)
                halves.synthesis.apply_to_masks(spectrum, axes, y[block], workers, part_of(mask, block), real)
                del spectrum
        return y if out is None else out


def aligned(x: Any, mask: Array, axes: Shape) -> tuple[Any, Array, Shape]:
    """Return views of a signal and its masks with their result's axes, and the graph axes among those."""
    batch = tuple(length for axis, length in enumerate(x.shape) if axis not in axes)
    own = mask.shape[: -len(axes)]
    if any(1 not in pair and pair[0] != pair[1] for pair in zip(batch[::-1], own[::-1], strict=False)):
        raise ValueError(
            f"mask has shape {mask.shape}, and x has shape {x.shape}: the mask's leading axes {own} do not "
            f"broadcast against x's batch axes {batch}. To apply every mask to every signal, pass "
            f"mask[{':, ' * len(own)}{', '.join(['None'] * len(batch))}]"
        )
    new = max(0, len(own) - len(batch))
    axes, mask = tuple(axis + new for axis in axes), mask[(None,) * (new + len(batch) - len(own))]
    return x[(None,) * new], np.moveaxis(mask, tuple(range(-len(axes), 0)), axes), axes
