"""FFTW plans that kernels can run on their own buffers, from any thread, without the GIL.

pyFFTW's Cython interface gives each plan's C handle and FFTW's new-array execute function, which
is thread-safe. Where that interface is not as we know it, a callback uses the Python one instead.
"""

import contextlib
import ctypes
import functools
import math
import mmap
import re
import weakref
from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np
import pyfftw

from ..._support import Array, DType, interned
from ..._support.interrupts import signals_deferred
from ..buffers import Pointer, aligned
from ..kernels.compiler import BUILD_LOCK

#: pyFFTW gives FFTW its SIMD code on x86 alone.
HAS_SIMD = pyfftw.simd_alignment >= 16
_MEASURE_SECONDS = 0.25
_LONGEST_MEASURED = 1 << 14
_METHODS = ["update_arrays", "_update_arrays", "execute", "get_fftw_exe"]
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


class _Handles(ctypes.Structure):
    """pyFFTW's `fftw_exe`."""

    _fields_ = tuple((name, ctypes.c_void_p) for name in ("execute", "plan", "source", "target"))


@functools.cache
def _handle_getter() -> Any:
    """Find `FFTW.get_fftw_exe`, if the declarations that pyFFTW ships put it where we expect."""
    try:
        declared = resources.files("pyfftw").joinpath("pyfftw.pxd").read_text()
        capsule = pyfftw.FFTW.__pyx_vtable__
    except (OSError, AttributeError):
        return None
    methods = re.findall(r"(\w+)\(self\b", declared.partition("cdef class FFTW")[2])
    layout = r"struct fftw_exe:\s+\w+ _fftw_execute\s+void\* _plan\s+void\* \w+\s+void\* \w+\s+ctypedef"
    if methods[: len(_METHODS)] != _METHODS or not re.search(layout, declared):
        return None
    unwrap = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    vtable = unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, None)
    entry = ctypes.cast(vtable, ctypes.POINTER(ctypes.c_void_p))[len(_METHODS) - 1]
    return ctypes.PYFUNCTYPE(_Handles, ctypes.py_object)(entry)


#: pyFFTW plans that nothing of ours uses any more.
_retired: list[Any] = []
_is_planning = [False]


def _destroy_retired() -> None:
    """FFTW must not destroy a plan while it makes another, and a finaliser may run anywhere.

    So this never waits. If a plan is being made, on this thread or another, its maker clears up afterwards.
    """
    if BUILD_LOCK.acquire(blocking=False):
        try:
            if not _is_planning[0]:
                _retired.clear()
        finally:
            BUILD_LOCK.release()


def _retire(plans: list[Any]) -> None:
    while plans:
        _retired.append(plans.pop())
    _destroy_retired()


class FftwPlan:
    """Unnormalised, out-of-place FFTs of `lines` rows. Kernels call execute(handle, source, target)."""

    scratch = 0

    def __init__(self, length: int, lines: int, pitch: int, sign: int, work: DType, measure: bool) -> None:
        self._shape, self._length, self._work = (lines, pitch), length, work
        self._options = {
            "direction": "FFTW_FORWARD" if sign < 0 else "FFTW_BACKWARD",
            "flags": ("FFTW_MEASURE" if measure else "FFTW_ESTIMATE", "FFTW_DESTROY_INPUT"),
            "planning_timelimit": _MEASURE_SECONDS if measure else None,
        }
        #: Each callback takes one out while it runs, and makes another if there is none.
        self._plans = [plan := self._make()]
        weakref.finalize(self, _retire, self._plans).atexit = False
        self._counted = plan.input_array, plan.output_array  # in the footprint of whatever holds this
        getter = _handle_getter()
        handles = getter(plan) if getter else None
        if handles and handles.source == plan.input_array.ctypes.data:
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
        with BUILD_LOCK:
            was_planning, _is_planning[0] = _is_planning[0], True
            try:
                plan = pyfftw.FFTW(source, target, axes=(1,), threads=1, **self._options)
            finally:
                _is_planning[0] = was_planning
        _destroy_retired()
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
