"""Reading a CSV file of 200 MB, beside pandas. Each reader runs in a fresh process."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from .peers import installed
from .workloads import SMOKE, cases

#: Rows, columns and the format of a number.
TABLES = {
    "short numbers": (110_000, 320, "%.2f"),
    "full precision": (50_000, 207, "%.17g"),
    "wide": (3_400, 10_000, "%.2f"),
    "narrow": (5_000_000, 4, "%.1f"),
}
_READ = """
import sys, time, {module}
read = {module}.{function}
start = time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - start, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def _read(module: str, function: str, path: Path) -> list[float]:
    """Return the seconds, and the peak of the process's memory in KiB."""
    printed = subprocess.check_output(
        [sys.executable, "-c", _READ.format(module=module, function=function), path]
    )
    return list(map(float, printed.split()))


class ReadTable:
    timeout = 900
    param_names, params = ["table"], [cases(list(TABLES))]

    def setup_cache(self) -> dict[str, tuple[float, float, float]]:
        installed("pandas")
        if sys.platform != "linux":
            raise NotImplementedError("needs /proc")
        found = {}
        for name in self.params[0]:
            rows, columns, style = TABLES[name]
            rows, values = 500 if SMOKE else rows, np.random.default_rng(0).normal(15, 8, (100, columns))
            cells, dates = (
                [",".join(style % v for v in row) for row in values],
                np.arange(rows).astype("datetime64[m]").astype("datetime64[s]"),
            )
            with tempfile.TemporaryDirectory() as folder, (path := Path(folder) / "t.csv").open("w") as file:
                print("date", *(f"s{at}" for at in range(columns)), sep=",", file=file)
                file.writelines(
                    f"{date},{cells[at % 100]}\n" for at, date in enumerate(dates.astype(str).tolist())
                )
                file.flush()
                runs = np.array(
                    [
                        _read("fastglct", "read_signal", path) + _read("pandas", "read_csv", path)
                        for _ in range(1 if SMOKE else 3)
                    ]
                )
            found[name] = (
                np.median(runs[:, 0] / runs[:, 2]),
                runs[:, 1].max() * 1024 / 1e6,
                rows * columns * 8 / 1e6,
            )
        return found

    def track_time_over_pandas(self, found: dict[str, tuple[float, ...]], table: str) -> float:
        return found[table][0]

    track_time_over_pandas.unit = "ratio"

    def track_peak_memory(self, found: dict[str, tuple[float, ...]], table: str) -> float:
        return found[table][1]

    def track_array(self, found: dict[str, tuple[float, ...]], table: str) -> float:
        return found[table][2]

    track_peak_memory.unit = track_array.unit = "MB"
