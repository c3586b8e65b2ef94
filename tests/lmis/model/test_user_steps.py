"""Tracing users' step functions, and telling whether their fixed points are solutions."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import certify
import solvers
from certify import F, LinearMap, Operator
from lmis._model.fixed_points import analyse_fixed_points
from lmis._model.tracing import signature, trace

SMOOTH = {"f": F(1, 10), "alpha": "0.1"}


def in_place(x, *, f, alpha):
    x -= alpha * f.grad(x)
    return x


def long_formula(x, *, f, alpha):
    y = x
    for _ in range(40):
        y = (y + y) / 2
    return y - alpha * f.grad(y)


@pytest.mark.parametrize(
    "step",
    [
        lambda x, *, f, alpha: x - alpha * f.grad(x),
        lambda x, *, f, alpha: sum([x, -f.grad(x) * alpha]),
        lambda x, *, f, alpha: x - np.float64(2) * alpha / 2 * f.grad(x.copy()),
        lambda x, *, f, alpha: x - math.sqrt(alpha**2) * f.grad(x),
        lambda x, *, f, alpha: x - np.sqrt(alpha) ** 2 * f.grad(x),
        lambda x, *, f, alpha: (x - Fraction(1, 2) * alpha * (f.grad(x) + f.grad(x)),),
        lambda x, *, f, alpha: x - min(alpha, 5) * f.grad(x),
        in_place,
        long_formula,
    ],
)
def test_ways_to_write_gradient_descent(step):
    result = certify.rate(step, **SMOOTH)
    assert result.rho2 == pytest.approx(0.81, abs=1e-6)
    assert result.solves_problem
    assert certify.verify(result.certificate)


def test_a_parameter_that_was_branched_on_cannot_be_edited():
    document = certify.rate(
        lambda x, *, f, alpha: x - (0.1 if alpha < 1 else 9) * f.grad(x), **SMOOTH
    ).certificate.to_dict()
    document["claim"]["params"]["alpha"] = "2"
    assert "traced for another alpha" in certify.verify(document).reason


def test_maps_may_be_scaled_and_chained_without_brackets():
    def pdhg(x, u, *, f, g, K, tau, sigma):
        x_next = f.prox(x - tau * K.T @ u, tau)
        return x_next, g.conj.prox(u + sigma * K @ (2 * x_next - x), sigma)

    classes = {"f": F("0.5", 10), "g": F(0, 4)}
    own = certify.rate(pdhg, **classes, K=LinearMap(max=1), tau=0.5, sigma=1.5)
    assert own.rho2 == pytest.approx(
        certify.rate("pdhg", **classes, A=LinearMap(max=1), alpha=0.5, beta=1.5).rho2, abs=1e-5
    )
    landweber = certify.rate(
        lambda x, *, A, b, t: x - t * A.T @ A @ x + t * (A.T @ b), A=LinearMap(max=1), t=1
    )
    assert landweber.certified


def test_dual_ascent_solves_its_constrained_problem():
    def uzawa(u, *, f, A, b, t):
        return u + t * A.dot(f.conj.grad(-A.T @ u)) - t * b

    result = certify.rate(uzawa, f=F(1, 3), A=LinearMap(min=1, max=2), t="0.3")
    assert (result.problem, result.solves_problem) == ("minimise f(x) subject to Ax = b", True)
    assert 0.81 <= result.rho2 < 1  # a quadratic attains (1 - t min^2 / L)^2


def branches(x, *, f, alpha):
    if x > 0:
        return x
    return x - alpha * f.grad(x)


def normalises(x, *, f, alpha):
    return x - alpha * f.grad(x) / np.linalg.norm(x)


def hides_a_norm(x, *, f, alpha):
    try:
        scale = np.linalg.norm(x)
    except Exception:
        scale = 1
    return x - alpha * scale * f.grad(x)


def squares(x, *, f, alpha):
    return x - alpha * f.grad(x * x)


def clips(x, *, f, alpha):
    return np.maximum(x - alpha * f.grad(x), 0)


def loses_a_state(x, y, *, f, alpha):
    return x - alpha * f.grad(y)


@pytest.mark.parametrize(
    ("step", "offset", "cause"),
    [
        (branches, 1, "branches"),
        (normalises, 1, "not linear"),
        (hides_a_norm, 2, "not linear"),
        (squares, 1, "not linear"),
        (clips, 1, "not linear"),
        (loses_a_state, 1, "returns 1"),
    ],
)
def test_errors_point_at_the_users_line(step, offset, cause):
    with pytest.raises(
        ValueError, match=rf"(?s)test_user_steps.py:{step.__code__.co_firstlineno + offset}\b.*{cause}"
    ):
        certify.rate(step, **SMOOTH)


COUNTER = itertools.count()


@pytest.mark.parametrize(
    "step",
    [
        lambda x, *, f, alpha: x - alpha * (1 + next(COUNTER) % 2 / 2) * f.grad(x),
        lambda x, *, f, alpha: x - alpha * random.uniform(0.5, 1) * f.grad(x),
        lambda x, *, f, alpha: x - (5 if isinstance(alpha, float) else 1) * alpha * f.grad(x),
        lambda x, *, f, alpha: x - (5 if alpha >= 0.1 else 1) * alpha * f.grad(x),
    ],
)
def test_a_step_that_differs_on_arrays_gets_no_certificate(step):
    with pytest.raises(ValueError, match="differs from its trace"):
        certify.rate(step, **SMOOTH)


def test_an_update_in_place_is_seen_through_every_name():
    def aliased(x, *, f, alpha):
        y = x
        y -= 3 * alpha * f.grad(x)
        return x + (y - x) / 3

    assert not certify.rate(aliased, **SMOOTH).certified


@pytest.mark.parametrize(
    ("step", "hint"),
    [
        (lambda x, *, f, alpha: x / 2 - alpha * f.grad(x), "need not solve"),
        (lambda x, *, f, g, alpha: g.prox(f.prox(x, alpha), alpha), "need not solve"),
        (lambda x, *, f, g, alpha: g.prox(x - alpha * f.grad(x), 2 * alpha), "need not solve"),
        (lambda x, *, f, alpha: 0.9 * x + 0.1 * f.prox(x, alpha), "rounding"),
    ],
)
def test_wrong_fixed_points_are_reported(step, hint):
    result = certify.rate(step, **SMOOTH)
    assert result.certified
    assert result.solves_problem is False
    assert hint in str(result)


def test_independent_problems_are_not_taken_for_one():
    def both(u, w, *, f, g, A, b, alpha):
        mm = solvers.steps.mm
        return mm(u, f=f, A=A, b=b, alpha=alpha), mm(w, f=g, A=A, b=b, alpha=alpha)

    assert not analyse_fixed_points(trace(both, {"alpha": Fraction(1)}, {})).solve_problem


@pytest.mark.parametrize("name", [name for name, facts in certify.algorithms().items() if facts["measures"]])
def test_the_built_in_steps_solve_their_problems(name):
    step = getattr(solvers.steps, name.replace("-", "_"))
    keywords = signature(step)[1]
    params = {
        key: Fraction(1, 3)
        for key in ("alpha", "beta", "lam", *["gamma"] * (name == "proximal-admm"))
        if key in keywords
    }
    found = analyse_fixed_points(trace(step, params, {key: F(1, 2) for key in "fgh" if key in keywords}))
    assert found.solve_problem
    assert ("subject to" in found.problem) == ("subject to" in certify.algorithms()[name]["problem"])


def test_two_calls_of_one_operator_share_a_solution():
    def extragradient(x, *, T, step):
        return x - step * T.grad(x - step * T.grad(x))

    # Korpelevich: |x+|^2 <= |x|^2 - (1 - step^2 L^2) |x - y|^2,
    # and |x+ - x| <= (1 + step L) |x - y|.
    assert certify.rate(extragradient, T=Operator(lipschitz=1), step=0.5).theta >= 1 / 3
    assert not certify.rate(extragradient, T=Operator(lipschitz=1), step=1.1).certified


def test_history_improves_the_heavy_ball(cli):
    line = "rate {cases}/user_steps.py:momentum --f m=1,L=10 --alpha 0.230886 --beta 0.269874 --eta 0 --json"
    assert cli(line + " --history 1").json["rho2"] < cli(line).json["rho2"] - 1e-4


def test_optional_facts_name_the_residual_and_bound_the_search():
    def relaxed(x, *, f, t, w):
        return x + w * (f.prox(x, t) - x)

    described = certify.Algorithm(
        relaxed, residual_scale=lambda t, w: t * w, ranges={"t": (1, 3)}, citation="Us"
    )
    result = certify.tune(described, measure="residual")
    assert result.theta == pytest.approx(9, rel=1e-4)  # t^2 w (2 - w)
    assert result.at_bound == ("t",)
    assert "Reference: Us" in str(result)
