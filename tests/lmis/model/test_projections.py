"""A projection is the same whatever step it is given, and so is every answer about it."""

import pytest

import certify
from certify import F

SET = F(indicator=True)


def gradient(step_of):
    def projected_gradient(x, *, f, C, alpha):
        return C.prox(x - alpha * f.grad(x), step_of(alpha))

    return projected_gradient


def douglas_rachford(step_of):
    def projection_first(z, *, f, C, alpha):
        x = C.prox(z, step_of(alpha))
        return z + f.prox(2 * x - z, alpha) - x

    return projection_first


@pytest.mark.parametrize("method", [gradient, douglas_rachford])
def test_the_rate_is_that_of_the_step_that_balances(method):
    one, balanced = (
        certify.rate(method(step_of), f=F(0, 1), C=SET, alpha="0.3") for step_of in (lambda _: 1, lambda t: t)
    )
    assert one.measure == "objective" and one.theta == pytest.approx(balanced.theta, rel=1e-6)
    assert "need not solve" not in str(one)


def test_a_schedule_has_drori_and_teboulles_bound():
    found = certify.bound(gradient(lambda _: 1), f=F(0, 1), C=SET, alpha=[0.3, 1, 0.7], steps=3)
    assert found.bound == pytest.approx(1 / (4 * 2), rel=1e-4)


def test_projected_subgradients_have_a_bound_that_a_real_run_attains():
    def step(x, *, f, C, alpha):
        return C.prox(x - alpha * f.subgrad(x), 1)

    found = certify.worst_case(step, f=F(M=1), C=SET, alpha=0.5, steps=3, radius=1, iterate="best")
    assert found.attained <= found.bound == pytest.approx(found.attained, rel=1e-3)


def test_the_step_of_any_other_prox_is_left_alone():
    assert "need not solve" in str(certify.rate(gradient(lambda _: 1), f=F(0, 1), C=F(), alpha="0.3"))


def test_no_negative_step_makes_an_ascent_a_descent():
    def ascent(x, *, f, C):
        return C.prox(x + f.grad(x) / 2, 1)

    assert not certify.rate(ascent, f=F(0, 1), C=SET).certified
