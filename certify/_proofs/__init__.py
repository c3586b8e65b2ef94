"""In: a `Question`, or a saved certificate. Out: a certificate or the reason for none."""

from certify._proofs.certificate import Certificate, Verification, explain, rate_fields, verify
from certify._proofs.gains import gain, with_errors
from certify._proofs.rates import certified_rate, rate, refused, require_fixed_steps, with_accuracy
from certify._proofs.replays import (
    Error,
    LinearOracle,
    compare_with_trace,
    generic_instance,
    linear_instance,
    replay,
    run_keywords,
)
from certify._proofs.result import Result, diverging_instance

__all__ = [
    "Certificate",
    "Error",
    "LinearOracle",
    "Result",
    "Verification",
    "certified_rate",
    "compare_with_trace",
    "diverging_instance",
    "explain",
    "gain",
    "generic_instance",
    "linear_instance",
    "rate",
    "rate_fields",
    "refused",
    "replay",
    "require_fixed_steps",
    "run_keywords",
    "verify",
    "with_accuracy",
    "with_errors",
]
