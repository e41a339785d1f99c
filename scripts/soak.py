"""Call a threaded transform over and over beside busy neighbours, and count the spoiled results."""

import argparse
import itertools
import multiprocessing
import sys
import time

import numpy as np

import fastglct as fg


def neighbour() -> None:
    """Wake often, so that the scheduler stops our threads at arbitrary points."""
    parent = multiprocessing.parent_process()
    while parent is not None and parent.is_alive():
        until = time.perf_counter() + 1e-4
        while time.perf_counter() < until:
            pass
        time.sleep(3e-4)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--calls", type=int, default=2_000_000)
    parser.add_argument("--neighbours", type=int, default=2)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    for _ in range(given.neighbours):
        multiprocessing.get_context("spawn").Process(target=neighbour, daemon=True).start()
    T, cases = fg.GLCT([fg.ring(16), fg.path(8)], (0.8, 0.6, -0.3)), []
    for _ in range(10):  # the comparison is exact, and the first calls may round differently
        T(np.ones(T.shape))
    for batch in (128, 160, 192, 256):  # few tasks, so that most of a call is hand-off
        x = np.random.default_rng(batch).standard_normal((batch, 16, 8))
        expected = T(x, workers=1)
        cases.append((x, expected.view(np.float64), np.empty_like(expected)))
    spoiled, start = 0, time.perf_counter()
    for x, expected, out in itertools.islice(itertools.cycle(cases), given.calls):
        out.fill(np.nan)
        spoiled += not np.array_equal(T(x, out=out, workers=given.workers).view(np.float64), expected)
    print(f"{spoiled} of {given.calls:,} calls spoiled, in {time.perf_counter() - start:.0f} s")
    return int(spoiled > 0)


if __name__ == "__main__":
    sys.exit(main())
