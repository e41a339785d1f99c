"""A stage on blocks that are too narrow to fill registers, run on several of them at once."""

from dataclasses import dataclass

from ..._support import round_up
from .. import costs
from ..buffers import Pointer
from ..kernels import host, regroup
from ..records import record
from .stage import Pass, Stage


@dataclass(frozen=True, kw_only=True)
class RegroupedStage(Stage):
    #: The stage for blocks that lie side by side: its `inner` is a multiple of ours.
    wide: Stage

    @property
    def label(self) -> str:
        return self.wide.label

    @property
    def multiplications(self) -> float:
        return self.wide.multiplications

    @property
    def set_up(self) -> float:
        return self.wide.set_up

    @property
    def memory(self) -> costs.Memory:
        return self.wide.memory

    def cost(self, size: int) -> float:
        copies = costs.touch(self.work) * (self.source.itemsize + self.target.itemsize) / self.work.itemsize
        return self.wide.cost(size) + copies + costs.RAGGED / self.inner

    def laid_out(self, is_large: bool) -> Pass:
        wide, blocks = self.wide.bind(is_large), self.wide.inner // self.inner
        given = round_up(self.n * self.wide.inner, host.CACHE_LINE) * self.source.itemsize
        made = round_up(self.m * self.wide.inner, host.CACHE_LINE) * self.target.itemsize
        result = 0 if self.source == self.target and self.in_place else given
        arguments = record(
            regroup.ARGUMENTS,
            function=Pointer(wide.kernel.address, wide),
            arguments=wide.arguments,
            n=self.n,
            m=self.m,
            inner=self.inner,
            blocks=blocks,
            x_words=self.source.itemsize // 4,
            y_words=self.target.itemsize // 4,
            result=result // 4,
            rest=(result + made) // 4,
        )
        kernel, scratch = regroup.regroup_kernel(), result + made + wide.scratch
        return Pass(kernel, arguments, self.block_size, blocks, scratch, tables=wide.tables, unit=blocks)
