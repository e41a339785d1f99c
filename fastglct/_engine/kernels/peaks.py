"""The largest magnitude in each row of finite, single-precision spectra."""

from typing import Any

import numpy as np
from numba import types

from .compiler import compile_entry, kernel


@kernel()
def peaks_kernel() -> Any:
    """Compile `peaks`, which takes rows of real and imaginary parts in turn."""

    def peaks(parts: Any, heights: Any) -> None:
        for row in range(len(parts)):
            line, most = parts[row], np.int32(0)
            for k in range(len(line) // 2):
                power = line[2 * k] * line[2 * k] + line[2 * k + 1] * line[2 * k + 1]
                # Positive floats order as their bits do, and only a maximum of integers is vectorised.
                most = max(most, np.float32(power).view(np.int32))
            heights[row] = np.sqrt(np.int32(most).view(np.float32))

    return compile_entry(peaks, types.void(types.float32[:, ::1], types.float32[::1]))
