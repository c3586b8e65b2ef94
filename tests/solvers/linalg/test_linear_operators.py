"""A map that is known only by its products is tested before it is trusted."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from solvers import QP, AffineSet, L1Norm, LeastSquares, Problem, Quadratic, Solver, iterate, steps

M = np.random.default_rng(0).standard_normal((4, 4))
FAULTY = {
    "twice the adjoint": (LinearOperator((4, 4), M.dot, lambda y: 2 * y @ M), "not the adjoint"),
    "no transpose": (LinearOperator((4, 4), M.dot, M.dot), "not the adjoint"),
    "an offset": (LinearOperator((4, 4), lambda x: M @ x + 1, M.T.dot), "not linear"),
    "fft": (LinearOperator((4, 4), np.fft.fft, np.fft.ifft), "is complex"),
    "fft called real": (LinearOperator((4, 4), np.fft.fft, np.fft.ifft, dtype=float), "is complex"),
}
USES = {
    "term": lambda A: Problem(terms=[(L1Norm(), A)]),
    "rows": lambda A: QP(np.eye(4), A=A, u=1),
    "least squares": lambda A: LeastSquares(A, 1),
    "affine set": lambda A: AffineSet(A, 1),
    "iterate": lambda A: next(
        iterate(steps.pdhg, tuple(M[:2]), f=L1Norm(), g=L1Norm(), A=A, alpha=1, beta=1)
    ),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("fault", FAULTY)
def test_a_faulty_map_is_refused(fault, use):
    operator, message = FAULTY[fault]
    with pytest.raises(ValueError, match=message):
        USES[use](operator)


def test_a_hessian_is_symmetric_and_convex():
    for P, message in ((M, "not symmetric"), (M + M.T, "not convex")):
        with pytest.raises(ValueError, match=message):
            Quadratic(aslinearoperator(P))
    with pytest.raises(ValueError, match="no rmatvec"):
        QP(np.eye(4), A=LinearOperator((4, 4), M.dot), u=1)


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_a_symmetric_map_needs_no_rmatvec(dtype):
    P = (M @ M.T + np.eye(4)).astype(dtype)
    qp = QP(LinearOperator((4, 4), P.dot, dtype=dtype), M[0])
    assert_allclose(Solver(qp).solve().x, np.linalg.solve(P, -M[0]), atol=1e-5)
