"""The generated C beside DAQP on controllers with hard limits, both compiled alike and called from C.

The states are those of a sample whose limits can be met, each solved cold, and those of a closed loop, each
solved warm. A time is the least of several runs. DAQP's source is fetched by pip, unless DAQP_SOURCE names
its folder.
"""

import os
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import certify
from benchmarks import c_programs, plants
from benchmarks.tables import Plot, Table
from solvers import MPC

STATES, RUNS = 600, 7
FLAGS = {"plain": ["-O2"], "native": ["-O3", "-march=native"]}


def _daqp_source(scratch: Path) -> Path:
    if named := os.environ.get("DAQP_SOURCE"):
        return Path(named, "csrc")
    c_programs.run(
        sys.executable, "-m", "pip", "download", "--no-deps", "--no-binary", "daqp", "daqp", "-d", scratch
    )
    with tarfile.open(next(scratch.glob("daqp*.tar.gz"))) as archive:
        archive.extractall(scratch, filter="data")
    return next(scratch.glob("daqp*/csrc"))


def _write_problem(arguments: dict, folder: Path) -> None:
    mpc, (n, m) = MPC(**arguments, condensed=True), np.shape(arguments["B"])
    at_zero = mpc.qp(0.0)
    P, G, columns = at_zero.P.toarray(), at_zero.A.toarray(), []
    for p in np.eye(3 * n + 2 * m):
        fields = dict(zip(plants.FIELDS, np.split(p, np.cumsum([n, n, m, m])), strict=True))
        qp = mpc.qp(**fields)
        with np.errstate(invalid="ignore"):
            shift = np.where(np.isfinite(qp.u), at_zero.u - qp.u, at_zero.l - qp.l)
        columns.append(shift - G @ np.linalg.solve(P, qp.q))
    sizes = {"MOVES": len(P), "ROWS": len(G), "PARAMETERS": len(columns), "INPUTS": m}
    tables = {
        "P": P,
        "G": G,
        "UNLIMITED": np.array(columns),
        "LIMITS": np.clip([at_zero.l, at_zero.u], -1e30, 1e30),
    }
    text = "".join(f"#define {name} {size}\n" for name, size in sizes.items())
    (folder / "problem.h").write_text(text + c_programs.declarations("double", tables))


def _slowest(program: Path, inputs: np.ndarray, *arguments) -> float:
    """The first pass is not counted, since it pays for loading the program."""
    costs = c_programs.answers(program, np.tile(inputs, (RUNS + 1, 1)), *arguments).cost
    return float(costs.reshape(RUNS + 1, -1)[1:].min(axis=0).max())


def _times(name: str, folder: Path, flags: list[str], daqp: list) -> list[float]:
    """Microseconds, ours and then DAQP's: cold, and in the loop. `daqp` is what compiles a program of it."""
    arguments, tol = plants.published()[name]
    made = certify.codegen(MPC(**arguments), tol, folder)
    ours, theirs = c_programs.build(folder, flags), folder / "daqp"
    _write_problem(arguments, folder)
    c_programs.run("gcc", *flags, "-I", folder, c_programs.SOURCES / "daqp_answer.c", *daqp, "-o", theirs)
    sample = plants.states(made.to_dict()["ranges"], STATES)
    sample = sample[c_programs.answers(ours, sample, "cold").status == 0]
    loop, times = plants.closed_loop(made.budget.compile(), arguments, plants.published_start(name)), []
    for inputs, options in ((sample, ["cold"]), (loop, [])):
        own, peer = (c_programs.answers(each, inputs, *options) for each in (ours, theirs))
        both = (own.status == 0) & (peer.status == 0)
        assert both.mean() > 0.9 and np.abs(own.u - peer.u)[both].max() <= tol
        times += [1e6 * _slowest(each, inputs, *options) for each in (ours, theirs)]
    return times


def tables() -> Iterator[Table]:
    columns = ["Cold (µs)", "DAQP (µs)", "In the loop (µs)", "DAQP there (µs)"]
    names = ["splitcert, cold", "DAQP, cold", "splitcert, in the loop", "DAQP, in the loop"]
    with tempfile.TemporaryDirectory() as scratch:
        source = _daqp_source(Path(scratch))
        for label, flags in FLAGS.items():
            include, objects, rows = ["-I", source / "include"], [], []
            for path in (source / "src").glob("*.c"):
                objects.append(Path(scratch, f"{path.stem}.o"))
                c_programs.run("gcc", *flags, *include, "-c", path, "-o", objects[-1])
            for name in plants.published():
                if name in ("cartpole", "pendulum"):  # no limit but those on the input ever binds
                    continue
                times = _times(name, Path(scratch, name), flags, [*include, *objects, "-lm"])
                rows.append((plants.title(name), *times, max(times[::2]) / max(times[1::2])))
            plot = Plot("Microseconds for the slowest solve", dict(zip(columns, names, strict=True)))
            yield Table(f"daqp_{label}", [f"`{' '.join(flags)}`", *columns, "Ours over DAQP's"], rows, plot)
