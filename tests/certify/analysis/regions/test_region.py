import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certify
import solvers
from certify import F
from lmis.checker import formula_value

shares = st.fractions(Fraction(1, 100), Fraction(99, 100), max_denominator=1000)
seeds = st.integers(0, 2**32 - 1)


def descent(x, *, f, alpha):
    return x - alpha * f.grad(x)


def descent_in_two_factors(x, *, f, a, b):
    return x - a * b * f.grad(x)


@cache
def theorem_1():
    return certify.region("tos", h=F(0, 1), alpha="0:4", lam="0:2", lyapunov="norm", workers=1)


@cache
def drs_formulas():
    return certify.region("drs", f=F(1, 10), alpha=("0.01", 10), workers=1)


def rate_at(region, key, **point):
    """The best that the pieces which hold the point claim."""

    def holds(piece):
        ends = [
            (formula_value(r["from"], point), point[r["name"]], formula_value(r["to"], point)) for r in piece
        ]
        return all(low <= x <= high for low, x, high in ends)

    pieces = region.certificate.claim["region"]
    return min(formula_value(piece[key], point) for piece in pieces if holds(piece["ranges"]))


@settings(max_examples=15)
@given(shares, shares, seeds)
def test_the_papers_theorem_1_is_found_and_obeyed(first, second, seed):
    alpha = 4 * first
    lam = second * (2 - alpha / 2)
    theta = rate_at(theorem_1(), "theta", alpha=alpha, lam=lam)
    assert theta == alpha**2 * lam * (2 - alpha / 2 - lam)
    assert certify.rate("tos", h=F(0, 1), alpha=alpha, lam=lam).theta == pytest.approx(theta, rel=1e-5)

    # Zero minimises each of these terms, so it is a fixed point.
    z, alpha, lam = np.random.default_rng(seed).normal(size=4) * 3, float(alpha), float(lam)
    terms = {"f": solvers.L1Norm(0.1), "g": solvers.L2Ball(1), "h": solvers.Huber(1)}
    first_distance, least = z @ z, math.inf
    for k in range(1, 30):
        z, before = solvers.steps.tos(z, **terms, alpha=alpha, lam=lam), z
        least = min(least, (z - before) @ (z - before) / (alpha * lam) ** 2)
        assert least <= first_distance / (theta * k) * (1 + 1e-9)


@settings(max_examples=15)
@given(shares)
def test_the_formulas_of_giselsson_and_boyd_are_found(share):
    alpha = 10 * share**3 + Fraction(1, 100)
    rho2 = rate_at(drs_formulas(), "rho2", alpha=alpha)
    assert rho2 == max(1 / (1 + alpha), 10 * alpha / (1 + 10 * alpha)) ** 2
    assert certify.rate("drs", f=F(1, 10), alpha=alpha).rho2 == pytest.approx(rho2, abs=1e-6)


def test_what_is_printed():
    assert "rho2 = 1/(1 + alpha)^2 for alpha in [0.01, 0.3162" in str(drs_formulas())
    assert drs_formulas().intervals == ((0.01, 10),) and drs_formulas().share == 1
    text = str(certify.region("fbs", h="L=1", alpha="0:3", workers=1))
    assert text.startswith("certified: fbs converges for every alpha in (0, 2)\n")
    assert "It diverges on a quadratic for every alpha in (2, 3]" in text


def test_a_gap_that_falls_is_not_called_convergence():
    """With lam = 2 the iterates may jump to and fro for ever."""
    found = certify.region("proximal-point", alpha=1, lam="0:3", measure="objective", workers=1)
    assert "converges in its objective for every lam in (0, 2]" in str(found)


@pytest.mark.parametrize("L", ["1e6", "3.7e-5"])
def test_units_do_not_matter(L):
    L = Fraction(L)
    found = certify.region("fbs", h=F(0, L), alpha=(0, 3 / L), workers=1)
    (piece,) = found.certificate.claim["region"]
    assert Fraction(piece["ranges"][0]["to"]) == 2 / L
    assert rate_at(found, "theta", alpha=1 / L) == 1 / (2 * L**2)


def test_states_in_different_units():
    found = certify.region("pdhg", A="max=1000", alpha=1, beta="0:2e-6", workers=1)
    assert found.intervals == (pytest.approx((0, 4e-6 / 3), rel=1e-2),)


def test_a_narrow_window_of_divergence_is_not_missed():
    def spike(x, *, f, t):
        return x - (1 + 2 / (1 + ((t - Fraction(7, 10)) * 2000) ** 2)) * f.grad(x)

    found = certify.region(spike, f=F(1, 1), t="0:1", workers=1)
    assert found.diverging == (pytest.approx((0.6995, 0.7005)),)
    assert all(high <= 0.6995 or low >= 0.7005 for low, high in found.intervals)
    assert found.share > 0.99


def test_nothing_is_said_of_a_value_at_which_the_step_does_not_exist():
    def pole(x, *, f, a):
        return x - (3 + 1 / (a - 1) ** 2) * f.grad(x)

    text = str(certify.region(pole, f=F(1, 2), a="0:2", workers=1))
    assert "[0, 1)" in text and "(1, 2]" in text
    assert "must be positive" in str(certify.region("drs", alpha=1, lam="-1:2", workers=1))


def test_a_class_may_change_its_kind_within_the_range():
    found = certify.region("fbs", f="m=-1:1", h=F(1, 10), alpha="0.1", workers=1)
    assert found.intervals == ((-1, 1),) and "may not be convex" in str(found)
    for m in (Fraction(-1, 2), Fraction(0), Fraction(1)):
        assert rate_at(found, "rho2", m=m) == (9 / (10 + m)) ** 2


def test_a_ranged_lower_bound_of_a_map_is_stated():
    def landweber(u, *, A, alpha):
        return u - alpha * (A @ (A.T @ u))

    found = certify.region(
        landweber, alpha="0.5:1", A="min=0.1:0.9,max=1", rho2="0.7", lyapunov="norm", workers=1
    )
    assert "|A'u| >= A_min |u|" in str(certify.verify(found.certificate))


def test_a_region_with_bent_edges_is_found_in_a_box_that_is_mostly_too_slow():
    found = certify.region("drs", f=F(1, 10), alpha="0.3:6", lam="0:2", rho2="0.7", workers=1)
    assert rate_at(found, "rho2", alpha=Fraction(1, 2), lam=Fraction(3, 2)) == Fraction(7, 10)
    assert found.share == pytest.approx(0.048, abs=0.003)  # between the curves of two quadratics


def test_a_box_may_touch_the_edge_with_a_corner():
    found = certify.region(
        descent_in_two_factors, f=F(0, 1), a="0.5:1", b="0.5:2", lyapunov="norm", workers=1
    )
    assert found.share == 1 and len(found.certificate.claim["region"]) == 1


def test_a_relative_error_shortens_the_steps_that_converge():
    found = certify.region(descent, f="m=1,L=10,relative=0.2", alpha="0:0.3", workers=1)
    assert found.intervals == (pytest.approx((0, 1 / 6)),) and found.undecided == ()
    assert rate_at(found, "rho2", alpha=Fraction(1, 10)) == (1 - Fraction(8, 100)) ** 2  # de Klerk et al.
    assert "f = 10 x^2/2, with each gradient times 1.2" in str(found)


def test_an_instance_is_in_the_wider_class():
    found = certify.region("drs", f="M=1", g="indicator,diameter=1", alpha=1, lam="0:3", workers=1)
    assert found.to_dict()["instances"] == [{"where": "lam in (2, 3]", "f": "0", "g": "the indicator of {0}"}]
    assert certify.region(descent, f="L=1,pl=0.1", alpha="0:3", workers=1).diverging == ((2, 3),)


def test_an_executor_gives_the_same_region():
    with ThreadPoolExecutor(2) as executor:
        found = certify.region("drs", f=F(1, 10), alpha="0.01:10", executor=executor)
    assert found.certificate.claim == drs_formulas().certificate.claim


def test_the_three_kinds_of_ground_are_drawn(tmp_path):
    for found in (theorem_1(), drs_formulas()):
        (legend,) = found.plot(tmp_path / "ground.png").legends
        assert [text.get_text() for text in legend.get_texts()] == ["proved", "diverging", "undecided"]
    assert (tmp_path / "ground.png").read_bytes().startswith(b"\x89PNG")


def branching(x, *, f, alpha):
    return x - (alpha if alpha < 1 else 1) * f.grad(x)


def rooted(x, *, f, alpha):
    return x - math.sqrt(alpha) * f.grad(x)


@pytest.mark.parametrize(
    ("step", "options", "cause"),
    [
        (descent, {"alpha": "1:1"}, "empty"),
        (descent, {"alpha": "2:1"}, "alpha"),
        (descent, {"alpha": "0:inf"}, "finite"),
        (descent, {"alpha": "0:2:10"}, "no number of points"),
        (descent, {"alpha": 1}, "nothing ranges"),
        (descent, {"alpha": "0:2", "f": "m=0:1,L=2:3"}, "one or two ranges"),
        (descent, {"alpha": "0:2", "rho2": 1}, "rho2"),
        (branching, {"alpha": "0:2"}, "branch"),
        (rooted, {"alpha": "0:2"}, "root"),
    ],
)
def test_bad_input_is_named(step, options, cause):
    with pytest.raises(ValueError, match=cause):
        certify.region(step, **{"f": F(1, 2), **options})
