"""FFTW plans that kernels can run on their own buffers, from any thread, without the GIL.

FFTW's new-array execute function is thread-safe. Where `fftw_library` cannot reach it, a callback uses
pyFFTW's Python interface instead.
"""

import contextlib
import ctypes
import math
import mmap
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._critical import LOCK, critical_section, signals_deferred
from ..._support import Array, DType, interned
from ..buffers import Pointer, aligned
from .fftw_library import handles_of, is_threaded, pyfftw

_MEASURE_SECONDS = 0.25
_LONGEST_MEASURED = 1 << 14
_MOST_ATTEMPTS = 1000
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)

#: pyFFTW plans that nothing of ours uses any more.
_retired: list[Any] = []
_is_planning = [False]


def _destroy_retired() -> None:
    """FFTW must not destroy a plan while it makes another, and a finaliser may run anywhere.

    So this never waits. If a plan is being made, on this thread or another, its maker clears up afterwards.
    """
    try:  # first, as Ctrl-C may strike between `acquire` and the next line
        if LOCK.acquire(blocking=False) and not _is_planning[0]:
            _retired.clear()
    finally:
        try:  # noqa: SIM105  # and within `suppress`
            LOCK.release()
        except RuntimeError:  # another thread has it
            pass


def _retire(plans: list[Any]) -> None:
    while plans:
        _retired.append(plans.pop())
    _destroy_retired()


class FftwPlan:
    """Unnormalised, out-of-place FFTs of `lines` rows. Kernels call execute(handle, source, target)."""

    scratch = 0

    def __init__(self, length: int, lines: int, pitch: int, sign: int, work: DType, measure: bool) -> None:
        self._shape, self._length, self._work = (lines, pitch), length, work
        self._direction, self._measure = "FFTW_FORWARD" if sign < 0 else "FFTW_BACKWARD", measure
        #: Each callback takes one out while it runs, and makes another if there is none.
        self._plans = [plan := self._make()]
        weakref.finalize(self, _retire, self._plans).atexit = False
        self._counted = plan.input_array, plan.output_array  # in the footprint of whatever holds this
        if handles := handles_of(plan):
            self._addresses, self.calls_python = (handles.execute, handles.plan), False
        else:
            self._callback = _CALLBACK(self._execute_in_python)
            self._addresses, self.calls_python = (ctypes.cast(self._callback, ctypes.c_void_p).value, 0), True

    @property
    def execute(self) -> Pointer:
        return Pointer(self._addresses[0], self)

    @property
    def handle(self) -> Pointer:
        return Pointer(self._addresses[1], self)

    def _make(self) -> Any:
        shape = 2, *self._shape
        if self._length <= _LONGEST_MEASURED:
            arrays = aligned(shape, self._work)
        else:  # pyFFTW keeps them, but nothing ever touches them, so these pages take no memory
            arrays = np.ndarray(shape, self._work, mmap.mmap(-1, math.prod(shape) * self._work.itemsize))
        source, target = arrays[..., : self._length]
        with critical_section():
            was_planning, _is_planning[0] = _is_planning[0], True
            try:
                plan = self._without_threads(source, target)
            finally:
                _is_planning[0] = was_planning
        _destroy_retired()
        return plan

    def _without_threads(self, source: Array, target: Array) -> Any:
        """FFTW's count of threads is a global, which pyFFTW sets before it takes its lock.

        So a user who plans meanwhile can give us a threaded plan, which would hang a forked child.
        """
        for measure in [self._measure, *[False] * _MOST_ATTEMPTS]:
            plan = pyfftw.FFTW(
                source,
                target,
                axes=(1,),
                direction=self._direction,
                flags=("FFTW_MEASURE" if measure else "FFTW_ESTIMATE", "FFTW_DESTROY_INPUT"),
                threads=1,
                planning_timelimit=_MEASURE_SECONDS if measure else None,
            )
            if not is_threaded(plan):
                break
        return plan

    def _rows_at(self, start: int) -> Array:
        memory = (ctypes.c_char * (self._shape[0] * self._shape[1] * self._work.itemsize)).from_address(start)
        return np.frombuffer(memoryview(memory), self._work).reshape(self._shape)[:, : self._length]

    def _execute_in_python(self, _: int, source: int, target: int) -> None:
        try:
            try:
                plan = self._plans.pop()
            except IndexError:
                plan = self._make()
            try:
                plan.update_arrays(self._rows_at(source), self._rows_at(target))
                plan.execute()
            finally:
                self._plans.append(plan)
        except BaseException as error:
            _last_failure[0] = (error,)  # a new tuple each time, even for one exception object


_last_failure: list[tuple[BaseException, ...]] = [()]


@contextlib.contextmanager
def guarded_callbacks() -> Iterator[None]:
    """Keep a kernel that calls back into Python from losing an exception, and with it an FFT.

    ctypes discards whatever a callback raises. A signal's handler can raise before the callback's
    first line, so handlers are held back until the kernel returns. Any other failure is recorded
    before its task ends, and is raised in every call that was running then.
    """
    before = _last_failure[0]
    with signals_deferred():
        yield
    if (failure := _last_failure[0]) is not before:
        raise failure[0]


@interned
def _shared_plan(length: int, lines: int, pitch: int, sign: int, work: DType, measure: bool) -> FftwPlan:
    return FftwPlan(length, lines, pitch, sign, work, measure)


def fftw_plan(length: int, lines: int, pitch: int, sign: int, work: DType, measure: bool) -> FftwPlan:
    """Return a shared plan. Long transforms are never measured: that takes seconds and gains little."""
    return _shared_plan(length, lines, pitch, sign, work, measure and length <= _LONGEST_MEASURED)
