"""`rate`, `gain`, `bound`, `verify` and `explain` print one statement, which says no more than is proved."""

import random
import re
from unittest.mock import patch

import numpy as np
import pytest

import certify
import solvers
from certify import Algorithm, F, LinearMap

PDHG = {"f": "m=10", "g": "L=20", "A": "max=1", "alpha": "0.09", "beta": 10}


def everywhere(result):
    """What the three commands print, each on one line."""
    with patch("lmis._symbolic.shortening.MAX_UNKNOWNS", 0):  # only the statement matters here
        texts = (result, certify.verify(result.certificate), certify.explain(result.certificate))
    return [" ".join(str(text).split()) for text in texts]


def words(text):
    """Numbers, indices and calls are spelled otherwise in `explain`, so only the words can be compared."""
    return " ".join(re.findall(r"\b[A-Za-z]{3,}\b", re.sub(r"_start|float|nearest|where|\.grad", "", text)))


def descent(x, *, f, alpha):
    return x - alpha * f.grad(x)


@pytest.mark.parametrize(
    "prove",
    [
        lambda: certify.rate("drs", f=F(1, 10), alpha=1),
        lambda: certify.rate("drs", alpha=1, measure="gap"),
        lambda: certify.rate("fbs", f="m=-0.5", h=F(1, 10), alpha="0.1", measure="objective"),
        lambda: certify.gain("admm", f=F(1, 10), A="min=1,max=2", alpha=1, inexact="f"),
        lambda: certify.bound("fama", f="m=1", A="max=1", alpha=1, steps=2, measure="objective"),
    ],
)
def test_each_line_of_the_guarantee_is_printed_by_all_three(prove):
    result = prove()
    lines = str(certify.verify(result.certificate)).splitlines()
    first = next(i for i, line in enumerate(lines) if "provided that" in line) + 1
    last = next(i for i, line in enumerate(lines) if re.match(r"  The (iteration|fixed point, from)", line))
    assert last - first >= 2
    for text in everywhere(result):
        assert all(words(line) in words(text) for line in lines[first:last])


def test_a_gain_names_the_call_that_errs():
    result = certify.gain("pdhg", **PDHG, inexact="g")
    assert all(
        "each answer of g.conj.prox is off" in str(t) for t in (result, certify.verify(result.certificate))
    )
    assert "each call of g.conj.prox" in str(result) and "Moreau" in str(result)

    # An error of one in g's own prox is an error of beta in the conjugate's, and goes past the gain.
    x, u = 0.0, 0.0
    for _ in range(300):
        x_next = (x - 0.09 * u) / (1 + 0.09 * 10)
        v = u + 10 * (2 * x_next - x)
        x, u = x_next, v - 10 * (v / 10 + 1)  # g = 0
    assert result.gain < np.hypot(x, u) == pytest.approx(10.05, abs=0.01)
    assert np.hypot(x, u) <= 10 * result.gain


@pytest.mark.parametrize(
    ("algorithm", "options", "named"),
    [
        ("drs", {}, "f"),
        ("admm", {"A": "min=1,max=2"}, "f.image(A).prox"),
        ("ama", {"A": "min=1,max=1"}, "f.image(A).conj.grad"),
        (lambda x, *, f, A, alpha: f.augmented(A, alpha).prox(x, 1), {}, "f.augmented(A, alpha).prox"),
    ],
)
def test_every_derived_oracle_is_named(algorithm, options, named):
    result = certify.gain(algorithm, f=F(1, 4), alpha=1, inexact="f", **options)
    assert f"each answer of {named} is off" in str(result)


def test_a_gap_is_the_lagrangians_only_at_a_solution():
    def unequal_steps(z, *, f, g):
        p = g.prox(z, 1)
        return z + f.prox(2 * p - z, 2) - p

    for text in everywhere(certify.rate(unequal_steps, measure="gap")):
        assert "Lagrangian" not in text and "does not show that this fixed point solves" in text
    tied = certify.rate(lambda z, *, f, g: solvers.steps.drs(z, f=f, g=g, alpha=1, lam=1), measure="gap")
    assert all("Lagrangian" in text for text in everywhere(tied))


def test_a_start_that_moves_has_two_names():
    warm = Algorithm(descent, start=lambda x, *, f: x - f.grad(x))
    first, verified, explained = everywhere(certify.bound(warm, f=F(0, 1), alpha=1, steps=2))
    for text in (first, verified):
        assert "|x_start - x*|^2" in text and "|x_0 - x*|" not in text
    assert "(x_0) = (x - v1)" in verified and "|x[-1] - x*|^2" in explained


def test_what_a_start_assumes_of_the_fixed_point_is_stated():
    held = Algorithm(lambda x, y, *, f: (x, f.prox(y, 1)), start=lambda x, y, *, g: (g.prox(x, 1), y))
    for text in everywhere(certify.bound(held, steps=2)):
        assert "meets the conditions below" in text and "so that point minimises g" in text


def test_theta_has_one_meaning():
    for text in everywhere(certify.rate("pdhg", A="max=1", alpha="1/2", beta="1/2", theta=1)):
        assert re.findall(r"\btheta = ([\d./]+)", text) == ["1"] and "theta_rate = " in text


def test_no_symbol_of_a_statement_takes_a_users_name():
    def step(s, p, *, F, r, k):
        return s - r * F.grad(s), p + k * (s - p)

    printed = str(certify.rate(step, F="L=1", r=1, k="1/2", measure="residual"))
    assert "min over i < count of residual_i^2 <= |state_0 - state*|^2" in printed
    assert "where state = (s, p)" in printed


def extragradient(x, y, *, A, t):
    p, q = x - t * A.T @ y, y + t * A @ x
    return x - t * A.T @ q, y + t * A @ p


def test_a_game_is_not_called_a_minimisation():
    result = certify.rate(extragradient, A=LinearMap(max=1), t="0.5")
    assert result.certified and result.problem is None and "minimise" not in str(result)


def test_extragradient_on_a_game_has_its_bound():
    game = Algorithm(extragradient, output=lambda x, y, *, A: (A.T @ y, -A @ x))
    result = certify.bound(game, A="max=1", t=0.5, steps=5)
    slowest = max(s * s * (1 - s * s / 4 + s**4 / 16) ** 5 for s in np.linspace(0, 1, 101))
    assert slowest <= result.bound <= 0.354093
    one_step = certify.bound(game, A="max=1", t=0.5, steps=1)
    assert all("A [x] = 0" in text and "A.T [y] = 0" in text for text in everywhere(one_step))
    document = result.certificate.to_dict()
    assert document["format"] == 3
    del document["claim"]["fixed_point"]["equations"]["A x"]
    assert "not fixed" in certify.verify(document).reason


def test_least_squares_written_with_its_map_has_a_bound():
    result = certify.bound(lambda x, *, A, b: x - A.T @ (A @ x - b), A="max=1", steps=4, measure="residual")
    assert result.bound == pytest.approx((1 / 4) ** 2 * (3 / 4) ** 6, rel=1e-4)  # at an eigenvalue of 1/4
    assert "A.T A [x] = A.T [b]" in str(result)


@pytest.mark.parametrize(
    "command", [certify.rate, certify.tune, lambda *a, **k: certify.bound(*a, steps=3, **k)]
)
def test_a_random_choice_of_oracle_is_named(command):
    coin = random.Random(0)

    def step(x, *, f, g, alpha):
        return x - alpha * coin.choice([f, g]).grad(x)

    given = {} if command is certify.tune else {"alpha": "1/2"}
    with pytest.raises(ValueError, match="chance"):
        command(step, f=F(1, 2), g=F(1, 2), **given)


def test_an_oracle_that_only_a_run_chooses_is_named():
    def step(x, *, f, g):
        return x - (g if isinstance(x, np.ndarray) else f).grad(x) / 2

    with pytest.raises(ValueError, match="it uses g, which its trace did not"):
        certify.rate(step, f=F(1, 2), g=F(1, 2))


@pytest.mark.parametrize(
    ("given", "printed"),
    [
        ("monotone", "f monotone;"),
        ("'Maximal Monotone'", "f monotone;"),
        ("monotone,lipschitz=2", "f monotone, 2-Lipschitz;"),
        ("convex", "f in F(0, inf);"),
        ("L=3,convex", "f in F(0, 3);"),
    ],
)
def test_a_class_may_be_a_bare_word(cli, given, printed):
    assert printed in cli(f"rate drs --f {given} --alpha 1").out


@pytest.mark.parametrize("word", ["smooth", "cocoercive", "'strongly convex'", "monotone,lipschitz"])
def test_a_bare_word_that_needs_a_constant_says_so(cli, word):
    answer = cli(f"rate drs --f {word} --alpha 1")
    assert answer.code == 2 and "needs its constant, as in" in answer.err


def test_an_oracle_that_the_step_never_calls_is_no_choice_by_chance():
    def only_one(x, *, f, g):
        return f.prox(x, 1)

    assert certify.rate(only_one, f=certify.F(1), g=certify.F(0, 3)).rho2 == pytest.approx(1 / 4, abs=1e-6)
    assert certify.bound(only_one, f=certify.F(1), g=certify.F(0, 3), steps=2).certified
