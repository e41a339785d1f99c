from types import SimpleNamespace

import pytest

from fastglct._engine import plain_fft
from fastglct.fft import _accounts


@pytest.fixture(autouse=True)
def engine(monkeypatch):
    """Start with no accounts and an empty fund, and count the engine's plans and runs."""
    counts, plan_type = SimpleNamespace(plans=0, runs=0), plain_fft.PlainFft
    make, run = plan_type.__init__, plan_type.__call__

    def made(*arguments, **keywords):
        make(*arguments, **keywords)
        counts.plans += 1

    def ran(*arguments):
        counts.runs += 1
        return run(*arguments)

    monkeypatch.setattr(plan_type, "__init__", made)
    monkeypatch.setattr(plan_type, "__call__", ran)
    monkeypatch.setattr(_accounts._fund, "balance", 0)
    monkeypatch.delenv("FASTGLCT_FFT", raising=False)
    _accounts.account_of.cache_clear()
    yield counts
    _accounts.account_of.cache_clear()


@pytest.fixture
def forced(monkeypatch, engine):
    monkeypatch.setenv("FASTGLCT_FFT", "engine")
    return engine
