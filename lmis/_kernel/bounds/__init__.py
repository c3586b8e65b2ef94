"""In: a claim about N steps, and its chain of links. Out: the inequalities that prove it.

Read `runs`, then `stretches`, then `chains`.
"""

from .chains import MEASURE_KEYS, bound_obligations
from .runs import MAX_STEPS, START, Run
from .stretches import BEST, Stretch

__all__ = ["BEST", "MAX_STEPS", "MEASURE_KEYS", "START", "Run", "Stretch", "bound_obligations"]
