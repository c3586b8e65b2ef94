import math
from fractions import Fraction

import pytest

import certify
from certify import F, LinearMap


def test_the_certificate_is_for_the_numbers_printed(panel_b):
    result = certify.tune("tos", **panel_b)
    claimed = result.certificate.claim["params"]
    assert {name: Fraction(repr(value)) for name, value in result.params.items()} == {
        k: Fraction(v) for k, v in claimed.items()
    }
    assert result.at_bound == ()


def test_bounds_are_kept_and_reported(cli):
    answer = cli("tune drs --f m=1,L=100 --alpha 1:5 --lam :1.5 --json").json
    assert answer["params"] == {"alpha": 1, "lam": 1.5}
    assert answer["at_bound"] == ["alpha", "lam"]
    assert "lower bound of alpha" in cli("tune drs --f m=1,L=100 --alpha 1:5").out


def test_a_rate_that_improves_for_ever_says_so():
    result = certify.tune("drs")
    assert result.at_bound == ("alpha",)
    assert result.params["lam"] == pytest.approx(1)


@pytest.mark.parametrize(("m", "L"), [(1e-6, 1e-4), (1, 1e12), (3, 3.5)])
def test_no_range_is_needed_in_any_units(m, L):
    result = certify.tune("drs", f=F(m, L))
    best = ((math.sqrt(L / m) - 1) / (math.sqrt(L / m) + 1)) ** 2
    assert best <= result.rho2 <= best + min(1e-6, (1 - best) / 100)


def test_a_parameter_that_is_not_affine_gets_a_general_search():
    def step(z, *, f, g, alpha, lam):
        x = g.prox(z, alpha)
        return z + lam**2 * (f.prox(2 * x - z, alpha) - x)

    result = certify.tune(step, f=F(1, 100))
    assert result.rho2 == pytest.approx(81 / 121, abs=1e-4)
    assert result.params["lam"] == pytest.approx(math.sqrt(2), abs=1e-2)


def test_three_parameters_find_the_triple_momentum_method(cli):
    answer = cli("tune {cases}/user_steps.py:momentum --f m=1,L=10 --json").json
    assert answer["rho2"] == pytest.approx((1 - 1 / math.sqrt(10)) ** 2, abs=1e-3)


def test_a_primal_dual_method_reaches_the_rate_of_gradient_descent():
    result = certify.tune("papc", h=F(1, 4), g=F(0, 2), A=LinearMap(max=1), beta=2)
    assert result.rho2 == pytest.approx(0.36, abs=1e-4)


def test_four_parameters_are_refused():
    with pytest.raises(ValueError, match="at most 3"):
        certify.tune(lambda x, *, f, a, b, c, d: x - a * b * c * d * f.grad(x), f=F(1, 2))
