"""One iteration of TOS and of PDHG beside copt and PyProximal.

All take the same fixed steps on the same problem, without line search or stopping test, and must
end at the same point. The peers use their own operators where they have them. copt asks for the
smooth function's value with each gradient, and is given a free zero.
"""

import timeit
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import copt
import copt.penalty
import numpy as np
import pylops
import pyproximal
from pyproximal.optimization.primaldual import PrimalDual
from scipy import sparse

from benchmarks.tables import Plot, Table
from solvers import Box, L1Norm, Quadratic, iterate, steps

Runs = dict[str, Callable[[], Any]]
WEIGHT = 0.1


def _last(states: Iterator[Any], count: int) -> Any:
    return deque(islice(states, count), maxlen=1)[0]


def _tos(n: int, count: int) -> Runs:
    """A diagonal quadratic, a box and an l1 norm."""
    rng = np.random.default_rng(0)
    d, q, zero = rng.uniform(0.5, 1, n), rng.standard_normal(n), np.zeros(n)
    f, g, h = L1Norm(WEIGHT), Box(-1, 1), Quadratic(sparse.diags_array(d), q)
    return {
        "splitcert": lambda: g.prox(
            _last(iterate(steps.tos, zero, f=f, g=g, h=h, alpha=1.0, lam=1.0), count), 1.0
        ),
        "copt": lambda: (
            copt.minimize_three_split(
                lambda x: (0.0, d * x + q),
                zero,
                copt.penalty.L1Norm(WEIGHT).prox,
                lambda x, _: x.clip(-1, 1),
                step_size=1.0,
                line_search=False,
                tol=0,
                max_iter=count,
            ).x
        ),
    }


def _pdhg(n: int, count: int) -> Runs:
    """Total-variation denoising of a signal."""
    b, zero, step = np.random.default_rng(0).standard_normal(n), np.zeros(n), 0.49
    identity = sparse.eye_array(n, format="csr")
    D = identity[1:] - identity[:-1]
    keywords = {"f": Quadratic(identity, -b), "g": L1Norm(WEIGHT), "A": D, "alpha": step, "beta": step}
    fit, penalty, operator = pyproximal.L2(b=b), pyproximal.L1(sigma=WEIGHT), pylops.MatrixMult(D)
    return {
        "splitcert": lambda: _last(iterate(steps.pdhg, (zero, zero[1:]), **keywords), count)[0],
        "PyProximal": lambda: PrimalDual(fit, penalty, operator, zero, step, step, niter=count),
        "copt": lambda: (
            copt.minimize_primal_dual(
                lambda x: (0.0, 0.0),
                zero,
                lambda x, t: (x + t * b) / (1 + t),
                copt.penalty.L1Norm(WEIGHT).prox,
                L=D,
                step_size=step,
                step_size2=step,
                line_search=False,
                tol=0,
                max_iter=count,
            ).x
        ),
    }


def tables() -> Iterator[Table]:
    tools, rows = ("splitcert", "copt", "PyProximal"), []
    for method, build in (("TOS", _tos), ("PDHG", _pdhg)):
        for n, count in ((100, 2000), (100_000, 100)):
            runs = build(n, count)
            answer = runs["splitcert"]()
            assert all(np.allclose(run(), answer, atol=1e-4) for run in runs.values())
            times = [[timeit.timeit(run, number=1) for run in runs.values()] for _ in range(7)]
            least = dict(zip(runs, 1e6 * np.min(times, axis=0) / count, strict=True))
            rows.append((f"{method}, {n:,} variables", *map(least.get, tools)))
    plot = Plot("Microseconds for an iteration", {f"{tool} (µs)": tool for tool in tools})
    yield Table("iterations", ["An iteration of", *plot.series], rows, plot)
