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
    from certify._bounds import Bound, bound
    from certify._budgets import Budget, CertifiedSolution, budget
    from certify._codegen import codegen
    from certify._evidence import Validation, WorstCase, validate, worst_case
    from certify._explanations import Explanation
    from certify._matrices import lmi
    from certify._output import save_figure, save_table
    from certify._proofs import Certificate, Result, Verification, explain, gain, rate, verify
    from certify._requests import algorithms
    from certify._solving import solve
    from certify._sweeps import Sweep, sweep
    from certify._tuning import tune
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
    "Result",
    "Sweep",
    "Validation",
    "Verification",
    "WorstCase",
    "algorithms",
    "bound",
    "budget",
    "check_inequality",
    "codegen",
    "explain",
    "gain",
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
    "certify._bounds": ("Bound", "bound"),
    "certify._budgets": ("Budget", "CertifiedSolution", "budget"),
    "certify._codegen": ("codegen",),
    "certify._evidence": ("Validation", "WorstCase", "validate", "worst_case"),
    "certify._explanations": ("Explanation",),
    "certify._matrices": ("lmi",),
    "certify._output": ("save_figure", "save_table"),
    "certify._proofs": ("Certificate", "Result", "Verification", "explain", "gain", "rate", "verify"),
    "certify._requests": ("algorithms",),
    "certify._solving": ("solve",),
    "certify._sweeps": ("Sweep", "sweep"),
    "certify._tuning": ("tune",),
    "lmis._model": ("Algorithm", "F", "LinearMap", "Operator"),
    "lmis._symbolic": ("FormulaCheck", "LMI", "check_inequality"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = value = getattr(import_module(module), name)
            return value
    raise AttributeError(f"module 'certify' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
