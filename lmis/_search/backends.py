"""SDP solvers. They only propose: nothing that they return is trusted."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import clarabel
import numpy as np
from numpy.typing import NDArray

from lmis._model import Array, NoCertificate
from lmis._search.sdp import SDP, triangle, unpack

if TYPE_CHECKING:
    from scipy import sparse

_LARGE = 14  # from this order of a block on, a supernodal factorisation is faster
_FEW_UNKNOWNS = 8  # larger SDPs need the careful settings too often to try without them
_FAR_OUTSIDE = 1e-5  # an unfinished solve that is this infeasible estimates nothing
_LARGEST_ENTRY = 1e100  # of an answer: the square of a larger one overflows
# What Clarabel adds to the diagonal of its linear systems. Iterative refinement undoes it, so a solve without
# that takes less; a chain, whose Lyapunov functions are far from unique, takes more.
_REGULARISATION = {"quick": 1e-11, "careful": 1e-9, "chain": 2e-8}
_SCS_BEST_TOLERANCE, _SCS_ITERATIONS = 1e-10, {True: 50_000, False: 10_000}  # careful, or not


class Answer(NamedTuple):
    status: str  # "solved", "inaccurate", "infeasible", "unbounded", or what went wrong
    z: Array | None = None
    dual: list[float] | None = None  # one packed block after another


class Solution(NamedTuple):
    sdp: SDP
    z: Array
    dual: Array  # for each row of the blocks, then for the equality

    def change(self, nearby: SDP) -> float:
        """How the least cost moves with the data, to first order."""
        return -float(self.dual @ (nearby.stacked() - self.sdp.stacked()) @ np.append(1, self.z))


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
    settings.static_regularization_constant = _REGULARISATION["careful" if careful else "quick"]
    return settings


def _cone(order: int, rows: int) -> Any:
    return clarabel.PSDTriangleConeT(order) if order > 1 else clarabel.NonnegativeConeT(rows)


def _clarabel_solver(sdp: SDP, tolerance: float, careful: bool) -> Any:
    cones = [_cone(block.order, len(block.matrix)) for block in sdp.blocks]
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

    return [
        cvxpy.reshape(
            affine(unpack(b.matrix, b.order).reshape(b.order**2, -1)), (b.order, b.order), order="C"
        )
        >> 0
        if b.order
        else affine(b.matrix) >= 0
        for b in sdp.blocks
    ]


def _by_rows(order: int) -> NDArray[np.intp]:
    packing = triangle(order)
    return np.lexsort((packing.columns, packing.rows))


def _scs(sdp: SDP, tolerance: float, careful: bool) -> Answer:
    import scs
    from scipy import sparse

    stacked = sdp.stacked()
    own = np.split(np.arange(len(stacked)), np.cumsum([len(block.matrix) for block in sdp.blocks[:-1]]))
    entries = [rows for b, rows in zip(sdp.blocks, own, strict=True) if b.order <= 1]
    matrices = [(b.order, rows) for b, rows in zip(sdp.blocks, own, strict=True) if b.order > 1]
    # SCS takes the cones by kind, and packs the upper triangle by rows.
    order = np.concatenate([*entries, *(rows[_by_rows(n)] for n, rows in matrices)])
    data = {"A": sparse.csc_matrix(-stacked[order, 1:]), "b": stacked[order, 0], "c": sdp.cost}
    cones = {"l": sum(map(len, entries)), "s": [n for n, _ in matrices]}
    eps, limit = max(tolerance, _SCS_BEST_TOLERANCE), _SCS_ITERATIONS[careful]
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
    except BaseException as error:
        is_panic = type(error).__name__ == "PanicException"  # from Rust, and no Exception
        if isinstance(error, MemoryError) or not (is_panic or isinstance(error, Exception)):
            raise
        return Answer(f"{backend} stopped with {type(error).__name__}: {error!s:.80}")
    if answer.z is not None and (answer.z.shape != (count,) or not np.abs(answer.z).max() < _LARGEST_ENTRY):
        return Answer(f"{backend} returned numbers that are not finite")
    return answer


def _solve_by_elimination(sdp: SDP, equality: Array, backend: str, tolerance: float, careful: bool) -> Answer:
    """Clarabel's factorisation does not pivot, and an equality often breaks it."""
    pivot = int(np.argmax(np.abs(equality[1:])))
    ratios = equality / equality[1 + pivot]

    def substituted(matrix: Array) -> Array:
        return np.delete(matrix - np.outer(matrix[:, 1 + pivot], ratios), 1 + pivot, axis=1)

    cost = np.delete(sdp.cost - sdp.cost[pivot] * ratios[1:], pivot)
    answer = solve(
        SDP(cost, [block.changed(substituted) for block in sdp.blocks]), backend, tolerance, careful
    )
    if answer.z is None:
        return answer
    z = np.insert(answer.z, pivot, 0)
    z[pivot] = -ratios @ np.append(1, z)
    if answer.dual is None:
        return Answer(answer.status, z)
    pull = np.concatenate([block.matrix[:, 1 + pivot] for block in sdp.blocks]) @ answer.dual
    return Answer(answer.status, z, [*answer.dual, (sdp.cost[pivot] - pull) / equality[1 + pivot]])


def solve(sdp: SDP, backend: str, tolerance: float, careful: bool = True) -> Answer:
    if sdp.equality is not None:
        return _solve_by_elimination(sdp, sdp.equality, backend, tolerance, careful)
    return _guarded(backend, len(sdp.cost), BACKENDS[backend], sdp, tolerance, careful)


def optimum(sdp: SDP, backend: str, tolerance: float) -> Solution:
    """An answer that is at least nearly feasible, or `NoCertificate`."""
    is_small = len(sdp.cost) <= _FEW_UNKNOWNS
    answer = solve(sdp, backend, tolerance, careful=not is_small)
    if is_small and answer.status != "solved":
        answer = solve(sdp, backend, tolerance)
    if answer.status == "infeasible":
        raise NoCertificate("parameters", "the LMI is infeasible")
    if answer.z is None:
        raise NoCertificate(
            "solver", "the SDP is unbounded" if answer.status == "unbounded" else answer.status
        )
    if answer.status != "solved" and sdp.room(answer.z) < -_FAR_OUTSIDE:
        raise NoCertificate("solver", f"{backend} stopped far from a feasible point")
    return Solution(sdp, answer.z, np.array(answer.dual))


def solve_sparse(
    matrix: "sparse.csc_matrix", constant: Array, cones: Sequence[tuple[int, int]], tolerance: float
) -> Answer:
    """Minimise z[0] with `constant + matrix @ z` in cones, each given by its order and its number of rows."""
    count = matrix.shape[1]

    def run() -> Answer:
        settings = _clarabel_settings.__wrapped__(tolerance, True, max(order for order, _ in cones) > _LARGE)
        settings.equilibrate_enable = False  # a chain arrives scaled
        settings.static_regularization_constant = _REGULARISATION["chain"]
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
