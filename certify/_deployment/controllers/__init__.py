"""In: an MPC, its splitting and the certified step. Out: a deadline with rounding proved, and its C code."""

from certify._deployment.controllers.compiled import Controller
from certify._deployment.controllers.deadline import MAX_ITERATIONS, Design, design
from certify._deployment.controllers.precision import PRECISIONS
from certify._deployment.controllers.source import render

__all__ = ["MAX_ITERATIONS", "PRECISIONS", "Controller", "Design", "design", "render"]
