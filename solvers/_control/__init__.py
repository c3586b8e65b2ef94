"""In: a plant, with its weights and limits. Out: the QP of each time step, and the plan in its solution."""

from solvers._control.mpc import MPC

__all__ = ["MPC"]
