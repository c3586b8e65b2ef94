"""SDP solvers. They only propose: nothing that they return is trusted."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import clarabel
import numpy as np

from lmis._model import Array, NoCertificate
from lmis._search.sdp import SDP, triangle, unpack

_LARGE = 14  # from this order of a block on, a supernodal factorisation is faster


class Answer(NamedTuple):
    status: str  # "solved", "inaccurate", "infeasible", "unbounded", or what went wrong
    z: Array | None = None
    dual: list[float] | None = None  # one packed block after another


class Solution(NamedTuple):
    sdp: SDP
    z: Array
    dual: Array  # for each row of the blocks, then of the equalities

    def change(self, nearby: SDP) -> float | None:
        """How the least cost moves with the data, to first order; None if `nearby` is not near."""
        ours, theirs = self.sdp.stacked(), nearby.stacked()
        if ours.shape != theirs.shape or np.abs(theirs - ours).max() > 1e-2:
            return None
        return -float(self.dual @ (theirs - ours) @ np.append(1, self.z))


class _Columns(NamedTuple):
    """What Clarabel reads of a CSC matrix. Making a real one would cost more than a small solve."""

    shape: tuple[int, int]
    data: list[float]
    indices: list[int]
    indptr: list[int]
    has_canonical_format: bool = True


@lru_cache
def _clarabel_settings(tolerance: float, careful: bool, is_large: bool = False) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = settings.chordal_decomposition_enable = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.direct_solve_method, settings.max_threads = "faer" if is_large else "qdldl", 1
    # The SDP arrives scaled, so a first attempt can do without these.
    settings.equilibrate_enable = settings.iterative_refinement_enable = careful
    settings.static_regularization_constant = 1e-9 if careful else 1e-11
    return settings


def _cone(order: int, rows: int) -> Any:
    return clarabel.PSDTriangleConeT(order) if order > 1 else clarabel.NonnegativeConeT(rows)


def _clarabel_solver(sdp: SDP, tolerance: float, careful: bool) -> Any:
    cones = [_cone(block.order, len(block.matrix)) for block in sdp.blocks]
    if sdp.equalities is not None:
        cones.append(clarabel.ZeroConeT(len(sdp.equalities)))
    stacked, count = sdp.stacked().T, len(sdp.cost)
    columns, rows = stacked[1:].nonzero()
    starts = columns.searchsorted(np.arange(count + 1))
    A = _Columns(
        (stacked.shape[1], count), (-stacked[1:][columns, rows]).tolist(), rows.tolist(), starts.tolist()
    )
    P = _Columns((count, count), [], [], [0] * (count + 1))
    settings = _clarabel_settings(tolerance, careful, max(block.order for block in sdp.blocks) > _LARGE)
    return clarabel.DefaultSolver(P, sdp.cost.tolist(), A, stacked[0].tolist(), cones, settings)


def _clarabel_answer(solver: Any) -> Answer:
    found = solver.solve()
    status = str(found.status)
    if "Infeasible" in status:
        return Answer("infeasible" if "Primal" in status else "unbounded")
    return Answer("solved" if status == "Solved" else "inaccurate", np.array(found.x), found.z)


def _clarabel(sdp: SDP, tolerance: float, careful: bool) -> Answer:
    return _clarabel_answer(_clarabel_solver(sdp, tolerance, careful))


def cvxpy_constraints(sdp: SDP, z: Any) -> list[Any]:
    import cvxpy

    def affine(matrix: Array) -> Any:
        return matrix[:, 0] + matrix[:, 1:] @ z

    constraints = [
        cvxpy.reshape(
            affine(unpack(b.matrix, b.order).reshape(b.order**2, -1)), (b.order, b.order), order="C"
        )
        >> 0
        if b.order
        else affine(b.matrix) >= 0
        for b in sdp.blocks
    ]
    return constraints if sdp.equalities is None else [*constraints, affine(sdp.equalities) == 0]


def _scs(sdp: SDP, tolerance: float, careful: bool) -> Answer:
    import scs
    from scipy import sparse

    stacked = sdp.stacked()
    *own, zero = np.split(np.arange(len(stacked)), np.cumsum([len(block.matrix) for block in sdp.blocks]))
    entries = [rows for b, rows in zip(sdp.blocks, own, strict=True) if b.order <= 1]
    matrices = [(b.order, rows) for b, rows in zip(sdp.blocks, own, strict=True) if b.order > 1]
    # SCS takes the cones by kind, and packs the upper triangle by rows.
    order = np.concatenate([zero, *entries, *(rows[np.lexsort(triangle(n)[1::-1])] for n, rows in matrices)])
    data = {"A": sparse.csc_matrix(-stacked[order, 1:]), "b": stacked[order, 0], "c": sdp.cost}
    cones = {"z": len(zero), "l": sum(map(len, entries)), "s": [n for n, _ in matrices]}
    eps, limit = max(tolerance, 1e-10), 50_000 if careful else 10_000
    found = scs.solve(data, cones, eps_abs=eps, eps_rel=eps, max_iters=limit, verbose=False)
    status = found["info"]["status_val"]
    if status == scs.SIGINT:  # SCS takes the signal for itself
        raise KeyboardInterrupt
    if status > 0:
        dual = found["y"][np.argsort(order)].tolist()
        return Answer("solved" if status == scs.SOLVED else "inaccurate", found["x"], dual)
    return Answer(found["info"]["status"].split()[0].lower())


BACKENDS: dict[str, Callable[[SDP, float, bool], Answer]] = {"clarabel": _clarabel, "scs": _scs}


def _guarded(backend: str, count: int, run: Callable[..., Answer], *arguments: Any) -> Answer:
    try:
        answer = run(*arguments)
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a Rust panic is no Exception
        return Answer(f"{backend} stopped with {type(error).__name__}: {error!s:.80}")
    if answer.z is not None and (answer.z.shape != (count,) or not np.abs(answer.z).max() < 1e100):
        return Answer(f"{backend} returned numbers that are not finite")
    return answer


def solve(sdp: SDP, backend: str, tolerance: float, careful: bool = True) -> Answer:
    return _guarded(backend, len(sdp.cost), BACKENDS[backend], sdp, tolerance, careful)


def optimum(sdp: SDP, backend: str, tolerance: float) -> Solution:
    """An answer that is at least nearly feasible, or `NoCertificate`."""
    is_small = len(sdp.cost) <= 8  # larger SDPs need the careful settings too often
    answer = solve(sdp, backend, tolerance, careful=not is_small)
    if is_small and answer.status != "solved":
        answer = solve(sdp, backend, tolerance)
    if answer.status == "infeasible":
        raise NoCertificate("parameters", "the LMI is infeasible")
    if answer.z is None:
        raise NoCertificate(
            "solver", "the SDP is unbounded" if answer.status == "unbounded" else answer.status
        )
    if answer.status != "solved" and sdp.violation(answer.z) > 1e-5:
        raise NoCertificate("solver", f"{backend} stopped far from a feasible point")
    return Solution(sdp, answer.z, np.array(answer.dual))


def solve_sparse(matrix: Any, constant: Array, cones: list[tuple[int, int]], tolerance: float) -> Answer:
    """Minimise z[0] with `constant + matrix @ z` in cones, each given by its order and its number of rows."""
    count = matrix.shape[1]

    def run() -> Answer:
        settings = _clarabel_settings.__wrapped__(tolerance, True, max(cones)[0] > _LARGE)
        # A chain arrives scaled, and its Lyapunov functions are far from unique.
        settings.equilibrate_enable, settings.static_regularization_constant = False, 2e-8
        P, cost = _Columns((count, count), [], [], [0] * (count + 1)), np.eye(1, count)[0]
        return _clarabel_answer(
            clarabel.DefaultSolver(P, cost, -matrix, constant, [_cone(*each) for each in cones], settings)
        )

    return _guarded("clarabel", count, run)


def solver_for_constants(sdp: SDP, tolerance: float) -> Callable[[Array], Answer]:
    """Clarabel, set up once for SDPs that differ from this one only in their constant terms."""
    solver = cache(lambda: _clarabel_solver(sdp, tolerance, careful=False))

    def again(constant: Array) -> Answer:
        solver().update(b=constant.tolist())
        return _clarabel_answer(solver())

    return partial(_guarded, "clarabel", len(sdp.cost), again)
