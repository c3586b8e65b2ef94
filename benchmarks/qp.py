"""The default QP method beside OSQP, on the files of ../shared.

Both start from matrices in memory, and set-up is timed. OSQP has its default settings, with
eps_abs = eps_rel = 1e-6 and no limit on iterations; our tol is 1e-6, a test that is no looser.
"""

import json
import math
import timeit
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import osqp
from scipy import sparse

from solvers import QP, Solver, read_qp

SHARED = Path(__file__).resolve().parents[2] / "shared"
TOL = 1e-6


def _seconds(qp: QP, repeats: int) -> tuple[float, float]:
    """Ours and OSQP's, taken in turns so that both meet the same load."""
    P, A = sparse.csc_matrix(sparse.triu(qp.P)), sparse.csc_matrix(qp.A)

    def ours() -> float:
        solution = Solver(QP(qp.P, qp.q, qp.A, qp.l, qp.u), tol=TOL).solve()
        assert solution.status == "solved"
        return solution.objective

    def theirs() -> float:
        solver = osqp.OSQP()
        solver.setup(P, qp.q, A, qp.l, qp.u, eps_abs=TOL, eps_rel=TOL, max_iter=10**6, verbose=False)
        return float(solver.solve(raise_error=True).info.obj_val)

    assert math.isclose(ours(), theirs(), rel_tol=1e-4)
    times = [(timeit.timeit(ours, number=1), timeit.timeit(theirs, number=1)) for _ in range(repeats)]
    return min(time for time, _ in times), min(time for _, time in times)


def rows() -> Iterator[tuple[str, str, str, str]]:
    if not SHARED.is_dir():
        yield "solve", "not measured", "OSQP", f"needs the problem files in {SHARED}"
        return
    cases = [case for case in json.loads((SHARED / "cases/qp.json").read_text()) if "osqp_iterations" in case]
    paths = [case["run"].split()[1].format(shared=SHARED) for case in cases]
    ours = geometric_mean(Solver(read_qp(path), tol=TOL).solve().iterations for path in paths)
    theirs = geometric_mean(case["osqp_iterations"] for case in cases)
    work = f"Iterations on {len(cases)} QPs, geometric mean"
    yield work, f"{ours:.0f}", f"OSQP {theirs:.0f}", f"{ours / theirs:.2f} of its count (target: at most 1.5)"

    folder = SHARED / "data/qp"
    for name, pattern, repeats, target in (
        ("AUG3DCQP", "AUG3DCQP.mat", 15, "target: at most 2"),
        ("CONT-050", "CONT-050.mat", 3, "target: at most 2"),
        ("the small MPC files", "*.npz", 15, "no target"),
    ):
        times = [_seconds(read_qp(path), repeats) for path in sorted(folder.glob(pattern))]
        ours, theirs = (1e3 * geometric_mean(column) for column in zip(*times, strict=True))
        ratio = f"{ours / theirs:.2f} of its time ({target})"
        yield f"`solve` on {name}", f"{ours:.1f} ms", f"OSQP {theirs:.1f} ms", ratio


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
