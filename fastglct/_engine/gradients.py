"""The gradients of a real loss with respect to a transform's signal and its rates.

Let g be the loss's gradient at y = Tx, and L the steps after a chirp on its own axis. Then
∂y/∂rate = L·iφ·L⁻¹y, so the rate's gradient is Re Σ iφ[k]·conj(Lᴴg)·(L⁻¹y). The other axes drop out, and
nothing needs to be kept from the forward pass but its two ends.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._limits import affordable_threads, reserving
from .._support import Array
from .blocks import batch_blocks
from .buffers import new_result
from .kernels import host
from .kernels.correlation import correlation_kernel
from .operator import Operator
from .records import run_kernel
from .running.threads import share_out
from .steps import Chirp, Fourier, FractionalFourier, Step

_BLOCK_BYTES = 1 << 20


@dataclass(frozen=True)
class _Stop:
    """A step with rates, and how to bring y and g back to it from the stop before."""

    step: Step
    slot: int
    undo: tuple[Operator, Operator] | None
    #: Whether it is the first step of all, whose sums x and its gradient give directly.
    is_first: bool
    gft: Operator | None


def _stops(operator: Operator, axis: int) -> list[_Stop]:
    """List an axis's steps that have rates, last first."""
    blueprint = operator.blueprint
    chain, slot = blueprint.chains[axis], blueprint.rate_slices[axis].stop

    def on_axis(steps: tuple[Step, ...], rates: slice) -> Operator:
        return Operator(blueprint.relative(((axis, steps, chain.only),), False), operator.rates[rates])

    stops, end, end_slot = [], len(chain.steps), slot
    for place, step in reversed(list(enumerate(chain.steps))):
        if step.slots:
            is_first = place == 0 and end_slot != slot and isinstance(step, Chirp)
            undo = gft = None
            if not is_first and place + 1 < end:
                later = on_axis(chain.steps[place + 1 : end], slice(slot, end_slot))
                undo = later.inverse(), later.adjoint()
            if isinstance(step, FractionalFourier):
                gft = on_axis((Fourier(step.kind, centred=step.centred),), slice(0))
            stops.append(_Stop(step, slot - step.slots, undo, is_first, gft))
            end, end_slot = place + 1, slot
        slot -= step.slots
    return stops


def _correlation(g: Array, y: Array, axis: int) -> Array:
    n, inner = g.shape[axis], math.prod(g.shape[axis + 1 :])
    totals = np.zeros((n, host.VECTOR_BYTES // g.itemsize), g.dtype)
    run_kernel(correlation_kernel(y.dtype), g, y, totals, g.size // (n * inner), n, inner)
    return totals.ravel()[:n] if inner == 1 else np.asarray(totals.sum(axis=1))


def _add_gradient(total: Array, stop: _Stop, g: Array, y: Array, axis: int, workers: int) -> None:
    if isinstance(stop.step, Chirp):
        sums = _correlation(g, y, axis)
        for slot, phases in enumerate(stop.step.phases, stop.slot):
            total[slot] -= (phases.values * sums).sum().imag
    elif isinstance(stop.step, FractionalFourier) and stop.gft is not None:
        # The derivative of a power is that power times a weighted sum of F⁰ to F³.
        for power, weight in enumerate((stop.step.mixing @ (1j * stop.step.angles))[: stop.step.angles.size]):
            y = stop.gft.apply(y, (axis,), None, workers) if power else y
            total[stop.slot] += (weight * _correlation(g, y, axis).sum()).real


def gradients(
    operator: Operator, x: Array, y: Array, g: Array, axes: tuple[int, ...], workers: int, for_signal: bool
) -> tuple[Array | None, Array]:
    """Return Tᴴg if `for_signal`, and the gradient of each rate. y and g have the result's type."""
    work, adjoint = y.dtype, operator.adjoint()
    stops = [_stops(operator, axis) for axis in range(len(axes))]
    result = new_result(x.shape, work) if for_signal else None
    needs_adjoint = for_signal or any(stop.is_first for own in stops for stop in own)
    blocks = list(batch_blocks(x.shape, axes, _BLOCK_BYTES // work.itemsize)) if x.size else []
    totals = np.zeros((len(blocks), operator.blueprint.slots))  # a row for each, so their order never matters
    held = 4 * work.itemsize * math.prod(operator.shape)  # three buffers, and a copy of g
    team = (
        affordable_threads(workers, held + operator.blueprint.thread_bytes)
        if len(blocks) >= 2 * workers
        else 1
    )

    def work_on_blocks(pending: Iterator[tuple[int, tuple[slice, ...]]]) -> None:
        buffers, threads = None, workers // team
        for number, index in pending:
            xs, ys, gs = (np.require(array[index], requirements=("C", "A")) for array in (x, y, g))
            buffers = new_result((3, x[blocks[0]].size), work) if buffers is None else buffers
            back, *spare = (buffer[: xs.size].reshape(xs.shape) for buffer in buffers)
            if needs_adjoint:
                adjoint.apply(gs, axes, back, threads)
            if result is not None:
                result[index] = back
            for axis, own in zip(axes, stops, strict=True):
                pair = [ys, gs]
                for stop in own:
                    for side, undo in enumerate(stop.undo or ()):
                        pair[side] = undo.apply(pair[side], (axis,), spare[side], threads)
                    signal, gradient = (xs, back) if stop.is_first else pair
                    _add_gradient(totals[number], stop, gradient, signal, axis, threads)

    with reserving(held, f"the gradients on a signal of shape {operator.shape}"):
        share_out(deque(enumerate(blocks)), work_on_blocks, team)
    return result, totals.sum(axis=0)
