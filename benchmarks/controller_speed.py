"""The generated C beside OSQP's, DAQP and TinyMPC, on the states of a closed loop, all warm-started.

Every solver must keep the first input within TOL of the exact optimum, at every step. OSQP gets the best of
both forms of the QP, with and without an adaptive penalty, each at the loosest tolerance that achieves this;
the time to form its vectors is not counted. DAQP and TinyMPC run as pip built them. A time is the least of
several runs. Install TinyMPC with `pip install --no-deps tinympc`, since it pins an old SciPy.
"""

import json
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

import certify
from benchmarks import c_programs, plants
from benchmarks.exact_mpc import ExactPlans
from solvers import MPC

TOL, RUNS = 1e-3, 5
FLAGS = (["-O2"], ["-O3", "-march=native"])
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
    yield _closed_loop("Aircraft, soft limits", plants.aircraft(), np.zeros(4), pitches, np.zeros((80, 2)))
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


def _osqp(loop: Loop, folder: Path, flags: list[str], cache: Path) -> tuple[np.ndarray, str]:
    """The times of its best setting, and what that is."""
    found, m = [], loop.optima.shape[1]
    for condensed in (True, False):
        program, inputs = _build_osqp(loop, condensed, folder / f"osqp{condensed}", flags, cache)
        for adaptive in (1, 0):
            for eps in 10.0 ** np.arange(-3, -11.1, -0.5):
                answers = c_programs.answers(program, inputs, eps, adaptive, m)
                error, slowest = loop.error(answers.u), answers.cost.max()
                form = f"{'condensed' if condensed else 'sparse'}, {'adaptive' if adaptive else 'fixed'}"
                if error <= TOL:
                    found.append(
                        (
                            slowest,
                            program,
                            inputs,
                            (eps, adaptive, m),
                            f"{form}, eps {eps:.0e}, error {error:.0e}",
                        )
                    )
                if error <= TOL or answers.status.any() or any(slowest > 2 * each[0] for each in found):
                    break
    timed = [(_timed(program, inputs, *options), words) for _, program, inputs, options, words in found]
    return min(timed, key=lambda pair: pair[0].max(), default=(np.array([np.nan]), "never within tol"))


def _daqp(loop: Loop) -> tuple[np.ndarray, str]:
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
    return np.min(runs, axis=0), f"called from Python, error {loop.error(np.array(u)):.0e}"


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
def _tinympc(loop: Loop) -> tuple[np.ndarray, str]:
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
        found.append((loop.error(np.array(u)), rho, np.array(times)))
    error, rho, times = min(found, key=lambda each: each[0])
    return (
        times,
        f"rho {rho:g}, 1000 iterations at most; its own terminal cost and hard limits, error {error:.2g}",
    )


def _row(work: str, ours: np.ndarray, peer: str, theirs: np.ndarray, words: str) -> tuple[str, str, str, str]:
    def shown(times: np.ndarray) -> str:
        return f"slowest {1e6 * times.max():,.0f} µs, median {1e6 * np.median(times):,.0f} µs"

    ratios = theirs.max() / ours.max(), np.median(theirs) / np.median(ours)
    return (
        work,
        shown(ours),
        f"{peer} ({words}): {shown(theirs)}",
        "{:.3g} and {:.3g} times our time".format(*ratios),
    )


def rows() -> Iterator[tuple[str, str, str, str]]:
    with tempfile.TemporaryDirectory() as scratch:
        for loop, flags in product(list(loops()), FLAGS):
            folder, cache = Path(scratch, "work"), Path(scratch, flags[0])
            shutil.rmtree(folder, ignore_errors=True)
            cache.mkdir(exist_ok=True)
            budget = certify.codegen(MPC(**loop.arguments), TOL, folder).iterations
            program = c_programs.build(folder, flags)
            answers, ours = c_programs.answers(program, loop.inputs), _timed(program, loop.inputs)
            assert not answers.status.any() and loop.error(answers.u) <= TOL
            counts = (
                f"{answers.iterations.max():,.0f} of {budget:,} iterations, error {loop.error(answers.u):.0e}"
            )
            work = f"{loop.name}, generated C, `{' '.join(flags)}`"
            yield _row(f"{work}: {counts}", ours, "OSQP's C", *_osqp(loop, folder, flags, cache))
            for name, peer in (("DAQP", _daqp), ("TinyMPC", _tinympc)) if flags is FLAGS[-1] else ():
                if find_spec(name.lower()):
                    yield _row(work, ours, name, *peer(loop))


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ", flush=True)
