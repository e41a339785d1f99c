"""How many bytes of plans a graph may keep, and how many of tables a transform. `limits.md` lists them."""

from collections.abc import Sequence
from typing import NamedTuple

from ..steps import Dense, Fourier, FractionalFourier, Step

#: Even a ring or a path may take the dense route up to this size.
_LARGEST_FUSED = 512


class Room(NamedTuple):
    plans: int
    tables: int


def room_for(steps: Sequence[Step], n: int, is_dense: bool = False) -> Room:
    """Allow as much as keeps a long ring, with a transform and the scratch, under 1,000 bytes a vertex."""
    kinds = {step.kind for step in steps if isinstance(step, Fourier | FractionalFourier)}
    # A path's transform has more tables than a ring's, and the DST an FFT of twice the length.
    length = n * (4 if "dst" in kinds else 2 if "dct" in kinds else 1)
    matrices = 0
    if is_dense or n <= _LARGEST_FUSED or any(isinstance(step, Dense) for step in steps):
        matrices = max(120 * n * n, min(640 * n * n, 1 << 30))  # the latter is 16 fused ones
    return Room(max(24 << 20, 420 * length, matrices), max(12 << 20, 280 * length, matrices))
