"""The vector registers of the CPU that Numba compiles for."""

import platform

import llvmlite.binding as llvm
from numba import config


def _features() -> str:
    """Return those that Numba's documented settings leave it."""
    if config.CPU_FEATURES is not None:
        return str(config.CPU_FEATURES)
    try:
        found = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        return ""
    return str(found if config.ENABLE_AVX else found.replace("+avx", "-avx"))


_FEATURES = _features()
IDENTITY = llvm.get_process_triple(), config.CPU_NAME or llvm.get_host_cpu_name(), _FEATURES


def _vector_unit() -> tuple[int, int]:
    enabled = set(_FEATURES.split(","))
    if "+avx512f" in enabled:
        return 64, 32
    if "+avx" in enabled:
        return 32, 16
    return 16, 32 if platform.machine().lower() in ("arm64", "aarch64") else 16


VECTOR_BYTES, REGISTERS = _vector_unit()
#: Only x86 CPUs can lack a fused multiply-add.
HAS_FMA = "+fma" in _FEATURES.split(",") or platform.machine().lower() not in ("x86_64", "amd64")
CACHE_LINE = 64
