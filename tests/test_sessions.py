"""Long seeded sessions, which reach the plans that users run, on one thread and on several."""

import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from fastglct._engine.planning import blueprint, real

from .session import Session

#: A new route fails the tests below until it is named here, and the sessions reach it.
ROUTES = {"identity", "diagonal", "dense", "staged", "fft", "padded fft", "split fft", "shared outputs"}
ROUTES |= {"PairingStage", "SpectrumStage", "CosineStage", "MaskStage"}  # those of real signals


def _names(route):
    yield route.name or type(route.stages()[0]).__name__
    for stage in route.stages() if route.name == "fft" else ():
        if any(
            size % stage.n and size % (stage.n + 1) for size in map(int, re.findall(r"of (\d+)", stage.label))
        ):
            yield "padded fft"


@pytest.fixture
def reached(monkeypatch):
    """The routes of the programs that calls took: in first plans, and in lasting ones."""
    found, chosen = {"first": set(), "lasting": set()}, threading.local()

    def note_routes(module, name):
        def noting(parts, *arguments, original=getattr(module, name)):  # noqa: B008
            vars(chosen).setdefault("names", set()).update(*(_names(part.route) for part in parts))
            return original(parts, *arguments)

        monkeypatch.setattr(module, name, noting)

    class Program(blueprint.Program):
        def __init__(self, schedule, *arguments):
            super().__init__(schedule, *arguments)
            self.routes = vars(chosen).pop("names") | ({"shared outputs"} if schedule.shared else set())

    def note_use(name):
        def noting(*arguments, original=getattr(blueprint.Blueprint, name), **options):  # noqa: B008
            program = original(*arguments, **options)
            is_first = options.get("once", arguments[-1])
            found["first" if is_first else "lasting"].update(getattr(program, "routes", ()))
            return program

        monkeypatch.setattr(blueprint.Blueprint, name, noting)

    note_routes(blueprint, "stages_of")
    note_routes(real, "linked")
    monkeypatch.setattr(blueprint, "Program", Program)
    note_use("program")
    note_use("filter_program")
    return found


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_session_agrees_with_the_reference_on_every_route(seed, reached):
    Session().walk(seed)
    assert reached == {"first": ROUTES, "lasting": ROUTES}


def test_threads_that_share_a_session_agree_with_the_reference_on_every_route(reached):
    session, interval = Session(), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(session.walk, range(3), [4] * 3))
    finally:
        sys.setswitchinterval(interval)
    assert reached == {"first": ROUTES, "lasting": ROUTES}
