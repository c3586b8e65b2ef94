"""Signs of polynomials on a box, and numbers that vary over one, against SymPy and plain fractions."""

from fractions import Fraction
from itertools import product

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from lmis._kernel.arithmetic import MAX_WORK, Invalid, allow
from lmis._kernel.polynomials import Side, is_positive
from lmis._kernel.varying import Box

CLOSED, OPEN = Side(True, True), Side(False, False)
small = st.integers(-4, 4)
sides = st.builds(Side, st.booleans(), st.booleans(), st.just(True))
u = sympy.Symbol("u")


@pytest.fixture(autouse=True)
def enough_work():
    allow(1000 * MAX_WORK)
    yield
    allow(MAX_WORK)


def polynomial(expression):
    return {(i, 0): int(c) for (i,), c in sympy.Poly(expression, u).terms() if c}


def value(x, point):
    def at(terms):
        return sum(c * point[0] ** i * point[1] ** j for (i, j), c in terms)

    found = Fraction(at(x.numerator.items()), x.scale)
    for factor in x.factors.elements():
        found /= at(factor)
    return found


@settings(max_examples=80)
@given(st.lists(small, min_size=1, max_size=5), sides, st.booleans())
def test_strict_positivity_agrees_with_counting_roots(coefficients, side, is_bounded):
    p = sympy.Poly(coefficients, u)
    side = side if is_bounded else Side(side.has_low_end, False, is_bounded=False)
    left_out = [end for end, is_in in ((0, side.has_low_end), (1, side.has_high_end)) if not is_in]
    left_out = [end for end in left_out if is_bounded or end == 0]
    if p.is_zero:
        truth = False
    else:
        roots = p.count_roots(0, 1 if is_bounded else None) - sum(p(end) == 0 for end in left_out)
        truth = roots == 0 and p(sympy.Rational(1, 2)) > 0
    assert is_positive(polynomial(p.as_expr()), [side, CLOSED], strictly=True) == truth


def test_a_narrow_dip_is_seen():
    assert not is_positive(
        polynomial((3000 * u - 1000) * (3000 * u - 1001)), [CLOSED, CLOSED], strictly=False
    )
    assert is_positive(polynomial((3000 * u - 1000) ** 2 + 1), [CLOSED, CLOSED], strictly=True)


@settings(max_examples=150)
@given(st.dictionaries(st.tuples(st.integers(0, 2), st.integers(0, 2)), small.filter(bool)), sides, sides)
def test_a_sign_that_is_proved_in_two_variables_holds_on_a_grid(p, first, second):
    def places(side):
        inner = [Fraction(i, 6) for i in range(1, 6)]
        return inner + [end for end, is_in in ((0, side.has_low_end), (1, side.has_high_end)) if is_in]

    values = [
        sum(c * x**i * y**j for (i, j), c in p.items()) for x, y in product(places(first), places(second))
    ]
    assert min(values) > 0 or not is_positive(p, [first, second], strictly=True)
    assert min(values) >= 0 or not is_positive(p, [first, second], strictly=False)


@given(st.lists(small, min_size=4, max_size=4), st.fractions(0, 1), st.fractions(0, 1))
def test_arithmetic_is_that_of_each_point(c, x, y):
    def formula(a, b):
        return (c[0] * a - b * c[1] + Fraction(1, 3)) * (a - c[2]) / (1 + a * b) - c[3] / (a - 2) / (
            1 + a * b
        )

    box = Box([CLOSED, CLOSED])
    assert value(formula(box.place(0), box.place(1)), (x, y)) == formula(x, y)


def test_a_comparison_holds_everywhere_or_nowhere_or_refuses():
    inside, whole = Box([OPEN]).place(0), Box([CLOSED]).place(0)
    assert inside > 0 and inside != 1 and not inside >= 1 and whole >= 0 and not whole < 0
    assert value(1 / inside, (Fraction(1, 4), 0)) == 4
    for undecided in (lambda: whole > 0, lambda: whole == 0, lambda: 2 * inside < 1, lambda: 1 / whole):
        with pytest.raises(Invalid):
            undecided()
