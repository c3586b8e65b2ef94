"""Gains and the option `tol`, with a searched V."""

import math

import numpy as np
import pytest

import certify
from certify import F, LinearMap
from lmis._model import NoCertificate


def momentum(x, old, *, f, alpha, beta, gamma):
    return x + beta * (x - old) - alpha * f.grad(x + gamma * (x - old)), x


def triple_momentum(m, L):
    """Van Scoy, Freeman and Lynch's parameters, whose rate is rho."""
    rho = 1 - math.sqrt(m / L)
    beta = rho**2 / (2 - rho)
    return {"f": F(m, L), "alpha": (1 + rho) / L, "beta": beta, "gamma": beta / (1 + rho)}


def worst_push(step, state, steps):
    """How far errors of size one can move a linear step along an axis: its impulse response, summed."""
    state, total = np.array(step(*state, 1.0)), 0
    for _ in range(steps):
        state, total = np.array(step(*state, 0.0)), total + np.abs(state)
    return total.max()


@pytest.mark.parametrize("L", [10, 1000, 1e5])
def test_tol_gives_a_little_rate_for_a_much_smaller_constant(L):
    fastest, traded = (certify.rate(momentum, tol=tol, **triple_momentum(1, L)) for tol in (None, 1e-6))
    best = (1 - 1 / math.sqrt(L)) ** 2
    assert best < fastest.rho2 < traded.rho2 < best + (1 - best) / 20
    assert L < traded.C < 100 * L and traded.iterations(1e-6) < 0.95 * fastest.iterations(1e-6)


def test_a_trade_that_fails_leaves_the_fastest_rate(monkeypatch):
    def fail(*_):
        raise NoCertificate("solver", "no luck")

    monkeypatch.setattr("lmis._search.trade_offs._anchored", fail)
    result = certify.rate(momentum, tol=1e-6, **triple_momentum(1, 100))
    assert result.rho2 == pytest.approx(0.81, abs=1e-5)


def test_tuning_with_tol_needs_fewer_iterations():
    plain, traded = (
        certify.tune(momentum, f=F(1, 9, quadratic=True), gamma=0, tol=tol) for tol in (None, 1e-3)
    )
    assert traded.params == plain.params and traded.iterations(1e-3) < plain.iterations(1e-3)


@pytest.mark.parametrize(("m", "L"), [(1, 10), (1e-6, 1e-3), (1e3, 1e8)])
def test_a_momentum_gain_is_near_what_errors_do_to_a_quadratic(m, L):
    options = triple_momentum(m, L)
    alpha, beta, gamma = (options[name] for name in ("alpha", "beta", "gamma"))

    def step(x, old, error):
        return x + beta * (x - old) - alpha * (m * (x + gamma * (x - old)) + error), x

    attained = math.sqrt(2) * worst_push(step, (0, 0), 10_000)  # both states settle there
    assert attained <= certify.gain(momentum, inexact="f", **options).gain <= 2.2 * attained


@pytest.mark.parametrize(("unit", "inexact"), [(1, "f,g"), (1e4, "f"), (1e-4, "f")])
def test_a_primal_dual_gain_holds_in_any_units(unit, inexact):
    alpha, beta = 0.7 / unit, 1.4 * unit
    options = {"f": F(unit), "g": F(0, 2 * unit), "A": LinearMap(max=1), "alpha": alpha, "beta": beta}

    def push(a):
        def step(x, u, error):
            new = (x - alpha * a * u) / (1 + alpha * unit) + error
            return new, (u + beta * a * (2 * new - x)) / (1 + beta / (2 * unit))

        return worst_push(step, (0, 0), 200)

    attained = max(map(push, (0, 0.5, 1)))
    assert attained <= certify.gain("pdhg", inexact=inexact, **options).gain <= 3 * attained


@pytest.mark.parametrize("lyapunov", ["norm", "full"])
def test_an_ill_conditioned_gain_meets_its_closed_form(lyapunov):
    """The two errors add 2 alpha epsilon a step, and each step removes the share 1 - rho = 5e-6."""
    options = {"f": F(1, 1e10), "A": LinearMap(min=1, max=2), "alpha": 5e4, "lyapunov": lyapunov}
    assert certify.gain("admm", inexact="f,g", **options).gain == pytest.approx(2e10, rel=1e-4)
