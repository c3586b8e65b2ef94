"""Weakly convex functions, quadratics, cohypomonotone operators, gaps and gains, against real runs."""

import functools
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import certify
from certify import F, Operator
from solvers import Huber, L1Norm, steps

seeds, reaches = st.integers(0, 10**6), st.sampled_from([0.1, 1, 3, 10])
rate, gain = functools.cache(certify.rate), functools.cache(certify.gain)


@dataclass
class Wavy:
    """a x^2 / 2 + b (1 - cos x), whose curvature is between a - |b| and a + |b|."""

    a: float
    b: float

    def value(self, x):
        return np.sum(self.a * x * x / 2 + self.b * (1 - np.cos(x)))

    def grad(self, x):
        return self.a * x + self.b * np.sin(x)


@dataclass
class Minimax:
    """The minimax concave penalty, in F(-1/2, inf): w |x| - x^2 / 4, and constant beyond 2w."""

    w: float

    def value(self, x):
        inner = np.minimum(np.abs(x), 2 * self.w)
        return np.sum(self.w * inner - inner * inner / 4)

    def prox(self, v, t):
        return np.sign(v) * np.minimum(np.maximum(np.abs(v) - t * self.w, 0) / (1 - t / 2), np.abs(v))


@given(seeds, reaches)
def test_a_weakly_convex_penalty(seed, reach):
    rng = np.random.default_rng(seed)
    f, h = Minimax(rng.uniform(0.1, 3)), Wavy(5.5, rng.uniform(-4.5, 4.5))
    classes = {"f": F("-0.5"), "h": F(1, 10), "alpha": "0.1"}
    xs, gaps = [reach * rng.standard_normal(3)], []
    for k in range(1, 8):
        xs.append(steps.fbs(xs[-1], f=f, h=h, alpha=0.1, lam=1))
        gaps.append(f.value(xs[-1]) + h.value(xs[-1]))
        assert xs[-1] @ xs[-1] <= rate("fbs", **classes).rho2 * (xs[-2] @ xs[-2])
        for lyapunov in ("norm", "full"):
            theta = rate("fbs", measure="objective", lyapunov=lyapunov, **classes).theta
            assert min(gaps) <= xs[0] @ xs[0] / (theta * k)


@functools.cache
def nonconvex_bound(measure):
    return certify.bound(lambda x, *, f: x - f.grad(x) / 4, f=F(-1, 3), steps=4, measure=measure).bound


@given(seeds, reaches)
def test_a_bound_from_a_stationary_point_that_is_no_minimiser(seed, reach):
    f = Wavy(1, -2)  # zero is a local maximum
    x = first = reach * np.random.default_rng(seed).standard_normal(2)
    for _ in range(4):
        x = x - f.grad(x) / 4
    assert x @ x <= nonconvex_bound("distance") * (first @ first)
    assert f.value(x) <= nonconvex_bound("objective") * (first @ first)


@given(seeds, reaches)
def test_a_cohypomonotone_operator(seed, reach):
    """The inverse of a monotone operator, less 0.1 I."""
    rng = np.random.default_rng(seed)
    monotone = L1Norm(rng.uniform(0, 2, 3)) if seed % 2 else Huber(rng.uniform(0.1, 2), 50)
    x = reach * rng.standard_normal(3)
    move = (x - monotone.prox(x, 0.9)) / 0.9
    theta = rate("proximal-point", f=Operator(cohypomonotone="0.1"), alpha=1, measure="residual").theta
    assert (x - move) @ (x - move) + theta * (move @ move) <= x @ x * (1 + 1e-12)


def momentum(x, old, *, f, alpha, beta):
    return x + beta * (x - old) - alpha * f.grad(x), x


def test_quadratics_are_faster_than_their_class():
    tuned = {"alpha": "1/9", "beta": "4/9"}  # Lessard, Recht and Packard's function in F(1, 25) cycles
    assert certify.rate(momentum, f=F("1.1", 24, quadratic=True), **tuned).rho2 < 0.4445
    assert not certify.rate(momentum, f=F(1, 25), **tuned).certified


def test_a_proof_for_quadratics_is_none_for_the_class():
    document = certify.rate(momentum, f="m=1.1,L=24,quadratic", alpha="1/9", beta="4/9").certificate.to_dict()
    assert document["format"] == 2
    del document["claim"]["classes"]["f"]["quadratic"]
    assert "quadratic" in certify.verify(document).reason


@pytest.mark.parametrize(
    ("key", "spec"),
    [
        ("f", {"m": "-1", "L": "10"}),  # the prox exists, but the class implies no cocoercivity
        ("f", {"m": "-4", "L": "10"}),
        ("f", {"monotone": "0", "lipschitz": "inf", "cocoercive": "0", "cohypomonotone": "1/10"}),
    ],
)
def test_a_convex_proof_does_not_cover_a_wider_class(key, spec):
    document = certify.rate("proximal-point", f=Operator(cocoercive="0.1"), alpha="0.3").certificate.to_dict()
    document["claim"]["classes"][key], document["format"] = spec, 2
    assert not certify.verify(document)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rate fbs --f m=-0.5 --h L=1 --alpha 2", "too long"),
        ("bound proximal-point --f m=-0.5 --alpha [1,2] --steps 3", "k = 1"),
        ("rate proximal-point --f cohypomonotone=1 --alpha 1", "too short"),
        ("rate pdhg --g m=-0.1 --alpha 1 --beta 1", "must be convex"),
        ("rate admm --f m=-0.1 --alpha 1", "must be convex"),
        ("rate drs --f monotone=1,cohypomonotone=1 --alpha 2", "neither"),
        ("rate drs --f m=1,quadratic=maybe --alpha 2", "true or false"),
        ("gain drs --f m=1,L=9 --alpha 1 --inexact f --tol 0", "--tol"),
        ("gain pdhg --f m=1 --g L=1 --alpha 1 --beta 0.5 --inexact A", "--inexact"),
    ],
)
def test_what_does_not_exist_is_refused(cli, line, words):
    answer = cli(line)
    assert answer.code == 2 and words in answer.err


def test_the_claim_says_what_it_means_without_convexity(cli):
    assert "need not be a minimiser" in cli("rate fbs --f m=-0.5 --h m=1,L=10 --alpha 0.1").out
    assert cli("rate fbs --f m=-0.5 --h m=1,L=10 --alpha 0.1 --measure gap --json").json["cause"] == "classes"


@given(seeds, reaches, st.sampled_from(["f", "h", "f,h"]))
def test_errors_stay_within_the_gain(seed, reach, inexact):
    rng = np.random.default_rng(seed)
    result = gain("fbs", f=F("-0.5"), h=F(1, 10), alpha="0.1", inexact=inexact)
    f, h, epsilon = Minimax(rng.uniform(0, 0.1)), Wavy(5.5, -4.5), 0.01
    x = first = reach * rng.standard_normal(2)
    for k in range(1, 150):
        outwards = epsilon * x / np.linalg.norm(x)
        x = f.prox(x - 0.1 * (h.grad(x) - outwards * ("h" in inexact)), 0.1) + outwards * ("f" in inexact)
        assert x @ x <= result.C * result.rho2**k * (first @ first) + (result.gain * epsilon) ** 2
        if not x.any():
            break


def test_each_call_has_its_own_error():
    def twice(x, *, f):
        return x - 3 * f.grad(x) + 2 * f.grad(x)

    assert certify.gain(twice, f=F(1, 1), inexact="f").gain >= 5


def test_the_gain_says_how_accurate_the_inner_solves_must_be(cli):
    answer = cli("gain drs --f m=1,L=10 --alpha 0.3 --inexact f --tol 1.3e-3 --json").json
    assert 2.999e-4 < answer["epsilon"] <= 3e-4


def test_the_gain_names_the_vector_that_errs(cli):
    assert "in Ax and not in x" in cli("gain admm --f m=1,L=10 --A min=5,max=10 --alpha 0.05 --inexact f").out


def test_a_smaller_gain_does_not_verify():
    document = gain("drs", f=F(1, 10), alpha="0.3", inexact="f").certificate.to_dict()
    document["claim"]["gain"] = "4.33"
    assert not certify.verify(document)


@pytest.mark.parametrize(
    "line",
    [
        "drs --f m=1,L=10 --alpha 0.3 --inexact f",
        "{cases}/user_steps.py:momentum --f m=1,L=10 --alpha 0.1 --beta 0.5 --eta 0.5 --inexact f",
        "fbs --f m=-0.5 --h m=1,L=10 --alpha 0.1",
        "drs --f m=-0.2,L=3 --g m=1 --alpha 0.5 --lyapunov full",
        "proximal-point --f cohypomonotone=0.1 --alpha 1",
        "{cases}/user_steps.py:extragradient --T lipschitz=1,cohypomonotone=0.05 --step 0.5",
        "{cases}/user_steps.py:momentum --f m=1.1,L=24,quadratic --alpha 1/9 --beta 4/9 --eta 0",
        "fbs --h L=1 --alpha 1 --measure objective",
        "tos --h L=1 --alpha 1 --measure gap",
        "admm --A max=2 --alpha 1 --measure gap",
        "condat-vu --h L=1 --A max=1 --alpha 0.5 --beta 0.5 --measure gap",
        "proximal-admm --A max=1 --alpha 1 --beta 1 --gamma 1",
        "{cases}/projected.py:extragradient --T lipschitz=1 --t 0.5 --lyapunov full",
        "{cases}/projected.py:one_over_l --f m=1,L=10",
    ],
)
def test_validate_runs_it(cli, line):
    answer = cli(f"validate {line} --trials 1 --steps 40 --json")
    assert answer.json["status"] == "validated", answer.json


def test_worst_case_errors_break_a_gain_that_is_too_small(cli):
    line = "validate drs --f m=1,L=10 --alpha 0.3 --inexact f --trials 1 --steps 60 --json"
    assert cli(line).json["closest"] > 0.999
    assert cli(f"{line} --claim 4.2").json["status"] == "violated"
