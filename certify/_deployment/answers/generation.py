"""`codegen`: from an MPC to the files of its controller."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from certify._deployment.answers.budgets import Budget, Source, budget
from certify._deployment.c_code import check_name, sample_in_words, write_controller
from certify._io import Displayed, PathLike, printable
from lmis._model import OptionError


@dataclass(frozen=True, repr=False)
class Generated(Displayed):
    """The `files` that were written, which are none unless the `budget` is certified."""

    budget: Budget
    files: tuple[Path, ...]

    @property
    def status(self) -> str:
        return self.budget.status

    @property
    def iterations(self) -> int | None:
        return self.budget.iterations

    def to_dict(self) -> dict[str, Any]:
        return self.budget.to_dict() | {"files": [str(path) for path in self.files]}

    def __repr__(self) -> str:
        return f"Generated(status={self.status!r}, iterations={self.iterations}, {len(self.files)} files)"

    def __str__(self) -> str:
        names = ", ".join(printable(str(path)) for path in self.files)
        return f"{self.budget}\nwrote {names or 'nothing'}"


def codegen(
    problem: Source, tol: float, out: PathLike, *, name: str = "mpc", precision: str = "double"
) -> Generated:
    """Write the C code of an MPC, or of an MPC file, to the folder `out`.

    Anywhere in the MPC's ranges, the code returns an input within `tol` of the optimal one after at most
    `iterations`. `name` starts the names of its files and functions; `precision` is "double", "mixed" or
    "single". No file is replaced unless `codegen` wrote it. Without a certificate nothing is written.
    `verify` checks the folder.

    Example:
        certify.codegen("aircraft.json", tol=1e-3, out="controller").iterations
    """
    check_name(name)
    if tol is None:
        raise OptionError("tol", "must be a positive number")
    found = budget(problem, tol=tol, precision=precision)
    if found._design is None:
        return Generated(found, ())
    sample = sample_in_words(found._design, found._sample)
    return Generated(found, tuple(write_controller(found._design, Path(out), name, sample)))
