"""In: a QP or an MPC. Out: ways to split it whose class constants are proved, and their steps and runs."""

from solvers._control import STEP_KEYS, Situation, as_problem
from solvers._splittings.balls import Enclosure
from solvers._splittings.condensing import ExactMPC
from solvers._splittings.convexity import doubt_about_convexity
from solvers._splittings.folding import Folded, Step, fold, norm_bound
from solvers._splittings.kinds import Data, NoLinearRate, Splitting, splittings
from solvers._splittings.plants import condensed_qp, parameter_ranges, remedy
from solvers._splittings.runs import Reading, Run

__all__ = [
    "STEP_KEYS",
    "Data",
    "Enclosure",
    "ExactMPC",
    "Folded",
    "NoLinearRate",
    "Reading",
    "Run",
    "Situation",
    "Splitting",
    "Step",
    "as_problem",
    "condensed_qp",
    "doubt_about_convexity",
    "fold",
    "norm_bound",
    "parameter_ranges",
    "remedy",
    "splittings",
]
