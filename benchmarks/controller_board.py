"""The generated C on an emulated Cortex-M4, which has only `float`: instructions, flash and stack."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import certify
from benchmarks import c_programs, plants
from benchmarks.tables import Plot, Table
from solvers import MPC

PRECISIONS = ("mixed", "double")


def flight(made) -> np.ndarray:
    """The aircraft pitches to 10 degrees and back."""
    pitches = np.outer(np.repeat([10.0, 0.0], 40), [0, 0, 0, 1])
    return plants.closed_loop(made.budget.compile(), plants.aircraft(), {"x0": np.zeros(4), "x_ref": pitches})


def all_iterations(folder: Path, inputs: np.ndarray) -> c_programs.OnBoard:
    """No call is ever done if its tolerance is zero."""
    header = folder / "mpc.h"
    text = header.read_text()
    header.write_text(re.sub(r"(#define MPC_TOLERANCE) .*", r"\1 0", text))
    try:
        return c_programs.on_board(folder, inputs)
    finally:
        header.write_text(text)


class _OnBoard(NamedTuple):
    """The instructions of the slowest step of a closed loop, and kilobytes."""

    instructions: float
    flash: float
    stack: float


def _measured(folder: Path, inputs: np.ndarray) -> _OnBoard:
    sizes, loop = c_programs.footprint(folder), c_programs.on_board(folder, inputs)
    assert sizes["static"] == 0
    return _OnBoard(loop.instructions.max(), sizes["flash"] / 1000, sizes["stack"] / 1000)


def tables() -> Iterator[Table]:
    found, extremes = defaultdict(list), defaultdict(list)
    for precision in PRECISIONS:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            made = certify.codegen(MPC(**plants.aircraft()), 1e-3, folder, precision=precision)
            inputs = flight(made)
            found["Aircraft"].append(_measured(folder, inputs))
            corners = plants.states(made.to_dict()["ranges"], 9)[::3]
            whole = all_iterations(folder, np.vstack([inputs[:1], corners]))
            extremes["A call of all K iterations"].append(whole.instructions.max())
            plain = c_programs.on_board(folder, inputs, ["-DMPC_GUESS_ROWS=0"])
            extremes["The closed loop with `GUESS_ROWS=0`"].append(plain.instructions.max())
            for name, (arguments, tol) in plants.published().items():
                made = certify.codegen(MPC(**arguments), tol, folder, precision=precision)
                inputs = plants.closed_loop(made.budget.compile(), arguments, plants.published_start(name))
                found[plants.title(name)].append(_measured(folder, inputs))

    series = {f"`{each}`": each for each in PRECISIONS}
    rows = [(name, *(each.instructions for each in both)) for name, both in found.items()]
    plot = Plot("Instructions for the slowest step, on a Cortex-M4", series)
    yield Table("instructions", ["Instructions", *series], rows, plot)
    yield Table("extremes", ["The aircraft", *series], [(name, *both) for name, both in extremes.items()])
    rows = [
        (name, *(each.flash for each in both), *(each.stack for each in both)) for name, both in found.items()
    ]
    columns = [f"{kind}, {each} (kB)" for kind in ("Flash", "Stack") for each in series]
    yield Table("footprints", ["Controller", *columns], rows)
