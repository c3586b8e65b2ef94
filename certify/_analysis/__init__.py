"""The researcher's wing. In: an algorithm and its classes. Out: rates, bounds, tuning, evidence."""

from typing import TYPE_CHECKING

from certify._doors import on_first_use

if TYPE_CHECKING:
    from certify._analysis.bounds import Bound, bound
    from certify._analysis.evidence import Validation, WorstCase, validate, worst_case
    from certify._analysis.matrices import lmi
    from certify._analysis.rates import Result, gain, rate
    from certify._analysis.regions import Region, region
    from certify._analysis.sweeps import Sweep, sweep
    from certify._analysis.tuning import TunedBound, tune
    from certify._analysis.worst_runs import WorstRun

__all__ = [
    "Bound",
    "Region",
    "Result",
    "Sweep",
    "TunedBound",
    "Validation",
    "WorstCase",
    "WorstRun",
    "bound",
    "gain",
    "lmi",
    "rate",
    "region",
    "sweep",
    "tune",
    "validate",
    "worst_case",
]

__getattr__ = on_first_use(
    __name__,
    {
        ".bounds": ("Bound", "bound"),
        ".evidence": ("Validation", "WorstCase", "validate", "worst_case"),
        ".matrices": ("lmi",),
        ".rates": ("Result", "gain", "rate"),
        ".regions": ("Region", "region"),
        ".sweeps": ("Sweep", "sweep"),
        ".tuning": ("TunedBound", "tune"),
        ".worst_runs": ("WorstRun",),
    },
)
