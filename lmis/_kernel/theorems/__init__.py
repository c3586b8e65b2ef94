"""In: a claim for a whole range of parameters, or for every k. Out: the inequalities that prove it.

Both are the claims of `rates` and `bounds` with numbers that vary: see `varying`. In a certificate such a
number is a formula after an equals sign, as in "=alpha*(2 - alpha)".
"""

from .every_k import every_k_obligations
from .formulas import formula_value
from .regions import MAX_PIECES, region_obligations

__all__ = ["MAX_PIECES", "every_k_obligations", "formula_value", "region_obligations"]
