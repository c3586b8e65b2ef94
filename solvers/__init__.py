"""What can be run: step functions, proximal operators, problems and the run loop."""

from solvers import steps

__all__ = ["steps"]
