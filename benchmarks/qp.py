"""The default QP method beside OSQP, on the files of ../shared.

Both start from matrices in memory, and set-up is timed. OSQP has its default settings, with
eps_abs = eps_rel = 1e-6 and no limit on iterations; our tol is 1e-6, a test that is no looser.

`python -m benchmarks.qp FOLDER [SECONDS]` instead counts the problems in a folder that we, OSQP and
Clarabel each report solved in so many seconds, 10 by default.
"""

import json
import math
import sys
import time
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import clarabel
import numpy as np
import osqp
from scipy import sparse

from benchmarks.tables import Plot, Table, markdown
from solvers import MPC, QP, Solver, read_qp

SHARED = Path(__file__).resolve().parents[2] / "shared"
TOL = 1e-6
SUFFIXES = (".mat", ".npz", ".json", ".qps", ".mps", ".sif")


def _osqp(qp: QP, **settings: float) -> Callable[[], Any]:
    """What sets OSQP up, from matrices that are already in its format."""
    P, A = sparse.csc_matrix(sparse.triu(qp.P)), sparse.csc_matrix(qp.A)

    def set_up() -> Any:
        solver = osqp.OSQP()
        solver.setup(
            P, qp.q, A, qp.l, qp.u, eps_abs=TOL, eps_rel=TOL, max_iter=10**7, verbose=False, **settings
        )
        return solver

    return set_up


def _seconds(qp: QP, repeats: int) -> tuple[float, float]:
    """Ours and OSQP's, taken in turns so that both meet the same load."""
    set_up = _osqp(qp)

    def ours() -> float:
        solution = Solver(QP(qp.P, qp.q, qp.A, qp.l, qp.u), tol=TOL).solve()
        assert solution.status == "solved"
        return solution.objective

    def theirs() -> float:
        return float(set_up().solve(raise_error=True).info.obj_val)

    assert math.isclose(ours(), theirs(), rel_tol=1e-4)
    times = [(timeit.timeit(ours, number=1), timeit.timeit(theirs, number=1)) for _ in range(repeats)]
    return min(ours for ours, _ in times), min(theirs for _, theirs in times)


def _warm_seconds(problems: list[QP]) -> tuple[float, float]:
    """The mean time of an update and a warm solve, ours and OSQP's, from each problem to the next."""

    def ours() -> float:
        solver = Solver(problems[0], tol=TOL)
        solution, start = solver.solve(solver.solve()), time.process_time()
        for qp in problems[1:]:
            solver.update(q=qp.q, l=qp.l, u=qp.u, r=qp.r)
            solution = solver.solve(solution)
            assert solution.status == "solved"
        return time.process_time() - start

    def theirs() -> float:
        solver = _osqp(problems[0])()
        solver.solve(raise_error=True)
        start = time.process_time()
        for qp in problems[1:]:
            solver.update(q=qp.q, l=qp.l, u=qp.u)
            solver.solve(raise_error=True)
        return time.process_time() - start

    best = np.min([(ours(), theirs()) for _ in range(7)], axis=0) / (len(problems) - 1)
    return float(best[0]), float(best[1])


def _sequences() -> Iterator[tuple[str, list[QP]]]:
    """Problems that differ in their vectors only: recorded ones, to and fro, and two closed loops."""
    for name in ("LIPMWALK", "WHLIPBAL"):
        yield name, [read_qp(SHARED / f"data/qp/{name}{i}.npz") for i in (0, 1, 2, 1)] * 8
    for name, file in (("the cart", "cart_soft"), ("the aircraft", "aircraft")):
        data = json.loads((SHARED / f"data/mpc/{file}.json").read_text())
        limits = {key: data[key] for key in ("u_bounds", "x_bounds", "C", "y_bounds") if key in data}
        mpc = MPC(*(data[key] for key in ("A", "B", "Q", "R", "horizon")), **limits)
        x, problems = np.array([-3.0, 0]) if "x_bounds" in data else np.array(data["x0"]), []
        for _ in range(40):
            problems.append(mpc.qp(x, x_ref=data.get("x_ref", 0)))
            x = data["A"] @ x + data["B"] @ mpc.inputs(Solver(problems[-1], tol=1e-9).solve())[0]
        yield name, problems


def _clarabel_solves(qp: QP, seconds: float) -> bool:
    equal = qp.l == qp.u
    above, below = np.isfinite(qp.u) & ~equal, np.isfinite(qp.l) & ~equal
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, seconds, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = TOL
    A = sparse.csc_matrix(sparse.vstack([qp.A[equal], qp.A[above], -qp.A[below]]))
    b = np.concatenate([qp.u[equal], qp.u[above], -qp.l[below]])
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
    solver = clarabel.DefaultSolver(sparse.csc_matrix(sparse.triu(qp.P)), qp.q, A, b, cones, settings)
    return str(solver.solve().status) == "Solved"


def solved_counts(folder: Path, seconds: float = 10) -> Table:
    """Each solver is judged by its own test. An answer that comes late does not count."""
    solves: dict[str, Callable[[QP], bool]] = {
        "splitcert": lambda qp: Solver(qp, tol=TOL, time_limit=seconds).solve().status == "solved",
        "OSQP": lambda qp: _osqp(qp, time_limit=seconds)().solve(raise_error=False).info.status == "solved",
        "Clarabel": lambda qp: _clarabel_solves(qp, seconds),
    }
    rows = []
    for path in sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES):
        try:
            qp = read_qp(path)
        except ValueError as error:
            print(error, file=sys.stderr)
            continue
        times = []
        for solve in solves.values():
            start = time.perf_counter()
            is_done, taken = solve(qp), time.perf_counter() - start
            times.append(taken if is_done and taken <= seconds else None)
        rows.append((path.stem, *times))
        print(*rows[-1], file=sys.stderr)
    counts = [sum(each is not None for each in column) for column in list(zip(*rows, strict=True))[1:]]
    plot = Plot(
        f"Seconds, for those solved within {seconds:g} s", {f"{name} (s)": name for name in solves}, rows=rows
    )
    return Table("hard_qps", ["Problem", *plot.series], [*rows, ("Solved", *counts)], plot)


def tables() -> Iterator[Table]:
    if not SHARED.is_dir():
        print(f"qp needs the problem files in {SHARED}", file=sys.stderr)
        return
    folder, times = SHARED / "data/qp", {}
    for name, pattern, repeats in (
        ("AUG3DCQP", "AUG3DCQP.mat", 15),
        ("CONT-050", "CONT-050.mat", 3),
        ("The small MPC files", "*.npz", 15),
    ):
        each = [_seconds(read_qp(path), repeats) for path in sorted(folder.glob(pattern))]
        times[name] = [geometric_mean(column) for column in zip(*each, strict=True)]
    for name, problems in _sequences():
        times[f"Warm: {name}, {len(problems[0].q)} variables"] = _warm_seconds(problems)
    rows = [(name, 1e3 * ours, 1e3 * theirs, theirs / ours) for name, (ours, theirs) in times.items()]
    plot = Plot("Milliseconds for a solve", {"splitcert (ms)": "splitcert", "OSQP (ms)": "OSQP"})
    yield Table("qps", ["Solve", *plot.series, "Times faster"], rows, plot)

    cases = [case for case in json.loads((SHARED / "cases/qp.json").read_text()) if "osqp_iterations" in case]
    paths = [case["run"].split()[1].format(shared=SHARED) for case in cases]
    ours = geometric_mean(Solver(read_qp(path), tol=TOL).solve().iterations for path in paths)
    theirs = geometric_mean(case["osqp_iterations"] for case in cases)
    row = (f"Geometric mean of {len(cases)} QPs", round(ours), round(theirs))
    yield Table("qp_iterations", ["Iterations", "splitcert", "OSQP"], [row])
    yield solved_counts(folder / "hard")


if __name__ == "__main__":
    given = sys.argv[1:]
    if not given or not Path(given[0]).is_dir():
        sys.exit("usage: python -m benchmarks.qp FOLDER [SECONDS]")
    print(markdown(solved_counts(Path(given[0]), *map(float, given[1:2]))))
