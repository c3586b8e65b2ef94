"""In: what `bound` takes. Out: a small instance, a real run on it, and its value beside the bound."""

from certify._analysis.worst_runs.result import WorstRun
from certify._analysis.worst_runs.search import worst_run

__all__ = ["WorstRun", "worst_run"]
