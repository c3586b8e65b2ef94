"""N-step bounds for FISTA, exact check included, beside PEPit; and how they grow with N."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from math import isclose, sqrt
from statistics import median

from PEPit import PEP
from PEPit.examples.composite_convex_minimization import wc_accelerated_proximal_gradient
from PEPit.functions import SmoothConvexFunction

import certify
from benchmarks.schedules import gradient
from benchmarks.tables import Plot, Row, Table

LONG_RUN = """
import time, certify
certify.bound("fista", h="L=1", alpha=1, steps=3)
began = time.perf_counter()
found = certify.bound("fista", h="L=1", alpha=1, steps={})
proved = time.perf_counter()
assert certify.verify(found.certificate)
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]  # ru_maxrss would count the parent's
print(proved - began, time.perf_counter() - proved, int(peak) / 1024)
"""


def timed(work) -> tuple[float, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def long_run(N: int) -> list[float]:
    """Seconds to prove and to verify, and peak megabytes, in a process of its own."""
    return list(map(float, subprocess.check_output([sys.executable, "-c", LONG_RUN.format(N)]).split()))


def silver(N: int) -> list[float]:
    """Altschuler and Parrilo's steps, which depend on how often two divides k."""
    return [1 + (1 + sqrt(2)) ** ((k & -k).bit_length() - 2) for k in range(1, N + 1)]


def pepit_descent(alphas: list[float]) -> float:
    problem = PEP()
    f = problem.declare_function(SmoothConvexFunction, L=1)
    solution, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - solution) ** 2 <= 1)
    for alpha in alphas:
        x = x - alpha * f.gradient(x)
    problem.set_performance_metric(f(x) - f(solution))
    return problem.solve(solver="CLARABEL", verbose=0)


def our_descent(alphas: list[float]) -> float:
    return certify.bound(gradient, f="L=1", alpha=alphas, steps=len(alphas), pairs="all").bound


def _row(work: str, ours: Callable[[], float], peer: Callable[[], float], repeats: int = 1) -> Row:
    runs = [timed(ours) for _ in range(repeats)]
    (bound, _), (estimate, theirs) = runs[0], timed(peer)
    assert isclose(bound, estimate, rel_tol=1e-2), (bound, estimate)
    own = median(seconds for _, seconds in runs)
    return work, own, theirs, theirs / own


def tables() -> Iterator[Table]:
    rows = [
        _row(
            "FISTA, 30 steps, `near`",
            lambda: certify.bound("fista", h="L=1", alpha=1, steps=30, pairs="near").bound,
            lambda: wc_accelerated_proximal_gradient(0, 1, 30, solver="CLARABEL", verbose=-1)[0],
            repeats=5,
        )
    ]
    for N in (15, 31, 45):
        ours, peer = (partial(tool, silver(N)) for tool in (our_descent, pepit_descent))
        rows.append(_row(f"Silver, {N} steps, `all`", ours, peer))
    series = {"splitcert (s)": "splitcert", "PEPit (s)": "PEPit"}
    yield Table("bounds", ["Bound", *series, "Times faster"], rows, Plot("Seconds for a bound", series))

    short = [median(column) for column in zip(*(long_run(100) for _ in range(3)), strict=True)]
    rows = [("100 steps", *short), ("1,000 steps", *long_run(1000))]
    yield Table("chains", ["FISTA", "Prove (s)", "`verify` (s)", "Memory (MB)"], rows)
