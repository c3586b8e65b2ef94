"""In: classes, and bounds on parameters. Out: the parameters with the best rate or bound, certified.

For a rate, `strategies` samples a `landscape`, by a `descent` on `cuts`, and `decimals` rounds the best.
For N steps, `designs` rounds the best of the `schedules` that are improved from `joins` of shorter ones.
"""

from typing import TYPE_CHECKING

from certify._analysis.tuning.tuner import tune
from certify._doors import on_first_use

if TYPE_CHECKING:
    from certify._analysis.tuning.designs import TunedBound

__all__ = ["TunedBound", "tune"]

__getattr__ = on_first_use(__name__, {".designs": ("TunedBound",)})
