"""In: a `Question`, parameters that change, and a number of steps. Out: the `Horizon` that a bound is about.

The steps are traced (`schedule`), given one fixed point (`anchor`) and a claim (`horizon`). Nothing here
searches, so `verify` can use it to hold a built-in name against its steps.
"""

from lmis._horizons.counted import Counted
from lmis._horizons.horizon import BOUND_MEASURES, Horizon
from lmis._horizons.schedule import Changing, Schedule
from lmis._horizons.sequences import closed_form

__all__ = ["BOUND_MEASURES", "Changing", "Counted", "Horizon", "Schedule", "closed_form"]
