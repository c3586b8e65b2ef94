"""In: a `System`. Out: quadratics, linear operators and matrices of its classes on which it is slow."""

from lmis._instances.corners import corner_instances, corner_rate, corner_rates
from lmis._instances.linear_instances import (
    STEEP,
    Family,
    bent,
    call_matrix,
    finite_slopes,
    inside,
    iteration_matrix,
    largest_turn,
    natural_slope,
    respond,
    slowest_instance,
    state_sizes,
    unit_states,
)

__all__ = [
    "STEEP",
    "Family",
    "bent",
    "call_matrix",
    "corner_instances",
    "corner_rate",
    "corner_rates",
    "finite_slopes",
    "inside",
    "iteration_matrix",
    "largest_turn",
    "natural_slope",
    "respond",
    "slowest_instance",
    "state_sizes",
    "unit_states",
]
