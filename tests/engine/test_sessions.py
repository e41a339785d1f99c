"""Long seeded sessions, which reach the plans that users run, on one thread and on several."""

import re
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import fastglct as fg
from fastglct._engine.planning import blueprint, routes

from ..session import Session

#: A new route fails the tests below until the sessions reach it.
ROUTES = {route.__name__ for route in routes.ROUTES} | {"padded fft", "shared outputs", "mask", "hartley"}
ROUTES -= {"_halved_one_sided", "_padded_first"}  # for `fastglct.fft`; `test_plain_fft.py` reaches them
ROUTES |= {
    "FftStage",
    "LanesStage",
    "transposing lanes",
    "RankOneStage",
    "BroadcastStage",
    "multiplying FftStage",
    "multiplying LanesStage",
}
ROUTES |= {f"rectangular {name}" for name in ("DenseStage", "RegroupedStage", "FftStage", "LanesStage")}


def _variants(stage):
    yield from {"transposing lanes" if getattr(stage, "transposes", False) else type(stage).__name__} & ROUTES
    if stage.m != stage.n:
        yield from {f"rectangular {type(stage).__name__}"} & ROUTES
    if stage.operands:
        yield from {f"multiplying {type(stage).__name__}"} & ROUTES
    if stage.label == "multiply":
        yield "hartley" if any(stage.signs) else "mask"
    if any(
        size % stage.n and size % (stage.n + 1) for size in map(int, re.findall(r"of (\d+)", stage.label))
    ):
        yield "padded fft"


@pytest.fixture
def reached(monkeypatch):
    """The routes of the plans that calls took: in first plans, and in lasting ones."""
    fg.clear_caches()  # a window's plans outlive its transforms
    found = {"first": set(), "lasting": set()}
    choose_routes, plan = blueprint.choose_routes, blueprint.Pipeline.plan

    def named(route):
        def offers(*given):
            for offer in route(*given):
                yield routes.Offer(offer.name, offer.stages, offer.kinds | {route.__name__})

        return offers

    def noting_routes(problem, segments):
        chosen, own = choose_routes(problem, segments), found["first" if problem.calls == 1 else "lasting"]
        for _, offer in chosen:
            own.update(offer.kinds & ROUTES, *map(_variants, offer.stages))
        return chosen

    def noting_plan(self, problem, workers):
        own = plan(self, problem, workers)
        if any(stage.shares_lines for loop in own.schedule.loops for stage, _, _ in loop.passes):
            found["first" if problem.calls == 1 else "lasting"].add("shared outputs")
        return own

    monkeypatch.setattr(routes, "ROUTES", list(map(named, routes.ROUTES)))
    monkeypatch.setattr(blueprint, "choose_routes", noting_routes)
    monkeypatch.setattr(blueprint.Pipeline, "plan", noting_plan)
    return found


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.exhaustive)])
def test_a_session_agrees_with_the_reference_on_every_route(seed, reached):
    Session().walk(seed)
    assert reached == {"first": ROUTES, "lasting": ROUTES}


def test_threads_that_share_a_session_agree_with_the_reference_on_every_route(reached):
    session, interval = Session(), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(session.walk, range(3), [3] * 3))
    finally:
        sys.setswitchinterval(interval)
    assert reached == {"first": ROUTES, "lasting": ROUTES}
