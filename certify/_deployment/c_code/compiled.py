"""The generated C, compiled and called from Python."""

import ctypes
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from certify._deployment.c_code.source import render
from certify._deployment.deadline import Design, padded


class _Answer(NamedTuple):
    u: np.ndarray
    error_bound: float
    iterations: int
    status: int


class Control(_Answer):
    """The C's answer. A `status` of 0 or 3 means that `error_bound`, on each entry of `u`, is within tol.

    It unpacks as (u, error_bound, iterations, status). `violation` is the plan's largest excess over a limit.
    """

    violation: float


def _words(command: str) -> list[str]:
    """A backslash or a space may be part of the program's path, as is usual on Windows."""
    reader = shlex.shlex(command, posix=True)
    reader.whitespace_split, reader.commenters, reader.escape = True, "", ""
    try:
        words = list(reader)
    except ValueError:
        raise RuntimeError(f"CC is {command}, in which a quotation mark is not closed") from None
    for count in range(1, len(words) + 1):
        path = " ".join(words[:count])
        for program in (path, path.replace("\\ ", " ")):  # the second as a POSIX shell escapes a space
            if shutil.which(program):
                return [program, *words[count:]]
    return words


def _compiler() -> list[str]:
    named = _words(os.environ.get("CC", ""))
    for command in [named] if named else [["cc"], ["gcc"], ["clang"]]:
        if shutil.which(command[0]):
            return command
    raise RuntimeError(
        f"no C compiler was found ({f'CC names {named[0]}' if named else 'tried cc, gcc and clang'}); "
        "install gcc or clang, or name one in the variable CC. `certify codegen` needs none"
    )


def _load(design: Design, options: Sequence[str]) -> Callable[[int, int, int], int]:
    compiler = _compiler()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for kind in ("h", "c"):
            Path(folder, f"mpc.{kind}").write_text(render(design, kind, "mpc"), encoding="ascii")
        # A loader may know a library by its path alone, even after the file is gone.
        library = os.path.join(folder, f"mpc_{os.urandom(8).hex()}.so")
        flags = ["-std=c99", *options, "-shared", "-fPIC", "-o", library, os.path.join(folder, "mpc.c")]
        done = subprocess.run([*compiler, *flags], capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise RuntimeError(f"the C compiler {compiler[0]} failed:\n{done.stderr[-2000:]}")
        solve = ctypes.CDLL(library).mpc_solve
    solve.argtypes = [ctypes.c_void_p] * 3
    return solve


class Controller:
    """`mpc_solve` of the generated C, with its own warm start. `Budget.compile` makes one."""

    def __init__(self, design: Design, flags: Sequence[str] = ("-O2",)) -> None:
        mpc, real = design.situation.mpc, design.precision.real.dtype
        self._u_prev = 0.0 if mpc._u_prev is None else mpc._u_prev
        self._solve = _load(design, flags)
        self._sizes = {name: ends.shape[1] for name, ends in design.ranges.named.items()}
        self._rows = {name: design.ranges.previewed if name in ("x_ref", "w") else 1 for name in self._sizes}
        self._work = np.zeros(padded(len(design.rows.kept)), real)
        fields = [("u", real, (self._sizes["u_ref"],)), ("error_bound", real), ("iterations", np.intc)]
        self._output = np.dtype([*fields, ("violation", real)], align=True)

    def _field(self, name: str, value: ArrayLike) -> np.ndarray:
        array, rows, size = np.asarray(value), self._rows[name], self._sizes[name]
        is_numeric = array.dtype.kind in "biuf"
        if is_numeric and (array.ndim == 0 or array.size == size):
            return np.tile(np.broadcast_to(array.ravel(), size), rows)
        if is_numeric and array.shape in ((rows, size), (rows * size,)):
            return array.ravel()
        if rows > 1:
            raise ValueError(
                f"the preview of {name} has the shape {array.shape}: give a row of {size} real "
                f"numbers for each of the {rows} steps, or one row or number for them all"
            )
        hint = (
            "; a row for each step needs preview=True" if array.ndim == 2 and name in ("x_ref", "w") else ""
        )
        raise ValueError(f"{name} must be {size} real numbers, or one for them all{hint}")

    def __call__(
        self,
        x0: ArrayLike,
        *,
        x_ref: ArrayLike = 0.0,
        u_ref: ArrayLike = 0.0,
        u_prev: ArrayLike | None = None,
        w: ArrayLike = 0.0,
    ) -> Control:
        """The input for the state x0, as in `controller(x, x_ref=[1, 0]).u`. Check its `status`."""
        values = x0, x_ref, u_ref, self._u_prev if u_prev is None else u_prev, w
        parts = [self._field(name, value) for name, value in zip(self._sizes, values, strict=True)]
        with np.errstate(over="ignore"):  # the C reports an infinity
            given, out = np.concatenate(parts).astype(self._work.dtype), np.zeros((), self._output)
        status = self._solve(given.ctypes.data, self._work.ctypes.data, out.ctypes.data)
        answer = Control(out["u"].astype(float), float(out["error_bound"]), int(out["iterations"]), status)
        answer.violation = float(out["violation"])
        return answer

    def reset(self) -> None:
        """Forget the warm start."""
        self._work[:] = 0
