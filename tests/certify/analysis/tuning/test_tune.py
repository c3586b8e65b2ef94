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


@pytest.mark.parametrize(
    ("line", "rho2"),
    [
        ("pd3o --h m=1,L=4 --g L=2 --A max=1", 0.36),  # that of gradient descent on h
        (
            "drs --f m=1 --g L=5 --lyapunov full",
            0.2786405,
        ),  # attained by quadratics, and found by Nelder-Mead
        ("pdhg --f m=1000 --g L=2e-3 --A max=1e3", 0.3235946),  # found by Nelder-Mead on the root itself
        ("{cases}/user_steps.py:momentum --f m=1,L=100", 0.81),  # the triple momentum method's
    ],
)
def test_a_searched_function_reaches_known_optima(cli, line, rho2):
    assert rho2 - 1e-6 <= cli(f"tune {line} --json").json["rho2"] <= rho2 + 2e-5


def test_on_quadratics_the_heavy_ball_reaches_the_cusp_of_polyaks_rate(cli):
    answer = cli("tune {cases}/user_steps.py:momentum --f m=1,L=9,quadratic --eta 0 --json").json
    assert 0.25 <= answer["rho2"] <= 0.25 + 2e-4  # the rate rises as a square root around it


def test_the_gap_is_tuned_up_to_the_edge_of_convergence():
    """Chambolle and Pock's steps, at which the gap is at most |s - s*|^2 / k."""
    result = certify.tune("pdhg", A=LinearMap(max=1), measure="gap")
    assert result.theta == pytest.approx(1, abs=1e-5)
    assert result.params == pytest.approx({"alpha": 1, "beta": 1, "theta": 1}, abs=1e-2)


@pytest.mark.parametrize(("unit", "lyapunov"), [(1, "norm"), (1e5, "full")])
def test_a_weakly_convex_term_is_tuned_among_the_steps_that_have_a_prox(unit, lyapunov):
    result = certify.tune("fbs", f=F(-unit / 2), h=F(unit, 4 * unit), lam=1, lyapunov=lyapunov)
    assert result.params["alpha"] == pytest.approx(0.4 / unit, rel=1e-4)
    assert result.rho2 == pytest.approx((0.6 / 0.8) ** 2, abs=1e-5)


def test_bounds_that_leave_no_prox_are_refused():
    with pytest.raises(ValueError, match="too long for its prox"):
        certify.tune("drs", f=F(-0.5), g=F(1, 4), alpha=(3, 4))


def test_a_cohypomonotone_operator_gets_the_longest_step():
    result = certify.tune("proximal-point", f="cohypomonotone=0.1", lam=1, alpha=(0.01, 1))
    assert result.params["alpha"] == 1 and result.theta == pytest.approx(1 - 2 * 0.1, abs=1e-6)


def test_an_optimum_that_cannot_be_proved_gives_way_to_one_that_can():
    def extragradient(x, *, T, ahead, step):
        return x - step * T(x - ahead * T(x))

    assert certify.tune(extragradient, T="lipschitz=1", lyapunov="norm").theta > 1e3
