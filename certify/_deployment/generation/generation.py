"""`codegen`: from an MPC to the files of its controller."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from certify._deployment.budgets import Budget, Source, budget
from certify._deployment.controllers import render
from certify._deployment.generation.folder import stamped, write_folder
from certify._io import Displayed, PathLike, printable
from lmis._model import OptionError

_KEYWORDS = (
    "auto break case char const continue default do double else enum extern float for goto if inline int "
    "long register restrict return short signed sizeof static struct switch typedef union unsigned void "
    "volatile while"
)
# A header of such a name would hide the standard one from the user's program.
_HEADERS = (
    "assert complex ctype errno features fenv float inttypes iso646 limits locale math setjmp signal stdarg "
    "stdbool stddef stdint stdio stdlib string strings tgmath time wchar wctype"
)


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


def _check_name(name: str) -> None:
    if not isinstance(name, str) or not re.fullmatch("[A-Za-z_][A-Za-z0-9_]{0,63}", name):
        rule = "use up to 64 ASCII letters, digits and underscores, and no digit first"
        raise OptionError("name", f"{name!r:.80} is no C identifier; {rule}")
    if name in _KEYWORDS.split():
        raise OptionError("name", f"{name!r} is a keyword, and no C identifier; try {name}_mpc")
    if name.lower() in _HEADERS.split():
        raise OptionError("name", f"{name}.h is a standard header of C; try {name}_mpc")


def codegen(
    problem: Source, tol: float, out: PathLike, *, name: str = "mpc", precision: str = "double"
) -> Generated:
    """Write the C code of an MPC, or of an MPC file, to the folder `out`.

    Anywhere in the MPC's ranges, the code returns an input within `tol` of the optimal one after at most
    `iterations`. `name` starts the names of its files and functions; `precision` is "double" or "single".
    No file is replaced unless `codegen` wrote it. Without a certificate nothing is written.

    Example:
        certify.codegen("aircraft.json", tol=1e-3, out="controller").iterations
    """
    _check_name(name)
    if tol is None:
        raise OptionError("tol", "must be a positive number")
    found = budget(problem, tol=tol, precision=precision)
    if found._design is None or found.certificate is None:
        return Generated(found, ())
    certificate = json.dumps(found.certificate.to_dict(), indent=1) + "\n"
    files = {
        f"{name}.{kind}": stamped(render(found._design, kind, name), certificate, comment)
        for kind, comment in (("h", ("/*", "*/")), ("c", ("/*", "*/")), ("md", ("<!--", "-->")))
    }
    files[f"{name}_certificate.json"] = certificate
    return Generated(found, tuple(write_folder(Path(out), files)))
