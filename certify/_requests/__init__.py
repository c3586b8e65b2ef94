"""In: an algorithm and options, as a user gives them. Out: a `Question`, which from here only moves down."""

from certify._requests.bound_settings import with_bound_settings
from certify._requests.builtins import BUILTINS, Builtin
from certify._requests.listing import algorithms
from certify._requests.ranges import MAX_POINTS, Grid, is_range, read_bounds
from certify._requests.reading import (
    BOUND_SETTINGS,
    SETTINGS,
    AlgorithmLike,
    about,
    is_class,
    positive_number,
    read_class,
    read_parameter,
    read_question,
    require_output,
    whole_number,
)
from certify._requests.settings import refuse_beside_steps, yield_to_step

__all__ = [
    "BOUND_SETTINGS",
    "BUILTINS",
    "MAX_POINTS",
    "SETTINGS",
    "AlgorithmLike",
    "Builtin",
    "Grid",
    "about",
    "algorithms",
    "is_class",
    "is_range",
    "positive_number",
    "read_bounds",
    "read_class",
    "read_parameter",
    "read_question",
    "refuse_beside_steps",
    "require_output",
    "whole_number",
    "with_bound_settings",
    "yield_to_step",
]
