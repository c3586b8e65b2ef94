"""In: a `Question`. Out: its certified rate or gain, or the reason for none."""

from certify._analysis.rates.gains import gain, with_errors
from certify._analysis.rates.purposes import purpose_of
from certify._analysis.rates.rates import certified_rate, rate, refused, require_fixed_steps, with_accuracy
from certify._analysis.rates.replays import (
    Error,
    LinearOracle,
    compare_with_trace,
    generic_instance,
    linear_instance,
    replay,
    require_faithful_trace,
    run_keywords,
)
from certify._analysis.rates.result import Result, diverging_instance

__all__ = [
    "Error",
    "LinearOracle",
    "Result",
    "certified_rate",
    "compare_with_trace",
    "diverging_instance",
    "gain",
    "generic_instance",
    "linear_instance",
    "purpose_of",
    "rate",
    "refused",
    "replay",
    "require_faithful_trace",
    "require_fixed_steps",
    "run_keywords",
    "with_accuracy",
    "with_errors",
]
