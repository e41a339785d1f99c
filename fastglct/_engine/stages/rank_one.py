"""The rank-one updates that complete a power of a real GFT."""

from dataclasses import dataclass

import numpy as np

from ..._support import round_up
from .. import costs
from ..kernels import host, rank_one
from ..records import record
from ..steps import RankOneUpdate
from .stage import Pass, Stage
from .tables import Tables
from .weights import Exponentials, Varying


@dataclass(frozen=True, kw_only=True)
class RankOneStage(Stage):
    step: RankOneUpdate

    label = "turn"
    multiplications = 6

    def cost(self, size: int) -> float:
        return 2.5 * costs.touch(self.work) + 6 / (self.inner if self.inner > 1 else self.n)

    def laid_out(self, is_large: bool) -> Pass:
        n, v, tables = self.n, self.step.direction, Tables(self.work)
        padded = round_up(n, host.VECTOR_BYTES // self.work.itemsize)
        turned = Varying(Exponentials((np.array([np.pi]),), range(1)), ((v, np.zeros(1, int)),), n)
        weights = {"direction": v * (1 + 1j), "start": v, "end": turned}
        placed = {name: tables.add(own, n, padded) for name, own in weights.items()}
        arguments = record(rank_one.ARGUMENTS, n=n, inner=self.inner, padded=padded, **placed)
        grain, scratch = min(self.inner, rank_one.RUN), rank_one.RUN * self.work.itemsize
        return Pass(rank_one.rank_one_kernel(self.source), arguments, n, grain, scratch, tables=tables)
