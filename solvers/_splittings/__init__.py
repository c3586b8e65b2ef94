"""In: a QP. Out: ways to split it whose class constants are proved, and runs of them."""

from solvers._splittings.kinds import BoxSplitting, NoLinearRate, Reading, RowSplitting, splittings
from solvers._splittings.rows import Rows

__all__ = ["BoxSplitting", "NoLinearRate", "Reading", "RowSplitting", "Rows", "splittings"]
