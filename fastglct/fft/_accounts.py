"""When a plan is worth making. Each kind of call has an account of the time that the engine would have saved.

A plan is made once that covers its price. The engine's import and each kernel to compile serve all plans, so
they are paid from one fund, to which an account adds only what it saves beyond its own price. A program that
stops just then has lost no more than it would have saved. A plan that is dropped costs twice as much again.

All figures are estimates in seconds, and none is a timing. So a program changes over at the same call in each
run, as long as the same kernels are on disk.

Threads share the accounts without a lock, which a fork or Ctrl-C could leave held. A race can miscount, and so
plan a little early, late, or twice. Neither touches a result: SciPy and every plan are right for the request,
which never changes, and a caller holds the plan that it runs. `caches` has the argument for the store.
"""

import functools
import math
import os
import sys
from typing import TYPE_CHECKING, Any

from .._limits import RELEASES
from .._support import Budget, Cache, InfeasibleError, imported, remembered
from ._requests import Core, Request, read_request

if TYPE_CHECKING:
    from .._engine.plain_fft import PlainFft

_ENGINE = "fastglct._engine.plain_fft"
_IMPORT, _COMPILING = 0.6, 1.0
#: A plan: for each axis, and for each element of its length.
_PLAN, _TABLES = 3e-3, 150e-9
#: What the engine saves: on each call, and for each element and each halving of a transform's size.
_SAVED_CALL, _SAVED_BUTTERFLY = 2e-6, 0.4e-9
#: The plans together keep so many bytes, or so many for each element of the longest line.
_ROOM, _ROOM_OF_AN_ELEMENT = 64 << 20, 420
_MOST_ACCOUNTS = 4096

_plans = Budget()


class _UnpaidError(Exception):
    pass


class _Fund:
    balance = 0.0

    def pay_for_compiling(self) -> None:
        if self.balance < _COMPILING:
            raise _UnpaidError
        self.balance -= _COMPILING


_fund = _Fund()


def _is_forced() -> bool:
    setting = os.environ.get("FASTGLCT_FFT")
    if setting and setting != "engine":
        raise ValueError(f"FASTGLCT_FFT must be 'engine', or else empty or unset; got {setting!r}")
    return bool(setting)


class Account:
    def __init__(self, request: Request) -> None:
        self.request, self.kept = request, None
        self.saving, self.price = _saving(request), sum(_PLAN + _TABLES * n for n in request.lengths)
        #: What it would have saved so far, and what the fund must hold before it tries again.
        self.saved = self.awaited = 0.0
        self.is_possible = True

    def engine(self) -> "PlainFft | None":
        """Count a call, and return its plan if there is one, or if it is time to make one."""
        if self.kept is not None and self.kept.entries:
            return _planned(self)
        if not self.is_possible:
            return None
        self.saved += self.saving
        if not _is_forced():
            if self.saved < self.price:
                return None
            _fund.balance += self.saving
            importing = 0 if _ENGINE in sys.modules else _IMPORT
            if _fund.balance < importing + self.awaited:
                return None
            _fund.balance -= importing
        return self._bought()

    def _bought(self) -> "PlainFft | None":
        saved, self.saved = self.saved, 0  # first, so that other threads go on with SciPy meanwhile
        self.kept = self.kept or Cache(max(_ROOM, _ROOM_OF_AN_ELEMENT * max(self.request.lengths)), _plans)
        try:
            plan = _planned(self)
        except _UnpaidError:
            self.saved, self.awaited = saved, _COMPILING
            return None
        except InfeasibleError:  # beyond the memory limit, or with no compiler
            self.is_possible = False
            return None
        self.price, self.awaited = 2 * self.price, 0
        return plan


def _saving(request: Request) -> float:
    points = math.prod(request.lengths)
    elements = points * math.prod(request.shape) // math.prod([request.shape[axis] for axis in request.axes])
    return _SAVED_CALL + _SAVED_BUTTERFLY * elements * math.log2(points)


@remembered(lambda plan: plan.footprint())
def _planned(account: Account) -> "PlainFft":
    request, engine = account.request, imported(_ENGINE)
    last = request.axes[-1]
    steps = []
    for axis, given, n in zip(request.axes, request.kept, request.lengths, strict=True):
        line = given, n, request.backward, request.norm
        if request.core == "dct":
            steps.append(engine.cosine(*line, request.is_orthogonal))
        elif axis != last or request.core == "c2c":
            steps.append(engine.complex_to_complex(*line))
        else:
            steps.append((engine.real_to_complex if request.core == "r2c" else engine.complex_to_real)(*line))
    types, before_compiling = (
        (request.source, request.target),
        int if _is_forced() else _fund.pay_for_compiling,
    )
    return engine.PlainFft(
        request.shape, request.axes, request.kept, steps, types, request.workers, before_compiling
    )


@functools.lru_cache(maxsize=_MOST_ACCOUNTS, typed=True)
def account_of(facts: tuple[Core, bool, bool], *arguments: Any) -> Account | None:
    """Return None for a call that the engine cannot take."""
    request = read_request(*facts, *arguments)
    return None if request is None else Account(request)


RELEASES.append(account_of.cache_clear)
