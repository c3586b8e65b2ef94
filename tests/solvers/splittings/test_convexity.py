from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from solvers import QP
from solvers._linalg import Sparse
from solvers._splittings import Data, doubt_about_convexity


@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans())
def test_the_verdict_is_that_of_exact_arithmetic(seed, rank, whole):
    root = 3 * np.random.default_rng(seed).standard_normal((4, rank))
    root = root.round() if whole else root
    P = root @ root.T
    exact = sympy.Matrix(P.tolist()).applyfunc(sympy.Rational)
    is_convex = all(c >= 0 for c in (-exact - exact.T).charpoly().all_coeffs())
    assert (doubt_about_convexity(Sparse(P)) is None) == is_convex


@pytest.mark.parametrize(("dent", "verdict"), [(0, None), (1e-15, "cannot prove")])
def test_a_large_singular_matrix(dent, verdict):
    difference = sparse.eye_array(4999, 5000) - sparse.eye_array(4999, 5000, k=1)
    doubt = doubt_about_convexity(Sparse(difference.T @ difference - dent * sparse.eye_array(5000)))
    assert doubt is None if verdict is None else verdict in doubt


def test_the_error_of_making_p_symmetric_is_enclosed_where_entries_cancel():
    P = [[1e10, 0, 0], [0, 1e-6, 40], [0, -40 + 1e-7, 1e-6]]
    data = Data.of(QP(P))
    miss = Fraction(data.qp.P[1, 2]) - (Fraction(P[1][2]) + Fraction(P[2][1])) / 2
    assert abs(miss) <= data.P_error[1, 2] < 1e-13
