"""In: a `System`. Out: quadratics, linear operators and matrices of its classes on which it is slow."""

from lmis._instances.corners import corner_instances, corner_rate, corner_rates
from lmis._instances.families import Family
from lmis._instances.responses import (
    call_matrix,
    is_linear_on_quadratics,
    iteration_matrix,
    respond,
    state_sizes,
    unit_states,
)
from lmis._instances.slopes import STEEP, bent, finite_slopes, inside, largest_turn, natural_slope
from lmis._instances.slowest import DIVERGES, slowest_instance

__all__ = [
    "DIVERGES",
    "STEEP",
    "Family",
    "bent",
    "call_matrix",
    "corner_instances",
    "corner_rate",
    "corner_rates",
    "finite_slopes",
    "inside",
    "is_linear_on_quadratics",
    "iteration_matrix",
    "largest_turn",
    "natural_slope",
    "respond",
    "slowest_instance",
    "state_sizes",
    "unit_states",
]
