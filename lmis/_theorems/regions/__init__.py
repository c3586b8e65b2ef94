"""In: a `Family`. Out: the part of its box that is proved, its certificate, and what is refuted.

Algebra finds where extreme `instances` diverge (`curves`), and `probes` find where the rest seems to hold
(`lines`; `columns` for two ranges; `formulas` for the best rate). Only the proofs of `pieces` count, and
`proving` cuts those that fail.
"""

from lmis._theorems.regions.instances import INFINITE, Instance
from lmis._theorems.regions.lines import Refuted
from lmis._theorems.regions.mapping import Mapped, map_region
from lmis._theorems.regions.pieces import Stretch
from lmis._theorems.regions.proving import ProvedPiece

__all__ = ["INFINITE", "Instance", "Mapped", "ProvedPiece", "Refuted", "Stretch", "map_region"]
