"""The builder against the matrices printed in the paper, on its basis (x_B, y, x_A, z)."""

import pytest
import sympy as sp
from sympy import Matrix, Rational

import certify
from certify import F

alpha, lam, theta, rho2 = sp.symbols("alpha lam theta rho2")
mf, mg, mh, Lf, Lg, Lh = sp.symbols("mf mg mh Lf Lg Lh")
# Our basis (z, x_B, grad h, x_A) in terms of the paper's.
CHANGE = Matrix([[0, 0, 0, 1], [1, 0, 0, 0], [2 / alpha, -1 / alpha, 0, -1 / alpha], [0, 0, 1, 0]])


def same(ours, papers):
    return (CHANGE.T * ours * CHANGE - papers).applyfunc(sp.cancel).is_zero_matrix


def lmi(measure, **classes):
    return certify.lmi("tos", measure=measure, alpha=alpha, lam=lam, **classes)


def test_w0():
    a = lam**2 + theta / alpha**2
    W0 = Matrix([[a, 0, -a, -lam], [0, 0, 0, 0], [-a, 0, a, lam], [-lam, 0, lam, 0]])
    assert same(lmi("residual", h=F(0, Lh)).W, W0)
    assert not same(lmi("residual", h=F(0, Lh)).W, 2 * W0)


def test_w1():
    c = theta / (alpha**2 * Lh)
    cross = -(lam**2) - theta * (1 / (2 * alpha) + Lf / 2)
    W1 = Matrix(
        [
            [lam**2 + (1 / alpha + Lf / 2) * theta - 2 * c, c, cross, c - lam],
            [c, -c / 2, 0, -c / 2],
            [cross, 0, lam**2 + theta * Lf / 2, lam],
            [c - lam, -c / 2, lam, -c / 2],
        ]
    )
    assert same(lmi("objective", f=F(0, Lf), h=F(0, Lh)).W, W1)


def test_w2():
    W2 = Matrix(
        [[lam**2, 0, -(lam**2), -lam], [0] * 4, [-(lam**2), 0, lam**2, lam], [-lam, 0, lam, 1 - rho2]]
    )
    assert same(lmi("distance", f=F(mf, Lf), g=F(mg, Lg), h=F(mh, Lh)).W, W2)


@pytest.mark.parametrize(
    ("name", "m", "L", "rows"),
    [
        ("sigma_g", mg, Lg, [[alpha, 0, 0, 0], [-1, 0, 0, 1]]),
        ("sigma_h", mh, Lh, [[alpha, 0, 0, 0], [2, -1, 0, -1]]),
        ("sigma_f", mf, Lf, [[0, 0, alpha, 0], [0, 1, -1, 0]]),
    ],
)
def test_q(name, m, L, rows):
    Q = Matrix([[-m * L / (m + L), Rational(1, 2)], [Rational(1, 2), -1 / (m + L)]])
    ours = lmi("distance", f=F(mf, Lf), g=F(mg, Lg), h=F(mh, Lh)).Q[name]
    assert same(ours, Matrix(rows).T * Q * Matrix(rows))


@pytest.mark.parametrize("measure", ["distance", "objective", "residual"])
@pytest.mark.parametrize("dual", [False, True])
def test_cvxpy_problem_has_the_certified_value(measure, dual):
    options = {"f": F(int(measure == "distance"), 3), "h": F(0, 1), "alpha": 0.5, "measure": measure}
    result = certify.rate("tos", **options)
    value = certify.lmi("tos", **options).to_cvxpy(dual=dual).solve("CLARABEL")
    assert value == pytest.approx(result.rho2 or result.theta, abs=1e-6)


def test_cvxpy_problem_of_a_searched_function_tells_feasible_rates_apart():
    searched = certify.lmi("pdhg", f=F(1), g=F(0, 1), alpha=0.5, beta=0.5)
    assert searched.to_cvxpy(rho2=0.7).solve("CLARABEL") > 0.1
    with pytest.raises(ValueError, match="rho2"):
        searched.to_cvxpy()


def test_latex_uses_the_papers_symbols():
    text = lmi("distance", h=F(mh, Lh)).latex()
    assert all(symbol in text for symbol in (r"\lambda", r"\rho^2", r"\sigma_{h}", r"\preceq 0"))
