"""fastglct beside other code that computes the same transform."""

from . import peers
from .timing import ratio
from .workloads import HEADLINE, WORKLOADS, cases


class SideBySide:
    timeout = 300
    repeat = (2, 5, 1.0)
    rounds = 1
    param_names, params = ["workload", "code"], [cases(list(HEADLINE)), list(peers.PEERS)]

    def setup(self, workload: str, code: str) -> None:
        self.run = peers.checked(code, HEADLINE[workload])[0]

    def time_glct(self, *_: str) -> None:
        self.run()


class Speedup:
    """The tuned NumPy/SciPy peer's time over ours."""

    timeout = 300
    unit = "ratio"
    param_names, params = ["workload"], [cases(list(WORKLOADS))]

    def track_speedup(self, workload: str) -> float:
        return ratio(*peers.checked("tuned", WORKLOADS[workload]))
