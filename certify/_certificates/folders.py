"""`verify`, which takes a certificate or the folder of a generated controller."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from certify._certificates.certificate import Certificate, Verification, verify_certificate
from certify._io import PathLike, indented, printable
from lmis._model import InputError

if TYPE_CHECKING:
    from certify._audit import Statement


@dataclass(frozen=True, repr=False)
class FolderVerification(Verification):
    """It has a statement for each controller in the folder, and no `claim`."""

    statements: tuple["Statement", ...] = ()
    trusted: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, object]:
        controllers = [
            {
                "name": each.name,
                "iterations": each.iterations,
                "tol": each.tol,
                "precision": each.precision,
                "ranges": {name: [*map(list, zip(*ends, strict=True))] for name, ends in each.ranges.items()},
                "statement": [each.headline, *each.lines],
            }
            for each in self.statements
        ]
        return {
            "status": self.status,
            "valid": True,
            "controllers": controllers,
            "trusted": " ".join(self.trusted),
        }

    def __repr__(self) -> str:
        return f"Verification(status={self.status!r}, controllers={[each.name for each in self.statements]})"

    def __str__(self) -> str:
        return "\n".join(
            indented(f"{self.status}: {each.headline}", [*each.lines, *self.trusted])
            for each in self.statements
        )


def _verify_folder(folder: Path) -> Verification:
    from certify._audit import TRUSTED, Invalid, Malformed, check_folder

    try:
        statements = check_folder(folder)
    except Invalid as error:
        return Verification("invalid", reason=str(error))
    except Malformed as error:
        raise InputError(f"{folder} is not a usable controller's folder: {printable(str(error))}") from None
    # The second checker proves the rate for itself, but a wrong certificate
    # in the folder must not pass either.
    for path in (folder / f"{each.name}_certificate.json" for each in statements):
        if path.exists() and not (verdict := verify_certificate(path)):
            return Verification("invalid", reason=f"{path.name}: {verdict.reason}")
    return FolderVerification("certified", statements=tuple(statements), trusted=TRUSTED)


def verify(certificate: Certificate | PathLike | Mapping[str, object]) -> Verification:
    """Check a certificate in exact arithmetic. Nothing in it is trusted, and no code that it names is run.

    Given the folder that `codegen` wrote, it checks the tables, the constants and the count of iterations in
    the C against the plant, the ranges and the tolerance, and says what it still trusts.

    A wrong proof gives the status "invalid"; what is no certificate at all raises `ValueError`.

    >>> verify(rate("drs", f="m=1,L=10", alpha=1).certificate).status
    'certified'
    """
    if isinstance(certificate, str | os.PathLike) and os.path.isdir(certificate):
        return _verify_folder(Path(certificate))
    try:
        return verify_certificate(certificate)
    except InputError as error:
        if not str(certificate).endswith((".c", ".h", ".md", "_problem.json")):
            raise
        raise InputError(f"{error}; to check a generated controller, give its folder") from None
