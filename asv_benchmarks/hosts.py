"""Runs a module's measurements in a process that is held to a narrower x86 CPU."""

import os
import platform
import subprocess
import sys
from pathlib import Path
from typing import Any

from fastglct._engine.kernels.host import VECTOR_BYTES

from .workloads import cases

#: What holds Numba, OpenBLAS and ducc to that CPU. The last also lacks FFTW's SIMD, as ARM does.
_SETTINGS = {
    "native": {},
    "avx2": {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma",
        "OPENBLAS_CORETYPE": "Haswell",
        "DUCC0_MAX_PSABI_LEVEL": "3",
    },
    "128 bits": {
        "NUMBA_CPU_NAME": "nehalem",
        "NUMBA_CPU_FEATURES": "+sse4.2",
        "OPENBLAS_CORETYPE": "Nehalem",
        "DUCC0_MAX_PSABI_LEVEL": "2",
    },
}
_NARROWER = {64: ["avx2", "128 bits"], 32: ["128 bits"]} if platform.machine() == "x86_64" else {}
HOSTS = cases(["native", *_NARROWER.get(VECTOR_BYTES, [])])


def _without_simd() -> None:
    import pyfftw

    class Scalar(pyfftw.FFTW):
        def __new__(cls, *given: Any, flags: tuple[str, ...], **options: Any) -> Any:
            return super().__new__(cls, *given, flags=("FFTW_UNALIGNED", *flags), **options)

    pyfftw.FFTW, pyfftw.simd_alignment = Scalar, 4


def become(host: str) -> None:
    """Start this process again if need be, as OpenBLAS has read its settings already."""
    if any(os.environ.get(name) != value for name, value in _SETTINGS[host].items()):
        os.execve(sys.executable, sys.orig_argv, os.environ | _SETTINGS[host])
    if host == "128 bits":
        _without_simd()


def printed_by(module: str, *arguments: str) -> list[list[str]]:
    """Return the words of each line that a module of this package prints."""
    command = [sys.executable, "-m", f"{__package__}.{module}", *arguments]
    output = subprocess.check_output(command, cwd=Path(__file__).parent.parent, text=True)
    return [line.split() for line in output.splitlines()]
