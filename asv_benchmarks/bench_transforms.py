"""Steady-state time and peak memory of every transform, varying one thing at a time."""

from typing import Any

from .workloads import KINDS, Workload, cases


class _Steady:
    timeout = 300
    repeat = (3, 7, 0.5)
    rounds = 1
    workers: int | None = None

    def workload(self, value: Any) -> Workload:
        raise NotImplementedError

    def setup(self, kind: str, value: Any) -> None:
        if hasattr(self, "x"):  # asv repeats `setup` before every sample
            return
        workload = self.workload(value)
        self.transform, self.x = KINDS[kind](workload.factors()), workload.signal()
        self.time_transform()

    def time_transform(self, *_: object) -> None:
        self.transform(self.x, workers=self.workers)

    def peakmem_transform(self, *_: object) -> None:
        self.transform(self.x, workers=self.workers)


class Size(_Steady):
    param_names, params = ["transform", "n"], [list(KINDS), cases([16, 64, 256, 1024])]

    def workload(self, value: int) -> Workload:
        return Workload(f"ring:{value} path:{value}")


class Dimension(_Steady):
    param_names, params = ["transform", "axes"], [cases(list(KINDS)), cases([4, 3, 2])]

    def workload(self, value: int) -> Workload:
        return Workload(" ".join([f"ring:{2 ** (12 // value)}"] * value), 256)


class Batch(_Steady):
    param_names, params = ["transform", "batch"], [cases(list(KINDS)), cases([1, 64, 4096])]

    def workload(self, value: int) -> Workload:
        return Workload("ring:100 path:15", value)


class Precision(_Steady):
    param_names, params = (
        ["transform", "dtype"],
        [cases(list(KINDS)), cases(["float64", "complex128", "float32", "complex64"])],
    )

    def workload(self, value: str) -> Workload:
        return Workload("ring:128 graph:48", 256, value)


class Threads(_Steady):
    param_names, params = ["transform", "workers"], [cases(list(KINDS)), cases([1, 2])]

    def workload(self, value: int) -> Workload:
        self.workers = value
        return Workload("ring:365 graph:144", 32)
