from fractions import Fraction
from functools import cache
from math import sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certify
import solvers
from certify import Algorithm, F


def descent(x, *, f, alpha):
    return x - alpha * f.grad(x)


def nesterov(x, y, t, *, f):
    x_next, t_next = y - f.grad(y) / f.L, t + Fraction(1, 2)
    return x_next, x_next + (t - 1) / t_next * (x_next - x), t_next


def fama(u, v, *, f, g, A, B, c, alpha, k):
    u_next = solvers.steps.ama(v, f=f, g=g, A=A, B=B, c=c, alpha=alpha, lam=1)
    return u_next, u_next + k / (k + 3) * (u_next - u)


DUAL = {"f": F(1), "A": "max=1", "alpha": 1}
METHODS = {
    "last iterate": (descent, {"f": F(0, "3.7e6"), "alpha": Fraction(1, 3_700_000)}),
    "changing step": (descent, {"f": F(0, 1), "alpha": lambda k: (k + 1) / (k + 2)}),
    "number state": (Algorithm(nesterov, start=lambda x: (x, x, 1)), {"f": F(0, 1)}),
    "dual": (Algorithm(fama, start=lambda u: (u, u)), DUAL),
}


@cache
def proved(name):
    algorithm, options = METHODS[name]
    return certify.bound(algorithm, **options, measure="objective", steps="all")


def test_the_bound_of_drori_and_teboulle_is_found_in_any_units():
    found = proved("last iterate")
    assert (found.order, found.bound) == (1, 3_700_000 / 4)
    assert found.curve[:2] == ((1, pytest.approx(3.7e6 / 6)), (2, pytest.approx(3.7e6 / 10)))


@pytest.mark.parametrize(("name", "order"), [("changing step", 1), ("number state", 2), ("dual", 2)])
def test_it_is_never_below_the_bound_for_one_number_of_steps(name, order):
    (algorithm, options), found = METHODS[name], proved(name)
    assert found.order == order
    for N, value in found.curve[:3]:
        tight = certify.bound(algorithm, **options, measure="objective", steps=N).bound
        assert tight * (1 - 1e-4) <= value <= found.bound / N**order * (1 + 1e-12)
    assert value < 2 * tight


@settings(max_examples=20)
@given(st.floats(0.001, 1), st.integers(0, 2**32 - 1))
def test_runs_on_huber_functions_obey_it(delta, seed):
    f, start = solvers.Huber(delta), np.random.default_rng(seed).normal(size=2)
    bounds, state = dict(proved("number state").curve), (start, start, 1.0)
    for k in range(1, 101):
        state = nesterov(*state, f=f)
        assert f.value(state[0]) <= bounds.get(k, proved("number state").bound / k**2) * (start @ start)


def test_a_square_root_is_refused_with_what_to_write():
    def rooted(x, y, t, *, f):
        x_next, t_next = y - f.grad(y), (1 + sqrt(1 + 4 * t * t)) / 2
        return x_next, x_next + (t - 1) / t_next * (x_next - x), t_next

    own = certify.bound(Algorithm(rooted, start=lambda x: (x, x, 1)), f=F(0, 1), steps="all")
    for found in (own, certify.bound("fista", h=F(0, 1), alpha=1, steps="all")):
        assert found.cause == "unsupported" and "k/(k + 3)" in found.reason


def test_a_step_that_depends_on_the_number_of_steps_is_bad_input():
    with pytest.raises(ValueError, match="N"):
        certify.bound(lambda x, *, f, N: x - f.grad(x) / N, f=F(0, 1), steps="all")


def test_a_step_that_turns_bad_only_late_gets_no_certificate():
    found = certify.bound(descent, f=F(0, 1), alpha=lambda k: 1 + 2 * k / (k + 10**9), steps="all")
    assert found.status == "no_certificate"
