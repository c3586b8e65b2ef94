"""In: constants, or their text. Out: what is known of an oracle or a map, and the constraints that follow.

A constraint is a list of weighted inner products (c, a, b) whose sum is nonnegative, written for the
difference x of two points and the difference u of the oracle's values at them.
"""

from lmis._model.classes.constants import LinearMap, Products, reciprocal
from lmis._model.classes.functions import GROWTH, F
from lmis._model.classes.operators import Operator
from lmis._model.classes.spellings import (
    AnyClass,
    OracleClass,
    class_settings,
    is_class_text,
    make_class,
    spelled_settings,
)

__all__ = [
    "GROWTH",
    "AnyClass",
    "F",
    "LinearMap",
    "Operator",
    "OracleClass",
    "Products",
    "class_settings",
    "is_class_text",
    "make_class",
    "reciprocal",
    "spelled_settings",
]
