"""In: a QP or an MPC. Out: its matrices in ball arithmetic, and splittings with proved constants."""

from solvers._control import STEP_KEYS, Label, Model, Situation, as_problem
from solvers._linalg import Matrix
from solvers._splittings.ball_arithmetic import (
    Balls,
    Enclosure,
    ball,
    balls,
    enclosure,
    plus_diagonal,
    precisely,
    scaled_rows,
    take,
)
from solvers._splittings.condensing import MAX_VARIABLES, ExactMPC
from solvers._splittings.convexity import doubt_about_convexity, is_proved_definite
from solvers._splittings.kinds import Data, NoLinearRate, Splitting, splittings
from solvers._splittings.plants import condensed_qp, parameter_ranges, remedy
from solvers._splittings.runs import Reading, Run

__all__ = [
    "MAX_VARIABLES",
    "STEP_KEYS",
    "Balls",
    "Data",
    "Enclosure",
    "ExactMPC",
    "Label",
    "Matrix",
    "Model",
    "NoLinearRate",
    "Reading",
    "Run",
    "Situation",
    "Splitting",
    "as_problem",
    "ball",
    "balls",
    "condensed_qp",
    "doubt_about_convexity",
    "enclosure",
    "is_proved_definite",
    "parameter_ranges",
    "plus_diagonal",
    "precisely",
    "remedy",
    "scaled_rows",
    "splittings",
    "take",
]
