"""One signal through many members of a family: one program, whose tables vary along a leading axis."""

from collections import deque
from collections.abc import Callable

from .._limits import get_memory_limit
from .._support import Array, DType
from .planning.blueprint import Blueprint
from .planning.planner import Problem, Shape
from .running.schedule import useful_workers
from .running.threads import share

_TABLE_BYTES = 1 << 18  # filled at a time, so that they are still in the cache when they are used
_BLOCK_COST = 2e6  # nanoseconds between returns to Python
_LARGE_SIGNAL = 2e6  # nanoseconds, from which threads share each row


def apply_many(
    blueprint: Blueprint, rates: Array, x: Array, source: DType, axes: Shape, out: Array, workers: int
) -> None:
    """Set out[k] to the transform of x with rates[k]. All arrays are C-contiguous, and not empty."""
    problem = Problem(x.shape, axes, source, out.dtype, None, 1, get_memory_limit())
    program = blueprint.program(problem, 1)
    team = useful_workers(workers, program.cost * len(rates) / 10)  # these helpers must be woken
    if program.cost > _LARGE_SIGNAL or len(rates) < team:
        program, team = blueprint.program(problem, workers), 1
    step = max(
        1,
        min(
            _TABLE_BYTES // max(1, program.fill.size + program.fill.value_bytes),
            int(_BLOCK_COST / program.cost),
            -(-len(rates) // team),
        ),
    )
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
            program(x, out[start : start + step], program.fill(own), sets=len(own))

    share(work, min(team, len(pending)), pending.clear)
