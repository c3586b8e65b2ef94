"""In: a step function, its parameters and its classes. Out: the `System` that it computes, and a `Question`.

Numbers, classes, tracing and fixed points live here. Nothing here knows of an LMI.
"""

from lmis._model.algorithm import Algorithm
from lmis._model.classes import (
    AnyClass,
    F,
    LinearMap,
    Operator,
    OracleClass,
    Products,
    class_key,
    class_settings,
    make_class,
    reciprocal,
)
from lmis._model.errors import InputError, NoProx, OptionError, choose, plain_spelling
from lmis._model.fixed_points import analyse_fixed_points, solution_fixed_point
from lmis._model.linear import ONE, Span, Vec, add, dot, magnitude, scaled, substitute
from lmis._model.numbers import (
    Number,
    directed_float,
    exact,
    fast,
    is_symbolic,
    power_of_two,
    root_above,
    rounded,
    show,
    tidy_bound,
)
from lmis._model.question import (
    DEFAULT_MEASURES,
    LYAPUNOV_FUNCTIONS,
    MEASURES,
    NoCertificate,
    Question,
    estimate_call,
    has_number_state,
)
from lmis._model.sizes import Array, gain_range, state_scales
from lmis._model.symbols import MissingParameter
from lmis._model.system import Call, System, describe, describe_line
from lmis._model.tracing import REQUIRED, signature, trace, trace_number

__all__ = [
    "DEFAULT_MEASURES",
    "LYAPUNOV_FUNCTIONS",
    "MEASURES",
    "ONE",
    "REQUIRED",
    "Algorithm",
    "AnyClass",
    "Array",
    "Call",
    "F",
    "InputError",
    "LinearMap",
    "MissingParameter",
    "NoCertificate",
    "NoProx",
    "Number",
    "Operator",
    "OptionError",
    "OracleClass",
    "Products",
    "Question",
    "Span",
    "System",
    "Vec",
    "add",
    "analyse_fixed_points",
    "choose",
    "class_key",
    "class_settings",
    "describe",
    "describe_line",
    "directed_float",
    "dot",
    "estimate_call",
    "exact",
    "fast",
    "gain_range",
    "has_number_state",
    "is_symbolic",
    "magnitude",
    "make_class",
    "plain_spelling",
    "power_of_two",
    "reciprocal",
    "root_above",
    "rounded",
    "scaled",
    "show",
    "signature",
    "solution_fixed_point",
    "state_scales",
    "substitute",
    "tidy_bound",
    "trace",
    "trace_number",
]
