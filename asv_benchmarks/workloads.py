"""What the benchmarks transform."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import networkx as nx
import numpy as np

import fastglct as fg

#: Set by `scripts/bench --smoke`: run everything once, at its smallest size.
SMOKE = bool(os.environ.get("FASTGLCT_BENCH_SMOKE"))
PARAMS = (0.8, 0.6, -0.3, 1.025)
ORDER = 0.4
KINDS = {
    "cmcccm": lambda factors: fg.GLCT(factors, PARAMS),
    "cmcccm-b0": lambda factors: fg.GLCT(factors, (0.5, 0, 0.7, 2)),
    "cddhfs": lambda factors: fg.GLCT(factors, PARAMS, "cddhfs"),
    "gft": fg.GFT,
    "gfrft": lambda factors: fg.GFRFT(factors, ORDER),
}
if SMOKE:  # asv forks for each benchmark after this import, which spares each the loading of the engine
    for kind in KINDS.values():
        for dtype in "dD":
            kind([fg.ring(16), fg.path(8)])(np.ones((4, 16, 8), dtype))

Item = TypeVar("Item")


def cases(values: Sequence[Item]) -> list[Item]:
    """Return a benchmark's values of one parameter, smallest first."""
    return list(values[:1] if SMOKE else values)


def random_graph(n: int) -> Any:
    return nx.connected_watts_strogatz_graph(n, 4, 0.7, seed=n)


@dataclass(frozen=True)
class Workload:
    graphs: str
    batch: int = 1
    dtype: str = "float64"
    batch_last: bool = False

    @property
    def families(self) -> list[str]:
        return [word.split(":")[0] for word in self.graphs.split()]

    @property
    def sizes(self) -> list[int]:
        return [int(word.split(":")[1]) for word in self.graphs.split()]

    @property
    def axes(self) -> tuple[int, ...] | None:
        return tuple(range(len(self.sizes))) if self.batch_last else None

    def factors(self) -> list[fg.Factor]:
        return [
            fg.Factor(random_graph(n)) if family == "graph" else getattr(fg, family)(n)
            for family, n in zip(self.families, self.sizes, strict=True)
        ]

    def signal(self) -> Any:
        batch = min(self.batch, 2) if SMOKE else self.batch
        x = np.empty((*self.sizes, batch) if self.batch_last else (batch, *self.sizes), self.dtype)
        parts = x.view(np.finfo(x.dtype).dtype)
        np.random.default_rng(0).standard_normal(dtype=parts.dtype, out=parts)
        return x

    def __str__(self) -> str:
        return (
            f"{self.graphs.replace(' ', ' × ')}, {self.batch} {self.dtype}{', batch last' * self.batch_last}"
        )


HEADLINE = {
    "one-call": Workload("ring:14 path:8"),
    "paper": Workload("ring:100 path:15", 4096),
    "paper-single": Workload("ring:100 path:15", 4096, "float32"),
    "torus": Workload("ring:1024 ring:1024", 1, "complex128"),
    "volume": Workload("ring:64 ring:64 ring:64", 16, "complex128"),
    "image": Workload("path:512 path:512", 8),
    "long-ring": Workload("ring:65536", 64, "complex128"),
    "weather": Workload("ring:365 graph:144", 64),
    "dense-real": Workload("graph:256 graph:256", 32),
    "dense-complex": Workload("graph:256 graph:256", 32, "complex128"),
    "small": Workload("graph:14 graph:8", 32768),
    "four-axes": Workload("graph:8 graph:14 graph:16 graph:6", 256, "complex128"),
}
AWKWARD = {
    "one-small": Workload("ring:64 ring:64", 1, "complex128"),
    "primes": Workload("ring:101 path:97", 128),
    "large-prime": Workload("ring:10007", 64, "complex128"),
    "ragged-single": Workload("graph:131 graph:67", 64, "complex64"),
    "torus-single": Workload("ring:1024 ring:1024", 1, "complex64"),
    "one-long-ring": Workload("ring:1048576", 1, "complex128"),
    "one-dense": Workload("graph:256 graph:256", 1, "complex128"),
    "leading-axes": Workload("ring:100 path:15", 4096, batch_last=True),
    "leading-dense": Workload("graph:61 graph:37", 1001, "complex128", batch_last=True),
    "colour-image": Workload("path:480 path:640", 3, batch_last=True),
    "large-graph": Workload("graph:1000", 512, "complex128"),
    "one-vector-1000": Workload("graph:1000", 1, "complex128"),
    "one-vector-400": Workload("graph:400", 1, "complex128"),
    "one-vector-8": Workload("ring:8", 1, "complex128"),
}
WORKLOADS = HEADLINE | AWKWARD
