"""Generated jobs, each run under the lowest memory limit that admits it. `python -m tests.peaks FIRST LAST`

A forked child measures how far its resident memory rises, so LAPACK's and FFTW's own memory counts too.
"""

import functools
import json
import multiprocessing
import re
import sys
import warnings
from pathlib import Path

import numpy as np

import fastglct as fg

from .helpers import FIRST_FORM, PARAMS, adjacency

LOWEST_LIMIT = 48 << 20
TRANSFORMS = {
    "gft": fg.GFT,
    "glct": lambda graphs: fg.GLCT(graphs, PARAMS),
    "b = 0": lambda graphs: fg.GLCT(graphs, FIRST_FORM),
    "gfrft": lambda graphs: fg.GFRFT(graphs, 0.3),
    "composed": lambda graphs: fg.GLCT(graphs, PARAMS) @ fg.GFT(graphs) @ fg.GLCT(graphs, FIRST_FORM),
    "cddhfs": lambda graphs: fg.GLCT(graphs, PARAMS, "cddhfs"),
    "hermite": lambda graphs: fg.GFRFT(graphs, 0.3, "hermite"),
}
LONG = {
    "ring": fg.ring,
    "quadratic ring": functools.partial(fg.ring, chirp="quadratic"),
    "adjacency path": functools.partial(fg.path, gso="adjacency"),
    "path": lambda n: fg.path(n, chirp=np.arange(n) ** 0.5),
}
GRIDS = {
    "frft": lambda shape: fg.FRFT(shape, 0.4),
    "near": lambda shape: fg.LCT(shape, (1, 0.05, 0, 1)),
    "far": lambda shape: fg.LCT(shape, (0, 2, -0.5, 0)),
}
ACTIONS = {
    "call": lambda T, x: T(x),
    "twenty calls": lambda T, x: functools.reduce(lambda y, _: T(x, out=y), range(19), T(x)),
    "round trip": lambda T, x: (y := T(x), T.inverse(y)),
    "filter": lambda T, x: T.filter(x, np.linspace(0, 1, T.shape[-1])),
    "real filter": lambda T, x: T.filter(x, np.linspace(0, 1, T.shape[-1]), real=True),
    "strided": lambda T, x: T(x[..., ::-1]),
    "by FFTW": lambda T, x: T._routed("fft")(x),
    "ratio": lambda T, x: (c := fg.compress(x, T, 0.01), c.values, c.indices, c.reconstruct())[1:],
    "error": lambda T, x: (c := fg.compress(x, T, target_nrms=0.1), c._stream, c.reconstruct())[1:],
    "score": lambda T, x: (y := T(x), fg.nrms(x, y), fg.correlation(x, y)),
}
ON_GRAPHS = {
    "sweep": lambda T, x: fg.glct_sweep(x, T.factors, [PARAMS, FIRST_FORM, (1, 2, 3), (1, 2, 4)]),
    "reduced sweep": lambda T, x: fg.gfrft_sweep(x, T.factors, [0, 1, -1], reduce=lambda y: y.sum(-1)),
    "one-shots": lambda T, x: [fg.glct(x, T.factors, (1, 1 + b, 2)).size for b in range(5)] * 0 + [T(x)],
    "scale": lambda T, x: fg.graph_scale(x, T.factors, 2),
}
ON_GRIDS = {
    "sampling error": lambda T, x: T.sampling_error(x),
    "estimate": lambda T, x: fg.estimate_chirp(x[..., : 1 << 17]).rate,
}


def generate(seed, shrink=1):
    """Return a job's description, and a function that makes its inputs and returns the job."""
    rng = np.random.default_rng(seed)

    def pick(options):
        return list(options)[rng.integers(len(options))]

    def length(low, high):
        return pick([n := int(rng.integers(low, high)), n | 1, 1 << n.bit_length() - 1]) // shrink

    family = ["line", "dense", "grid", "line", "image"][seed % 5]
    is_dense = family == "dense"
    shape = {
        "dense": [length(700, 1100) for _ in range(pick([1, 1, 2]))],
        "image": [length(1500, 2500), length(1500, 2500)],
    }.get(family) or [length(1 << 18, 1 << 19)]
    if family == "grid":
        kind = word = pick(GRIDS)
        actions = pick([ACTIONS, ACTIONS if kind == "frft" else ON_GRIDS])
    else:
        kind = pick(["random", "directed", "star", "path", "ring"] if is_dense else LONG)
        words = [word for word in TRANSFORMS if is_dense or word not in ("cddhfs", "hermite")]
        word = pick([word for word in words if is_dense or (word, kind) != ("gfrft", "path")])
        actions = (
            ACTIONS | ON_GRAPHS | ({"matrix": lambda T, _: T.matrix()} if is_dense * len(shape) == 1 else {})
        )
    action, dtype = pick(actions), pick(["float64", "complex128", "float32", "complex64"])
    batch = pick([(), (300 if is_dense else 3,)]) if len(shape) == 1 else ()

    def prepare():
        x = rng.standard_normal((*batch, *shape)).astype(dtype)
        matrices = [adjacency(kind, n) for n in shape] if is_dense else None

        def job():
            if family == "grid":
                return actions[action](GRIDS[kind](shape), x)
            graphs = matrices or [LONG[kind](n) for n in shape]
            return actions[action](TRANSFORMS[word](graphs), x)

        return job

    return f"{seed}: {action} of {word} on {kind} {(*batch, *shape)} {dtype}", prepare


def resident(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def _measure(seed, limit, connection):
    job = generate(seed)[1]()
    fg.clear_caches()
    fg.set_memory_limit(limit)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = resident("VmRSS")
    try:
        results = job()
    except ValueError as error:
        connection.send(str(error))
    else:
        arrays = results if isinstance(results, tuple | list) else [results]
        connection.send(resident("VmHWM") - before - sum(np.asarray(own).nbytes for own in arrays))


def peak_at_the_lowest_limit(seed):
    context, limit = multiprocessing.get_context("fork"), LOWEST_LIMIT
    while True:
        ours, theirs = context.Pipe()
        child = context.Process(target=_measure, args=(seed, limit, theirs))
        child.start()
        theirs.close()
        outcome = ours.recv()
        child.join()
        if not isinstance(outcome, str):
            return outcome, limit
        if not (need := re.search(r"would need ([\d.]+) (.)iB", outcome)):
            assert "ill-conditioned" in outcome, outcome
            return 0, limit
        limit = int(max(1.03 * limit, (float(need[1]) * 1024 ** " KMG".index(need[2]) + 12 * 2**20) / 1.29))


def main(seeds):
    warnings.simplefilter("ignore")
    for seed in seeds:
        try:  # libraries and kernels load here, as they are no part of a job's memory
            generate(seed, shrink=16)[1]()()
        except ValueError as error:
            if "ill-conditioned" not in str(error):
                raise
            continue
        peak, limit = peak_at_the_lowest_limit(seed)
        print(json.dumps([round(peak / limit, 2), limit >> 20, generate(seed)[0]]), flush=True)


if __name__ == "__main__":
    main(range(*map(int, sys.argv[1:])))
