"""The vector registers of the CPU that Numba compiles for."""

import platform

from numba.core import codegen, config


def _vector_unit() -> tuple[int, int]:
    features = config.CPU_FEATURES
    if features is None:
        features = codegen.get_host_cpu_features()
    enabled = set(features.split(","))
    if "+avx512f" in enabled:
        return 64, 32
    if "+avx" in enabled:
        return 32, 16
    return 16, 32 if platform.machine().lower() in ("arm64", "aarch64") else 16


VECTOR_BYTES, REGISTERS = _vector_unit()
CACHE_LINE = 64
