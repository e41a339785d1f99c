"""Faults and doubts, with the remedies that work.

A reader proposes remedies freely. `advised` reads the file's first rows again with each, adds whatever else
those rows then need, and offers only what succeeds.
"""

import contextvars
import functools
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, TypeVar

from .._support import argument, warn

Result = TypeVar("Result")
Keywords = dict[str, Any]
_MOST_STEPS = 4
#: Each read has a list of its own, and so threads share none.
_remarks: contextvars.ContextVar[list["FaultError"]] = contextvars.ContextVar("remarks")


class Remedy:
    """Keywords to pass, and when they are the right ones."""

    def __init__(self, condition: str = "", **keywords: Any) -> None:
        self.condition, self.keywords = condition, keywords


class FaultError(ValueError):
    def __init__(self, fault: str, *remedies: Remedy | None, otherwise: str = "") -> None:
        super().__init__(fault)
        self.remedies, self.otherwise = [remedy for remedy in remedies if remedy], otherwise


class DoubtError(FaultError):
    """The file can be read in two ways, and knowing the other inputs might settle which."""


def either(name: str, first: Any = True, second: Any = False) -> tuple[Remedy, Remedy]:
    return Remedy(**{name: first}), Remedy(**{name: second})


def remark(doubt: str, *remedies: Remedy | None, otherwise: str = "") -> None:
    """Warn once the read has succeeded."""
    if (remarks := _remarks.get(None)) is None:
        warn(doubt + f"; {otherwise}" * bool(otherwise))
    elif doubt not in map(str, remarks):
        remarks.append(FaultError(doubt, *remedies, otherwise=otherwise))


def advised(read: Callable[[], Result], attempt: Callable[[Keywords], object]) -> Result:
    """Return what is read. `attempt` reads the first rows with further keywords."""
    try:
        result, remarks = _with_remarks(read)
    except ValueError as error:
        error.args = (f"{error}{_advice(_fault_in(error), attempt)}",)
        raise
    for doubt in remarks:
        warn(f"{doubt}{_advice(doubt, attempt)}")
    return result


def _with_remarks(read: Callable[[], Result]) -> tuple[Result, list[FaultError]]:
    context, remarks = contextvars.copy_context(), list[FaultError]()
    context.run(_remarks.set, remarks)
    return context.run(read), remarks


def _fault_in(error: ValueError) -> FaultError:
    cause = error.__cause__ if isinstance(error.__cause__, ValueError) else error
    return cause if isinstance(cause, FaultError) else FaultError(str(cause))


def _advice(fault: FaultError, attempt: Callable[[Keywords], object]) -> str:
    obstacles: list[FaultError] = []

    def completed(steps: list[Remedy], depth: int = 1) -> Iterator[list[Remedy]]:
        keywords = {name: value for step in steps for name, value in step.keywords.items()}
        try:
            _, remarks = _with_remarks(functools.partial(attempt, keywords))
        except LookupError:  # this reader has no such keyword
            return
        except ValueError as error:
            following = _fault_in(error)
            obstacles.extend([following] * (not following.remedies))
            for remedy in following.remedies if depth < _MOST_STEPS else ():
                if str(following) != str(fault) and keywords | remedy.keywords != keywords:
                    kept = [step for step in steps if step.keywords.keys() - remedy.keywords.keys()]
                    yield from completed([*kept, remedy], depth + 1)
        else:
            if str(fault) not in map(str, remarks):
                yield steps

    found = [steps for remedy in fault.remedies for steps in islice(completed([remedy]), 2)]
    alone = [steps[0].keywords for steps in found if len(steps) == 1]
    found = [steps for steps in found if not any(step.keywords in alone for step in steps[1:])]
    if offers := list(dict.fromkeys(", with ".join(map(_spelled, steps)) for steps in found)):
        conjunction = ", or " if fault.remedies[0].condition else " or "
        return f"; {fault.otherwise}{', or ' * bool(fault.otherwise)}pass {conjunction.join(offers)}"
    if not fault.otherwise and len(set(map(str, obstacles))) == 1:
        return f"; no option helps, as {obstacles[0]}{_advice(obstacles[0], attempt)}"
    return f"; {fault.otherwise}" * bool(fault.otherwise)


def _spelled(remedy: Remedy) -> str:
    keywords = " and ".join(argument(name, value) for name, value in remedy.keywords.items())
    return f"{keywords} {remedy.condition}".strip()
