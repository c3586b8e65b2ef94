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


def solved_counts(folder: Path, seconds: float = 10) -> tuple[str, str, str, str]:
    """Each solver is judged by its own test. An answer that comes late does not count."""
    solves: dict[str, Callable[[QP], bool]] = {
        "ours": lambda qp: Solver(qp, tol=TOL, time_limit=seconds).solve().status == "solved",
        "OSQP": lambda qp: _osqp(qp, time_limit=seconds)().solve(raise_error=False).info.status == "solved",
        "Clarabel": lambda qp: _clarabel_solves(qp, seconds),
    }
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES)
    solved: dict[str, list[str]] = {name: [] for name in solves}
    for path in paths:
        try:
            qp = read_qp(path)
        except ValueError as error:
            print(error, file=sys.stderr)
            continue
        for name, solve in solves.items():
            start = time.perf_counter()
            done, taken = solve(qp), time.perf_counter() - start
            solved[name] += [path.stem] * (done and taken <= seconds)
            print(
                f"{path.stem}, {name}: {'solved' if done else 'not solved'} in {taken:.2f} s", file=sys.stderr
            )
    missed = ", ".join(path.stem for path in paths if path.stem not in solved["ours"])
    return (
        f"Solved in {seconds:g} s each, of the {len(paths)} QPs in `{folder.name}`",
        str(len(solved["ours"])),
        f"OSQP {len(solved['OSQP'])}, Clarabel {len(solved['Clarabel'])}",
        f"we miss {missed or 'none'}",
    )


def rows() -> Iterator[tuple[str, str, str, str]]:
    if not SHARED.is_dir():
        yield "solve", "not measured", "OSQP", f"needs the problem files in {SHARED}"
        return
    cases = [case for case in json.loads((SHARED / "cases/qp.json").read_text()) if "osqp_iterations" in case]
    paths = [case["run"].split()[1].format(shared=SHARED) for case in cases]
    ours = geometric_mean(Solver(read_qp(path), tol=TOL).solve().iterations for path in paths)
    theirs = geometric_mean(case["osqp_iterations"] for case in cases)
    work = f"Iterations on {len(cases)} QPs, geometric mean"
    yield work, f"{ours:.0f}", f"OSQP {theirs:.0f}", f"{ours / theirs:.2f} of its count"

    folder = SHARED / "data/qp"
    for name, pattern, repeats in (
        ("AUG3DCQP", "AUG3DCQP.mat", 15),
        ("CONT-050", "CONT-050.mat", 3),
        ("the small MPC files", "*.npz", 15),
    ):
        times = [_seconds(read_qp(path), repeats) for path in sorted(folder.glob(pattern))]
        ours, theirs = (1e3 * geometric_mean(column) for column in zip(*times, strict=True))
        ratio = f"{ours / theirs:.2f} of its time"
        yield f"`solve` on {name}", f"{ours:.1f} ms", f"OSQP {theirs:.1f} ms", ratio

    for name, problems in _sequences():
        ours, theirs = (1e6 * seconds for seconds in _warm_seconds(problems))
        work = f"A warm re-solve of {name}, {len(problems[0].q)} variables"
        yield work, f"{ours:.0f} µs", f"OSQP {theirs:.0f} µs", f"{ours / theirs:.2f} of its time"
    yield solved_counts(folder / "hard")


if __name__ == "__main__":
    given = sys.argv[1:]
    if given and not Path(given[0]).is_dir():
        sys.exit(f"{given[0]} is no folder; usage: python -m benchmarks.qp [FOLDER [SECONDS]]")
    for row in [solved_counts(Path(given[0]), *map(float, given[1:2]))] if given else rows():
        print(f"| {' | '.join(row)} |", flush=True)
