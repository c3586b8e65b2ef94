"""The generated C beside OSQP's, DAQP and TinyMPC, on the states of a closed loop, all warm-started.

Every solver must keep the first input within TOL of the exact optimum, at every step. OSQP gets the best of
both forms of the QP, with and without an adaptive penalty, each at the loosest tolerance that achieves this;
the time to form its vectors is not counted. DAQP and TinyMPC run as pip built them. A time is the least of
several runs. Install TinyMPC with `pip install --no-deps tinympc`, since it pins an old SciPy.
"""

import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

import certify
from benchmarks import c_programs, plants
from benchmarks.exact_mpc import ExactPlans
from benchmarks.tables import Plot, Row, Table
from solvers import MPC

TOL, RUNS = 1e-3, 5
FLAGS = ["-O3", "-march=native"]
BOEING = Path(__file__).resolve().parents[2] / "shared/data/boeing747.json"


class Loop(NamedTuple):
    """The arguments of an MPC, the rows of the C's input, and the optimal first input for each."""

    name: str
    arguments: dict
    inputs: np.ndarray
    optima: np.ndarray

    def steps(self) -> Iterator[dict]:
        n, m = np.shape(self.arguments["B"])
        for row in self.inputs:
            yield dict(zip(("x0", "x_ref", "u_ref"), np.split(row[: 2 * n + m], [n, 2 * n]), strict=True))

    def error(self, u: np.ndarray) -> float:
        return float(np.nan_to_num(np.abs(u - self.optima), nan=np.inf).max())


def _closed_loop(name: str, arguments: dict, x: np.ndarray, x_refs: np.ndarray, u_refs: np.ndarray) -> Loop:
    exact, inputs, optima = ExactPlans(arguments), [], []
    for x_ref, u_ref in zip(x_refs, u_refs, strict=True):
        inputs.append(np.concatenate([x, x_ref, u_ref, 0 * u_ref, 0 * x]))
        optima.append([float(u) for u in exact(inputs[-1])[: len(u_ref)]])
        x = arguments["A"] @ x + arguments["B"] @ optima[-1]
    return Loop(name, arguments, np.array(inputs), np.array(optima))


def loops() -> Iterator[Loop]:
    pitches = np.outer(np.repeat([10.0, 0.0], 40), [0, 0, 0, 1])
    yield _closed_loop("Aircraft", plants.aircraft(), np.zeros(4), pitches, np.zeros((80, 2)))
    if BOEING.is_file():
        model = {key: np.array(value) for key, value in json.loads(BOEING.read_text()).items()}
        arguments = {key: model[key] for key in "ABQR"} | {"horizon": 5, "terminal": model["P"]}
        arguments["u_bounds"] = model["u_min"], model["u_max"]
        for name, key in (("x0", "x_closed_loop"), ("x_ref", "x_target"), ("u_ref", "u_target")):
            arguments[f"{name}_range"] = model[key].min(axis=1) - 0.1, model[key].max(axis=1) + 0.1
        yield _closed_loop("Boeing 747", arguments, model["x0"], model["x_target"].T, model["u_target"].T)


def _timed(program: Path, inputs: np.ndarray, *arguments) -> np.ndarray:
    return np.min([c_programs.answers(program, inputs, *arguments).cost for _ in range(RUNS)], axis=0)


def _build_osqp(
    loop: Loop, condensed: bool, folder: Path, flags: list[str], cache: Path
) -> tuple[Path, np.ndarray]:
    import osqp

    mpc = MPC(**loop.arguments, condensed=condensed)
    qps = [mpc.qp(**step) for step in loop.steps()]
    peer, qp = osqp.OSQP(), qps[0]
    settings = {"verbose": False, "max_iter": 20_000, "adaptive_rho_interval": 50}
    peer.setup(sparse.csc_matrix(sparse.triu(qp.P)), qp.q, sparse.csc_matrix(qp.A), qp.l, qp.u, **settings)
    peer.codegen(
        str(folder), parameters="matrices", extension_name=None
    )  # "vectors" cannot adapt its penalty
    compiler = ["gcc", *flags, f"-I{folder}", f"-I{folder}/inc/public", f"-I{folder}/inc/private"]
    library = {path: cache / f"{path.stem}.o" for path in (folder / "src").glob("*.c")}
    with ThreadPoolExecutor(2) as pool:
        missing = [(*compiler, "-c", path, "-o", made) for path, made in library.items() if not made.exists()]
        list(pool.map(lambda command: c_programs.run(*command), missing))
    own = folder / "workspace.c", c_programs.SOURCES / "osqp_answer.c"
    c_programs.run(*compiler, *own, *library.values(), "-lm", "-o", folder / "answer")
    return folder / "answer", np.array([np.concatenate([qp.q, qp.l, qp.u]).clip(-1e30, 1e30) for qp in qps])


def _osqp(loop: Loop, folder: Path, flags: list[str], cache: Path) -> tuple[np.ndarray, float]:
    """The times of its best setting, and its error."""
    found, m = [], loop.optima.shape[1]
    for condensed in (True, False):
        program, inputs = _build_osqp(loop, condensed, folder / f"osqp{condensed}", flags, cache)
        for adaptive in (1, 0):
            for eps in 10.0 ** np.arange(-3, -11.1, -0.5):
                answers = c_programs.answers(program, inputs, eps, adaptive, m)
                error, slowest = loop.error(answers.u), answers.cost.max()
                if error <= TOL:
                    found.append((slowest, program, inputs, (eps, adaptive, m), error))
                if error <= TOL or answers.status.any() or any(slowest > 2 * each[0] for each in found):
                    break
    timed = [(_timed(program, inputs, *options), error) for _, program, inputs, options, error in found]
    return min(timed, key=lambda pair: pair[0].max(), default=(np.array([np.nan]), np.nan))


def _daqp(loop: Loop) -> tuple[np.ndarray, float]:
    import daqp

    mpc = MPC(**loop.arguments, condensed=True)
    qps, runs, m = [mpc.qp(**step) for step in loop.steps()], [], loop.optima.shape[1]
    for _ in range(RUNS):
        model, first, times, u = daqp.Model(), qps[0], [], []
        general = first.A.toarray()[0 if "soft" in loop.arguments else len(first.q) :]  # the rest are bounds
        model.setup(first.P.toarray(), first.q.copy(), general, first.u.copy(), first.l.copy())
        for qp in qps:
            start = time.thread_time()
            model.update(f=qp.q, bupper=qp.u, blower=qp.l)
            x = model.solve()[0]
            times.append(time.thread_time() - start)
            u.append(x[:m].copy())
        runs.append(times)
    return np.min(runs, axis=0), loop.error(np.array(u))


@contextmanager
def _silenced() -> Iterator[None]:
    """TinyMPC prints from C++ after every solve."""
    sys.stdout.flush()
    saved = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@_silenced()
def _tinympc(loop: Loop) -> tuple[np.ndarray, float]:
    """It has no soft limits and sets its own terminal cost, so its error is that of another problem."""
    from tinympc import TinyMPC

    A, B, Q, R, N = (loop.arguments[key] for key in ("A", "B", "Q", "R", "horizon"))
    (n, m), found = B.shape, []
    Q, R = (
        W if np.ndim(W) == 2 else np.diag(np.broadcast_to(W, size)).astype(float)
        for W, size in ((Q, n), (R, m))
    )
    lower, upper = (np.broadcast_to(end, m).astype(float) for end in loop.arguments["u_bounds"])
    on_x = np.array([1e17, 0.5, 1e17, 100]) if "soft" in loop.arguments else np.full(n, 1e17)
    for rho in (0.01, 0.1, 1.0, 10.0):
        peer, times, u = TinyMPC(), [], []
        peer.setup(A, B, Q, R, N + 1, rho=rho, max_iter=1000, abs_pri_tol=TOL, abs_dua_tol=TOL)
        peer.set_bound_constraints(-on_x, on_x, lower, upper)
        for step in loop.steps():
            peer.set_x0(step["x0"]), peer.set_x_ref(step["x_ref"]), peer.set_u_ref(step["u_ref"])
            start = time.thread_time()
            u.append(peer.solve()["controls"].copy())
            times.append(time.thread_time() - start)
        found.append((np.array(times), loop.error(np.array(u))))
    return min(found, key=lambda pair: pair[1])


def _rows(loop: Loop, folder: Path, cache: Path) -> Iterator[Row]:
    """The slowest and the median time of each solver, and its largest error."""
    certify.codegen(MPC(**loop.arguments), TOL, folder)
    program = c_programs.build(folder, FLAGS)
    answers = c_programs.answers(program, loop.inputs)
    assert not answers.status.any() and loop.error(answers.u) <= TOL
    found = {"splitcert": (_timed(program, loop.inputs), loop.error(answers.u))}
    found["DAQP"] = _daqp(loop)
    found["OSQP's C"] = _osqp(loop, folder, FLAGS, cache)
    if find_spec("tinympc"):
        found["TinyMPC"] = _tinympc(loop)
    for name, (times, error) in found.items():
        yield f"{loop.name}: {name}", 1e6 * times.max(), 1e6 * np.median(times), f"{error:.0e}"


def tables() -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as scratch:
        rows = [row for loop in loops() for row in _rows(loop, Path(scratch, loop.name), Path(scratch))]
    plot = Plot("Microseconds for a solve", {"Slowest (µs)": "slowest", "Median (µs)": "median"})
    yield Table("closed_loops", ["Closed loop", *plot.series, "Error"], rows, plot)
