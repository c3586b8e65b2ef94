"""The generated C, compiled and called from Python."""

import ctypes
import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from certify._deployment.controllers.deadline import Design
from certify._deployment.controllers.source import render
from certify._deployment.controllers.tables import padded


class Control(NamedTuple):
    """The C's answer. A `status` of 0 means that `error_bound`, on each entry of `u`, is within tol."""

    u: np.ndarray
    error_bound: float
    iterations: int
    status: int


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


def _load(design: Design) -> Any:
    compiler = _compiler()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for kind in ("h", "c"):
            Path(folder, f"mpc.{kind}").write_text(render(design, kind, "mpc"), encoding="ascii")
        # A loader may know a library by its path alone, even after the file is gone.
        library = os.path.join(folder, f"mpc_{os.urandom(8).hex()}.so")
        flags = ["-std=c99", "-O2", "-shared", "-fPIC", "-o", library, os.path.join(folder, "mpc.c")]
        done = subprocess.run([*compiler, *flags], capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise RuntimeError(f"the C compiler {compiler[0]} failed:\n{done.stderr[-2000:]}")
        solve = ctypes.CDLL(library).mpc_solve
    solve.argtypes = [ctypes.c_void_p] * 3
    return solve


class Controller:
    """`mpc_solve` of the generated C, with its own warm start. `Budget.compile` makes one."""

    def __init__(self, design: Design, u_prev: ArrayLike | None = None) -> None:
        self._u_prev = 0.0 if u_prev is None else u_prev
        self._solve, real = _load(design), design.real.dtype
        self._sizes = {name: ends.shape[1] for name, ends in design.ranges.items()}
        self._work = np.zeros(padded(len(design.tables.step)), real)
        fields = [("u", real, (self._sizes["u_ref"],)), ("error_bound", real), ("iterations", np.intc)]
        self._output = np.dtype(fields, align=True)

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
        parts, u_prev = [], self._u_prev if u_prev is None else u_prev
        for (name, size), value in zip(self._sizes.items(), (x0, x_ref, u_ref, u_prev, w), strict=True):
            array = np.asarray(value)
            if array.dtype.kind not in "biuf" or (array.ndim and array.size != size):
                raise ValueError(f"{name} must be {size} real numbers, or one for them all")
            parts.append(np.broadcast_to(array.ravel(), size))
        with np.errstate(over="ignore"):  # the C reports an infinity
            given, out = np.concatenate(parts).astype(self._work.dtype), np.zeros((), self._output)
        status = self._solve(given.ctypes.data, self._work.ctypes.data, out.ctypes.data)
        return Control(out["u"].astype(float), float(out["error_bound"]), int(out["iterations"]), status)

    def reset(self) -> None:
        """Forget the warm start."""
        self._work[:] = 0
