"""From the command's options to a transform, and the record of it that a spectrum keeps."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._graphs.factor import Factor, factor_record
from .._graphs.record import FactorRecord
from .._support import digest, warn
from .._transforms.definitions import GFRFT, GFT, GLCT
from .._transforms.parameters import per_factor, read_params
from .._transforms.transform import Transform, transform_record


def chosen_method(given: SimpleNamespace) -> str:
    """Check the transform's options against each other, before any file is read."""
    method = given.method or ("gfrft" if given.order else "cmcccm")
    needed = {"gft": None, "gfrft": "order"}.get(method, "params")
    if method != "gft" and any(getattr(given, "modes", ())):
        raise ValueError(f"--modes needs --method gft, as {method} takes a whole basis")
    for name in ("params", "order"):
        if name == needed and not getattr(given, name):
            raise ValueError(
                f"--method {method} needs --{name}" + " a,b,c; or pass --method gft" * (name == "params")
            )
        if name != needed and getattr(given, name):
            raise ValueError(f"--{name} does not apply to --method {method}")
    if given.branch and method != "gfrft":
        raise ValueError(f"--branch does not apply to --method {method}")
    if given.params:
        read_params(_one_or_all(given.params), len(given.graphs))
    if given.order:
        per_factor("--order", _one_or_all(given.order), len(given.graphs))
    return str(method)


def build_transform(given: SimpleNamespace, factors: Sequence[Factor]) -> Transform:
    method = chosen_method(given)
    if method == "gft":
        return GFT(factors)
    if method == "gfrft":
        return GFRFT(factors, _one_or_all(given.order), given.branch or "principal")
    return GLCT(factors, _one_or_all(given.params), method, given.zero_b_form)


def _one_or_all(values: Sequence[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def described(T: Transform) -> dict[str, Any]:
    term = transform_record(T).terms[0]
    return {"transform": term.name, **term.arguments, "inverse": term.inverse}


def record_of(T: Transform, axes: Sequence[int], ndim: int) -> dict[str, Any]:
    """Return all that decides the numbers of a forward transform, as JSON can hold it."""
    term, records = transform_record(T).terms[0], list(map(factor_record, T.factors))
    is_partial = any(own.basis.is_partial for own in records)
    chirps = [own.chirp if isinstance(own.chirp, str) else "array" for own in records]
    return {
        "method": term.arguments.get("method", term.name.lower()),
        **{name: np.asarray(value).tolist() for name, value in term.arguments.items()},
        "axes": [axis - ndim for axis in axes],
        "gso": [own.gso for own in records],
        "chirp": chirps if term.name == "GLCT" else None,
        "centered": any(own.basis.centred for own in records),
        "grouping": [own.grouping for own in records],
        "graph": list(map(_fingerprint, records)),
        **(
            {"modes": [own.basis.modes if own.basis.is_partial else "all" for own in records]}
            if is_partial
            else {}
        ),
    }


def _fingerprint(factor: FactorRecord) -> str:
    """Hash the edges alike on any host. Single precision passes over rounding in the weights."""
    graph = [np.abs(factor.basis.matrix())] if factor.structure is None else vars(factor.structure).values()
    parts = (np.asarray(part) for part in (*graph, factor.mass) if part is not None)
    return digest(
        *(part.astype("<f4" if part.dtype.kind == "f" else "<i8").tobytes() for part in parts)
    ).hex()[:16]


def check_record(made_by: object, ours: dict[str, Any]) -> None:
    """Warn if a spectrum says that another transform made it than the one about to be undone."""
    if not isinstance(made_by, dict):
        return
    faults = []
    for name in ours | made_by:
        then, now = made_by.get(name, "none"), ours.get(name, "none")
        if name == "grouping":  # the factors check that, as it matters on few graphs
            continue
        if then != now and not (
            name in ("params", "order")
            and np.shape(then) == np.shape(now) != ()
            and np.allclose(then, now, 1e-9, 1e-12)
        ):
            option = f"--{name.replace('_', '-')}"
            faults.append(
                "another --graph, or another order of its vertices"
                if name == "graph"
                else f"{option} {then}, not {now}"
            )
    if faults:
        warn(f"the spectrum was made with {'; '.join(faults)}; so this inverse will not give its signal back")
