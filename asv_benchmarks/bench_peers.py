"""fastglct beside other code that computes the same transform."""

import functools

from . import peers
from .timing import Run, ratio, settled
from .workloads import HEADLINE, WORKLOADS, cases


@functools.cache  # asv repeats `setup` before every sample
def _prepared(workload: str, code: str) -> Run:
    return settled(peers.checked(code, HEADLINE[workload])[0])


class SideBySide:
    timeout = 300
    repeat, warmup_time, sample_time = (1, 5, 1.0), 0, 0.1
    rounds = 1
    param_names, params = ["workload", "code"], [cases(list(HEADLINE)), list(peers.PEERS)]

    def setup(self, workload: str, code: str) -> None:
        self.run = _prepared(workload, code)

    def time_glct(self, *_: str) -> None:
        self.run()


class Speedup:
    """The tuned NumPy/SciPy peer's time over ours."""

    timeout = 300
    unit = "ratio"
    param_names, params = ["workload"], [cases(list(WORKLOADS))]

    def track_speedup(self, workload: str) -> float:
        return ratio(*peers.checked("tuned", WORKLOADS[workload]))
