"""In: a QP or an MPC, as a user gives it. Out: the answers of `budget` and `codegen`, in words and JSON."""

from certify._deployment.answers.budgets import Budget, budget
from certify._deployment.answers.generation import codegen

__all__ = ["Budget", "budget", "codegen"]
