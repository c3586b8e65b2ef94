"""The sparse MPC at ten times the horizon: 20 states, 5 inputs, and 30, 300 and 3000 steps.

Memory is the growth of a fresh process's peak, which includes the factor that lives outside Python.
"""

import resource
import sys
import timeit
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.tables import Table
from solvers import MPC, Solver

HORIZONS = (30, 300, 3000)
ITERATIONS = 100


def _peak_megabytes() -> float:
    try:  # on Linux, getrusage reports the parent's peak if that is higher
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def _solver(horizon: int) -> Solver:
    rng = np.random.default_rng(0)
    A, B = rng.standard_normal((20, 20)), rng.standard_normal((20, 5))
    mpc = MPC(A / np.abs(np.linalg.eigvals(A)).max(), B, 1, 1, horizon, u_bounds=(-1, 1))
    # A tolerance out of reach and a fixed penalty make every solve the same work.
    return Solver(mpc.qp(10 * rng.standard_normal(20)), tol=1e-14, max_iterations=ITERATIONS, adaptive=False)


def _measure(horizon: int) -> tuple[float, float]:
    _solver(5).solve()
    before = _peak_megabytes()
    solver = _solver(horizon)
    iterations = solver.solve().iterations
    megabytes = _peak_megabytes() - before
    return 1e3 * min(timeit.repeat(solver.solve, number=1, repeat=5)) / iterations, megabytes


def tables() -> Iterator[Table]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = [
            (f"{N:,}", *figures) for N, figures in zip(HORIZONS, pool.map(_measure, HORIZONS), strict=True)
        ]
    yield Table("horizons", ["Horizon", "An iteration (ms)", "Memory (MB)"], rows)
