"""When a plan is worth making. Each kind of call has an account of the time that the engine would have saved.

A plan is made once that covers its price. The engine's import and each kernel to compile serve all plans, so
they are paid from one fund, to which an account adds only what it saves beyond its own price. By the
estimates, a program that stops just then has lost no more than it would have saved. Each try at a plan is
paid for, and after one that was dropped, or was too large, the price doubles.

No figure is a timing. So a program on one thread changes over at the same call in each run, as long as the
same kernels are on disk.

Threads share the accounts without a lock, which a fork or Ctrl-C could leave held. A race can miscount, and
so plan early, late or twice. That touches no result: SciPy and every plan are right for the request, which
never changes, and a caller holds the plan that it runs. `_support/caches.py` has the argument for the store.
"""

import functools
import math
import os
from typing import TYPE_CHECKING, Any

from .._limits import RELEASES
from .._support import Budget, Cache, InfeasibleError, imported, lazy, remembered
from ._estimates import COMPILING, ENGINE, is_slower, loading, price_and_saving
from ._requests import Form, Request, Shape, read_request

if TYPE_CHECKING:
    from .._engine.plain_fft import PlainFft

#: The plans together keep so many bytes, or so many for each element of the longest line.
_ROOM, _ROOM_OF_AN_ELEMENT = 64 << 20, 500
_MOST_ACCOUNTS = 4096
#: So few calls on so few elements pay for no plan.
_FEW_CALLS, _SMALL = 16, 1 << 14

_plans = Budget()


class _UnpaidError(Exception):
    """A plan needs a kernel that the fund cannot pay for yet."""


class _Fund:
    balance = 0.0

    def pay_for_compiling(self) -> None:
        if self.balance < COMPILING:
            raise _UnpaidError
        self.balance -= COMPILING


_fund = _Fund()


def _is_forced() -> bool:
    setting = os.environ.get("FASTGLCT_FFT")
    if setting and setting != "engine":
        raise ValueError(f"FASTGLCT_FFT must be 'engine', or else empty or unset; got {setting!r}")
    return bool(setting)


class Account:
    """One kind of call: what it would have saved and, once that has paid for it, its plan."""

    request: Request
    #: Made only for a plan, as most accounts never have one.
    kept: Cache | None = None
    calls = 0
    #: `awaited` is what the fund must hold before the next try.
    price = saving = saved = awaited = 0.0

    def __init__(self, form: Form, shape: Shape, *rest: Any) -> None:
        self._arguments: tuple[Any, ...] = (form, shape, *rest)
        self.is_forced = _is_forced()
        #: Reading the arguments would slow a small call that comes only once or twice.
        self._unread = 0 if self.is_forced or math.prod(shape) > _SMALL else _FEW_CALLS

    @lazy
    def is_open(self) -> bool:
        """Whether the engine may take the call."""
        request = read_request(*self._arguments)
        if request is None or (not self.is_forced and is_slower(request)):
            return False
        self.request, (self.price, self.saving) = request, price_and_saving(request)
        self.saved = self._unread * self.saving
        return True

    def engine(self) -> "PlainFft | None":
        """Count a call, and return its plan if there is one, or if it is time to make one."""
        if self.kept is None or not self.kept.entries:
            self.calls += 1
            if self.calls <= self._unread or not self.is_open or not (self.is_forced or self._has_paid()):
                return None
            self.kept = self.kept or Cache(
                max(_ROOM, _ROOM_OF_AN_ELEMENT * max(self.request.lengths)), _plans
            )
        try:
            return _planned(self)
        except _UnpaidError:
            self.awaited = COMPILING
        except (InfeasibleError, MemoryError):  # too large, or no compiler; SciPy may still manage
            self.price *= 2
        return None

    def _has_paid(self) -> bool:
        self.saved += self.saving
        if self.saved < self.price:
            return False
        _fund.balance += min(self.saving, self.saved - self.price)
        importing = loading()
        if _fund.balance < importing + self.awaited:
            return False
        _fund.balance -= importing
        self.saved = 0  # before it plans, so that other threads go on with SciPy meanwhile
        return True


@remembered(lambda plan: plan.footprint())
def _planned(account: Account) -> "PlainFft":
    request, engine = account.request, imported(ENGINE)
    cores = {"r2c": engine.real_to_complex, "c2r": engine.complex_to_real}
    steps = []
    for axis, given, n in zip(request.axes, request.kept, request.lengths, strict=True):
        line = given, n, request.backward, request.norm
        if request.core == "dct":
            steps.append(engine.cosine(*line, request.is_orthogonal))
        elif request.core in cores and axis == request.axes[-1]:
            steps.append(cores[request.core](*line))
        else:
            steps.append(engine.complex_to_complex(*line))
    plan: PlainFft = engine.PlainFft(
        request.shape,
        request.axes,
        request.kept,
        steps,
        (request.source, request.target),
        is_converted=bool(request.strides) or request.dtype != request.source,
        workers=request.workers,
        before_compiling=int if account.is_forced else _fund.pay_for_compiling,
    )
    account.price, account.awaited = 2 * account.price, 0
    return plan


account_of = functools.lru_cache(maxsize=_MOST_ACCOUNTS)(Account)
RELEASES.append(account_of.cache_clear)
