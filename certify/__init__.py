"""Exact convergence certificates and solvers for operator-splitting algorithms."""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any


def _require_own(package: str) -> None:
    """Our packages have common names, so a user's own file easily hides one."""
    loaded = sys.modules.get(package)
    origin = getattr(loaded, "__file__", None) if loaded else getattr(find_spec(package), "origin", None)
    if origin and Path(origin).resolve().parent != Path(__file__).resolve().parent.with_name(package):
        raise ImportError(f"{origin} hides splitcert's own package {package!r}; rename it or move it")


_require_own("solvers")
_require_own("lmis")

if TYPE_CHECKING:
    from certify._algorithms import Algorithm
    from certify._budget import Budget, budget
    from certify._certificate import Certificate, Verification, verify
    from certify._certified_solve import CertifiedSolution
    from certify._files import save_figure, save_table
    from certify._listing import algorithms
    from certify._lmi import lmi
    from certify._rate import rate
    from certify._result import Result
    from certify._solve import solve
    from certify._sweep import sweep
    from certify._sweep_result import Sweep
    from certify._tune import tune
    from certify._validate import Validation, validate
    from certify._worst_case import WorstCase, worst_case
    from lmis._classes import F, LinearMap, Operator
    from lmis._formulas import FormulaCheck, check_inequality
    from lmis._view import LMI

__all__ = [
    "LMI",
    "Algorithm",
    "Budget",
    "Certificate",
    "CertifiedSolution",
    "F",
    "FormulaCheck",
    "LinearMap",
    "Operator",
    "Result",
    "Sweep",
    "Validation",
    "Verification",
    "WorstCase",
    "algorithms",
    "budget",
    "check_inequality",
    "lmi",
    "rate",
    "save_figure",
    "save_table",
    "solve",
    "sweep",
    "tune",
    "validate",
    "verify",
    "worst_case",
]

# Each loads on first use, so that no command waits for another's libraries.
_MODULES = {
    "certify._algorithms": ("Algorithm",),
    "certify._budget": ("Budget", "budget"),
    "certify._certified_solve": ("CertifiedSolution",),
    "certify._certificate": ("Certificate", "Verification", "verify"),
    "certify._files": ("save_figure", "save_table"),
    "certify._listing": ("algorithms",),
    "certify._lmi": ("lmi",),
    "certify._rate": ("rate",),
    "certify._result": ("Result",),
    "certify._solve": ("solve",),
    "certify._sweep": ("sweep",),
    "certify._sweep_result": ("Sweep",),
    "certify._tune": ("tune",),
    "certify._validate": ("Validation", "validate"),
    "certify._worst_case": ("WorstCase", "worst_case"),
    "lmis._classes": ("F", "LinearMap", "Operator"),
    "lmis._formulas": ("FormulaCheck", "check_inequality"),
    "lmis._view": ("LMI",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = value = getattr(import_module(module), name)
            return value
    raise AttributeError(f"module 'certify' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
