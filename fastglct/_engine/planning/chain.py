"""The steps on one axis, and the bytes that may be kept for them. `limits.md` lists those."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, cast

from ..._limits import dense_setup_bytes, get_memory_limit
from ..._support import Budget, Cache
from ..steps import Fourier, FractionalFourier, Step, inverted, largest_matrix, lengths, simplify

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
    entries = (
        n * n if is_dense or n <= _LARGEST_FUSED else min(largest_matrix(steps), get_memory_limit() // 8)
    )
    matrices = max(120 * entries, min(640 * entries, 1 << 30))  # the latter is 16 fused ones
    return Room(max(24 << 20, 420 * length, matrices), max(12 << 20, 280 * length, matrices))


class Chain:
    """The steps on one axis, which take n samples to m.

    `only` forces a route wherever it applies, and plans count against `budget`.
    """

    def __init__(
        self,
        steps: Iterable[Step],
        n: int,
        only: str | None = None,
        budget: Budget | None = None,
        graph_bytes: int = 0,
    ) -> None:
        self.steps, self.n, self.only = simplify(steps), n, only
        self.graph_bytes = graph_bytes
        self.slots = sum(step.slots for step in self.steps)
        on_the_way = lengths(self.steps, n)
        self.m, self.longest = on_the_way[-1], max(on_the_way)
        is_dense = only == "dense" and dense_setup_bytes(self.longest) <= get_memory_limit()
        self.room = room_for(self.steps, self.longest, is_dense)
        self.kept = Cache(self.room.plans, budget)

    def __reduce__(self) -> tuple[Any, ...]:
        return Chain, (self.steps, self.n, self.only)

    def with_steps(self, steps: Iterable[Step], only: str | None) -> "Chain":
        return Chain(steps, self.n, only, self.kept.budget, self.graph_bytes)

    def inverse(self) -> "Chain":
        return self._backwards(inverted(self.steps))

    def adjoint(self) -> "Chain":
        return self._backwards([cast(Any, step).adjoint() for step in self.steps[::-1]])

    def _backwards(self, steps: Iterable[Step]) -> "Chain":
        return Chain(steps, self.m, self.only, self.kept.budget, self.graph_bytes)
