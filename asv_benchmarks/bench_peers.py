"""fastglct beside other code that computes the same transform: that code's time over ours."""

from . import peers
from .timing import ratio
from .workloads import HEADLINE, WORKLOADS, cases


class Speedup:
    """Against the tuned peer, whose name says whether it had ducc."""

    timeout, unit = 300, "ratio"
    param_names, params = ["workload", "peer"], [cases(list(WORKLOADS)), [peers.TUNED]]

    def track_speedup(self, workload: str, _: str) -> float:
        return ratio(*peers.checked(peers.tuned, WORKLOADS[workload]))


class OtherCode:
    timeout, unit = 300, "ratio"
    param_names, params = ["workload", "code"], [cases(list(HEADLINE)), list(peers.OTHERS)]

    def setup(self, workload: str, code: str) -> None:  # asv skips only from here
        self.runs = peers.checked(peers.OTHERS[code], HEADLINE[workload])

    def track_speedup(self, *_: str) -> float:
        return ratio(*self.runs, rounds=3)
