"""One signal through many members of a family: one plan, whose tables vary along a leading axis."""

from collections import deque
from collections.abc import Callable

import numpy as np

from .._limits import affordable_threads, get_memory_limit
from .._support import Array
from .operator import Operator
from .planning.blueprint import Blueprint, Variant
from .planning.problem import Problem, Shape
from .running.threads import share
from .running.tiling import useful_workers
from .stages.stage import COMPLEX
from .steps import Step, with_rates

_TABLE_BYTES = 1 << 18  # filled at a time, so that they are still in the cache when they are used
_BLOCK_COST = 2e6  # nanoseconds between returns to Python
_LARGE_SIGNAL = 2e6  # nanoseconds, from which threads share each row


def after_shared_steps(
    blueprint: Blueprint, rates: Array, x: Array, axes: Shape, workers: int
) -> tuple[Blueprint, Array, Array]:
    """Run the leading steps that no row changes, if that pays. Return the rest, its rates and the signal."""
    if len(rates) < 2 or not blueprint.safe_rate or not x.size:
        return blueprint, rates, x
    is_fixed, is_idle = np.ptp(rates, axis=0) == 0, np.abs(rates).max(axis=0) == 0
    variants: tuple[list[Variant], ...] = [], []
    slots: tuple[list[int], ...] = [], []
    for axis, (chain, rate_slice) in enumerate(zip(blueprint.chains, blueprint.rate_slices, strict=True)):
        steps: tuple[list[Step], ...] = [], []
        for step, own in with_rates(chain.steps, list(range(rate_slice.start, rate_slice.stop))):
            if not (own and is_idle[own].all()):
                side = int(bool(steps[1]) or not is_fixed[own].all())
                steps[side].append(step)
                slots[side].extend(own)
        for side, kept in enumerate(steps):
            variants[side].append((axis, tuple(kept), chain.only))
    shared, rest = (blueprint.relative(tuple(own), False) for own in variants)
    problem = Problem(x.shape, axes, x.dtype, COMPLEX[x.dtype], None, 1, get_memory_limit())
    saving = len(rates) * (blueprint.cost(problem) - rest.cost(problem._replace(source=problem.target)))
    if not any(chain.steps for chain in shared.chains) or shared.cost(problem) > saving:
        return blueprint, rates, x
    start = Operator(shared, rates[0, slots[0]].tolist()).apply(x, axes, None, workers)
    return rest, np.ascontiguousarray(rates[:, slots[1]]), start


def apply_many(blueprint: Blueprint, rates: Array, x: Array, axes: Shape, out: Array, workers: int) -> None:
    """Set out[k] to the transform of x with rates[k]. All arrays are C-contiguous, and not empty."""
    problem = Problem(x.shape, axes, x.dtype, out.dtype, None, 1, get_memory_limit())
    plan = blueprint.plan(problem, 1)
    blueprint.require(plan.peak + plan.schedule.shared_bytes)
    team = useful_workers(workers, plan.cost * len(rates) / 10)  # these helpers must be woken
    team = affordable_threads(team, plan.scratch + plan.fill.size + plan.fill.value_bytes)
    if plan.cost > _LARGE_SIGNAL or len(rates) < team:
        plan, team = blueprint.plan(problem, workers), 1
    in_cache = _TABLE_BYTES // max(1, plan.fill.size + plan.fill.value_bytes)
    step = max(1, min(in_cache, int(_BLOCK_COST / plan.cost), -(-len(rates) // team)))
    pending = deque(range(0, len(rates), step))
    ends: deque[Callable[[], int]] = deque([pending.popleft, pending.pop] * team)

    def work() -> None:
        draw = ends.popleft()  # atomic, as is each draw. From both ends, threads fault in different pages.
        while True:
            try:
                start = draw()
            except IndexError:
                return
            own = rates[start : start + step]
            plan(x, out[start : start + step], plan.fill(own), sets=len(own))

    share(work, min(team, len(pending)), pending.clear)
