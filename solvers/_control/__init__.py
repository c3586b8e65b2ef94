"""In: a plant with its weights and limits, or its file. Out: the QP of each time step, and its plan."""

from solvers._control.forms import Form, Given
from solvers._control.model import Label, Model
from solvers._control.mpc import MPC
from solvers._control.mpc_files import STEP_KEYS, Situation, as_problem

__all__ = ["MPC", "STEP_KEYS", "Form", "Given", "Label", "Model", "Situation", "as_problem"]
