"""A solver may misbehave in any way: the answer is then no certificate, and never a wrong one."""

import clarabel
import numpy as np
import pytest

import certify
from certify import F
from lmis._search import backends

QUESTIONS = [
    ("drs", {"f": F(1, 10), "alpha": 0.3, "measure": "distance"}),
    ("tos", {"h": F(0, 1), "alpha": 1, "measure": "residual"}),
    ("pdhg", {"f": F(1), "g": F(0, 1), "alpha": 0.9, "beta": 0.9, "measure": "distance"}),
]


class PanicException(BaseException):
    pass


def panics(*_):
    raise PanicException("index out of bounds")


def not_a_number(sdp, *_):
    return backends.Answer("solved", np.full(len(sdp.cost), np.nan))


def too_good(sdp, *settings):
    z = backends._clarabel(sdp, *settings).z
    z[0] *= 0.5 if sdp.cost[0] > 0 else 2
    return backends.Answer("solved", z)


def wrong_shape(*_):
    return backends.Answer("solved", np.ones(1))


@pytest.mark.parametrize(("name", "options"), QUESTIONS)
@pytest.mark.parametrize("fault", [panics, not_a_number, wrong_shape])
def test_a_failing_solver_gives_no_certificate(monkeypatch, name, options, fault):
    monkeypatch.setitem(backends.BACKENDS, "clarabel", fault)
    result = certify.rate(name, **options)
    assert (result.status, result.cause) == ("no_certificate", "solver")


@pytest.mark.parametrize(("name", "options"), QUESTIONS[:2])
def test_a_wrong_optimum_is_caught(monkeypatch, name, options):
    monkeypatch.setitem(backends.BACKENDS, "clarabel", too_good)
    result = certify.rate(name, **options)
    assert result.cause == "solver"
    assert "exact check" in result.reason


def test_a_panic_in_a_sweep_or_a_tuning_is_survived(monkeypatch):
    monkeypatch.setattr(clarabel, "DefaultSolver", panics)
    assert set(certify.sweep("drs", f=F(1, 10), alpha=1, lam=np.linspace(1, 2, 30)).status) == {"failed"}
    assert certify.tune("drs", f=F(1, 10)).cause == "solver"


@pytest.mark.parametrize(("name", "options"), QUESTIONS[:2])
def test_scs_agrees_with_clarabel(name, options):
    scs, default = (certify.rate(name, backend=backend, **options) for backend in ("scs", "clarabel"))
    assert (scs.rho2 or scs.theta) == pytest.approx(default.rho2 or default.theta, abs=1e-4)
