"""In: a grid of parameters or class constants. Out: the rate at each point, as arrays, CSV and pictures."""

from certify._analysis.sweeps.driver import sweep
from certify._analysis.sweeps.result import Sweep

__all__ = ["Sweep", "sweep"]
