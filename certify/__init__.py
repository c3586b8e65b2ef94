"""Exact convergence certificates and solvers for operator-splitting algorithms."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from certify._doors import on_first_use


def _require_own(package: str) -> None:
    """Our packages have common names, so a user's own file easily hides one."""
    loaded = sys.modules.get(package)
    origin = getattr(loaded, "__file__", None) if loaded else getattr(find_spec(package), "origin", None)
    if origin and Path(origin).resolve().parent != Path(__file__).resolve().parent.with_name(package):
        raise ImportError(f"{origin} hides splitcert's own package {package!r}; rename it or move it")


_require_own("solvers")
_require_own("lmis")

if TYPE_CHECKING:
    from certify._analysis import (
        Bound,
        Region,
        Result,
        Sweep,
        TunedBound,
        Validation,
        WorstCase,
        WorstRun,
        bound,
        gain,
        lmi,
        rate,
        region,
        sweep,
        tune,
        validate,
        worst_case,
    )
    from certify._certificates import Certificate, Verification, explain, verify
    from certify._deployment import Budget, CertifiedSolution, budget, codegen, solve
    from certify._io import save_figure, save_table
    from certify._requests import algorithms
    from certify._statements import Explanation
    from lmis._model import Algorithm, F, LinearMap, Operator
    from lmis._symbolic import LMI, FormulaCheck, check_inequality

__all__ = [
    "LMI",
    "Algorithm",
    "Bound",
    "Budget",
    "Certificate",
    "CertifiedSolution",
    "Explanation",
    "F",
    "FormulaCheck",
    "LinearMap",
    "Operator",
    "Region",
    "Result",
    "Sweep",
    "TunedBound",
    "Validation",
    "Verification",
    "WorstCase",
    "WorstRun",
    "algorithms",
    "bound",
    "budget",
    "check_inequality",
    "codegen",
    "explain",
    "gain",
    "lmi",
    "rate",
    "region",
    "save_figure",
    "save_table",
    "solve",
    "sweep",
    "tune",
    "validate",
    "verify",
    "worst_case",
]

__getattr__ = on_first_use(
    __name__,
    {
        "._analysis": (
            *("Bound", "Region", "Result", "Sweep", "TunedBound", "Validation", "WorstCase", "WorstRun"),
            *("bound", "gain", "lmi", "rate", "region", "sweep", "tune", "validate", "worst_case"),
        ),
        "._certificates": ("Certificate", "Verification", "explain", "verify"),
        "._deployment": ("Budget", "CertifiedSolution", "budget", "codegen", "solve"),
        "._io": ("save_figure", "save_table"),
        "._requests": ("algorithms",),
        "._statements": ("Explanation",),
        "lmis._model": ("Algorithm", "F", "LinearMap", "Operator"),
        "lmis._symbolic": ("FormulaCheck", "LMI", "check_inequality"),
    },
)


def __dir__() -> list[str]:
    return list(__all__)
