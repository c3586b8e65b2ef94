"""The paper's closed forms, proved from the traced LMI; and wrong ones, which must not pass."""

import pytest
import sympy as sp
from sympy import Rational, oo

import certify
from certify import F

alpha, lam, L, m, x = sp.symbols("alpha lam L m x")
SIGMAS = dict.fromkeys(("sigma_f", "sigma_g", "sigma_h"), 2 * lam / alpha)
THETA = alpha**2 * lam * (2 - alpha * L / 2 - lam)
REGION = {L: (0, oo), alpha: (0, 4 / L), lam: (0, 2 - alpha * L / 2)}
LINE, THETA_ON_LINE = {L: (0, oo), lam: (0, 2)}, (2 - lam) ** 3 * lam / (2 * L**2)


@pytest.fixture(scope="module")
def theorem1():
    return certify.lmi("tos", h=F(0, L), alpha=alpha, lam=lam, measure="residual")


def test_theorem_1(theorem1):
    assert theorem1.check({**SIGMAS, "alpha": (2 - lam) / L, "theta": THETA_ON_LINE}, LINE).status == "proved"


def test_remark_1_holds_along_its_line_only():
    best = Rational(27, 32) / L**2
    assert certify.check_inequality(best >= THETA_ON_LINE, LINE)
    assert THETA_ON_LINE.subs(lam, Rational(1, 2)) == best
    assert certify.check_inequality(best >= THETA, REGION).status == "refuted"


def test_general_theta_and_its_optimum(theorem1):
    assert theorem1.check({**SIGMAS, "theta": THETA}, REGION)
    assert certify.check_inequality(THETA <= 1 / L**2, REGION)
    assert THETA.subs({alpha: 2 / L, lam: Rational(1, 2)}) == 1 / L**2


@pytest.mark.parametrize(
    "change",
    [
        {"theta": THETA * (1 + Rational(1, 10**12))},
        {"theta": -THETA},
        {"theta": THETA, "sigma_g": 3 * lam / alpha},
    ],
)
def test_wrong_formulas_are_refuted(theorem1, change):
    verdict = theorem1.check({**SIGMAS, **change}, REGION)
    assert (verdict.status, set(verdict.counterexample)) == ("refuted", {"L", "alpha", "lam"})


def test_too_wide_a_range_is_refuted(theorem1):
    assert theorem1.check({**SIGMAS, "theta": THETA}, {**REGION, lam: (0, 2)}).status == "refuted"


def test_a_linear_rate_with_symbolic_m():
    def gradient(x, *, f, alpha):
        return x - alpha * f.grad(x)

    lmi = certify.lmi(gradient, f=F(m, L), alpha=2 / (m + L), measure="distance")
    solution, over = {"rho2": ((L - m) / (L + m)) ** 2, "sigma_f": 4 / (m + L)}, {m: (0, oo), L: (m, oo)}
    assert lmi.check(solution, over)
    assert not lmi.check({**solution, "rho2": ((L - m) / (L + m)) ** 3}, over)


def test_a_zero_lyapunov_function_proves_nothing():
    lmi = certify.lmi("fbs", h=F(1, 10), alpha=100, lyapunov="full", measure="distance")
    unknowns = set().union(*(matrix.free_symbols for matrix in lmi.conditions.values()))
    assert lmi.check(dict.fromkeys(unknowns, 0)).status == "refuted"


@pytest.mark.parametrize(
    "inequality",
    [
        (x - Rational(12345, 98765)) ** 2 >= Rational(1, 10**30),  # false only on a sliver
        (x - Rational(1, 7919)) ** 2 > 0,  # false at one point
        sp.Mul((x - Rational(1, 7919)) ** -2, evaluate=False) >= -1,  # undefined at one point
        sp.exp(x) >= 1 + x,  # true, but not rational
    ],
)
def test_what_sampling_cannot_refute_is_not_proved(inequality):
    assert certify.check_inequality(inequality, {x: (0, 1)}).status == "undecided"


def test_declared_signs_must_hold_on_the_range():
    p = sp.Symbol("p", positive=True)
    assert not certify.check_inequality(sp.Abs(p) + p**2 <= 2 * p**2, {p: (Rational(-1, 2), 0)})


def test_missing_ranges_and_text_are_refused(theorem1):
    with pytest.raises(ValueError, match="no formula is given"):
        theorem1.check({"theta": THETA}, REGION)
    with pytest.raises(ValueError, match="not a number"):
        theorem1.check({**SIGMAS, "theta": "__import__('os')"}, REGION)
