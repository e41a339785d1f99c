"""Loading pyFFTW with no effect on the process, and reaching the C handles behind its plans."""

import contextlib
import ctypes
import functools
import os
import re
import sys
from collections.abc import Iterator
from importlib import machinery, util
from pathlib import Path
from typing import Any

from ..._critical import signals_deferred

_EXTENSION = "pyfftw.pyfftw"
_METHODS = ["update_arrays", "_update_arrays", "execute", "get_fftw_exe"]


@contextlib.contextmanager
def _affinity_kept() -> Iterator[None]:
    """Under OMP_PROC_BIND, FFTW's OpenMP pins the thread that loads it, and so all that this later starts."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    try:
        yield
    finally:
        if cores and os.sched_getaffinity(0) != cores:
            os.sched_setaffinity(0, cores)


def _load() -> Any:
    """Return pyFFTW's extension module alone, unless the user has imported the package.

    The package imports Dask and SciPy's FFTs, which is slow, and fails in a thread that outlives the script.
    Cython runs a module once, so a later import of the package finds this same one.
    """
    package = None if "pyfftw" in sys.modules else util.find_spec("pyfftw")
    spec = package and machinery.PathFinder.find_spec(_EXTENSION, package.submodule_search_locations)
    if spec is None or spec.loader is None:
        import pyfftw

        return pyfftw
    extension = util.module_from_spec(spec)
    spec.loader.exec_module(extension)
    if "pyfftw" not in sys.modules:
        sys.modules.pop(_EXTENSION, None)  # Cython lists it, which would keep it from its package
    return extension


with signals_deferred(), _affinity_kept():
    pyfftw = _load()
#: pyFFTW gives FFTW its SIMD code on x86 alone.
HAS_SIMD = pyfftw.simd_alignment >= 16
_FILE = Path(getattr(pyfftw, "pyfftw", pyfftw).__file__)


class Handles(ctypes.Structure):
    """pyFFTW's `fftw_exe`."""

    _fields_ = tuple((name, ctypes.c_void_p) for name in ("execute", "plan", "source", "target"))


@functools.cache
def _handle_getter() -> Any:
    """Find `FFTW.get_fftw_exe`, if the declarations that pyFFTW ships put it where we expect."""
    try:
        declared = _FILE.with_name("pyfftw.pxd").read_text()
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
    return ctypes.PYFUNCTYPE(Handles, ctypes.py_object)(entry)


def handles_of(plan: Any) -> Handles | None:
    """Return None where pyFFTW's Cython interface is not as we know it."""
    getter = _handle_getter()
    handles: Handles | None = getter(plan) if getter else None
    return handles if handles and handles.source == plan.input_array.ctypes.data else None


@functools.cache
def _printer(name: str) -> tuple[Any, Any] | None:
    """Return FFTW's `sprint_plan`, and the `free` for its text. Windows shows neither, but has no fork."""
    try:
        library = ctypes.CDLL(str(_FILE))
        describe = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)((name, library))
        return describe, ctypes.CFUNCTYPE(None, ctypes.c_void_p)(("free", ctypes.CDLL(None)))
    except (OSError, AttributeError):
        return None


def is_threaded(plan: Any) -> bool:
    """Whether FFTW's own description of a plan names a threaded algorithm."""
    printer = _printer("fftwf_sprint_plan" if plan.input_array.itemsize == 8 else "fftw_sprint_plan")
    if printer is None or (handles := handles_of(plan)) is None or not (text := printer[0](handles.plan)):
        return False
    try:
        return b"-thr" in ctypes.string_at(text)
    finally:
        printer[1](text)
