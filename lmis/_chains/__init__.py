"""In: a `Question`, parameters that change, and a number of steps. Out: a proved bound after that many.

The steps are traced (`schedule`), given one fixed point (`anchor`) and a claim (`horizon`), cut into links
(`links`, scaled by `sizes`), and searched as one sparse SDP (`search`).
"""

from lmis._chains.horizon import BOUND_MEASURES, Horizon
from lmis._chains.schedule import Changing, Schedule
from lmis._chains.search import PAIRS, choose_pairs, prove_bound

__all__ = ["BOUND_MEASURES", "PAIRS", "Changing", "Horizon", "Schedule", "choose_pairs", "prove_bound"]
