"""The vector registers of the CPU that Numba compiles for."""

import platform

import llvmlite.binding as llvm
from numba.core import codegen, config

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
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
