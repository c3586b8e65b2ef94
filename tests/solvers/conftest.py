from itertools import islice

import clarabel
import numpy as np
import pytest
from scipy import sparse

import solvers


@pytest.fixture(scope="session")
def reference():
    """Clarabel's status, objective and x for a QP."""

    def solve(qp):
        A, equal = sparse.csr_array(qp.A), qp.l == qp.u
        above, below = np.isfinite(qp.u) & ~equal, np.isfinite(qp.l) & ~equal
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
        found = clarabel.DefaultSolver(
            sparse.csc_matrix(sparse.triu(qp.P)),
            qp.q,
            sparse.csc_matrix(sparse.vstack([A[equal], A[above], -A[below]])),
            np.concatenate([qp.u[equal], qp.u[above], -qp.l[below]]),
            [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))],
            settings,
        ).solve()
        return str(found.status), found.obj_val + qp.r, np.array(found.x)

    return solve


@pytest.fixture(scope="session")
def states():
    """The first states of a step function."""
    return lambda count, step, start, **keywords: list(
        islice(solvers.iterate(step, start, **keywords), count)
    )


@pytest.fixture(scope="session")
def random_qp():
    """A strongly convex, feasible QP with so many inequalities and equalities, and bounds if asked."""

    def build(inequalities=4, equalities=2, bounds=True, seed=0, n=8):
        rng = np.random.default_rng(seed)
        root, inside = rng.standard_normal((n, n)), rng.uniform(-0.3, 0.3, n)
        A = np.vstack([rng.standard_normal((inequalities + equalities, n)), np.eye(n)[: n * bounds]])
        width = np.concatenate([np.full(inequalities, 0.5), np.zeros(equalities), np.full(n * bounds, 0.4)])
        P, q = root @ root.T / n + 0.5 * np.eye(n), 2 * rng.standard_normal(n)
        return solvers.QP(P, q, A, A @ inside - width, A @ inside + width, r=3)

    return build


@pytest.fixture
def factorisations(monkeypatch):
    """A list that gains an entry at each factorisation."""
    from solvers._linalg.saddle import Saddle

    calls, factor = [], Saddle.factor
    monkeypatch.setattr(Saddle, "factor", lambda *arguments: calls.append(1) or factor(*arguments))
    return calls
