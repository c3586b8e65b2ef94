"""In: a `Question`, or a saved certificate. Out: a certificate or the reason for none, and its wording."""

from certify._proofs.certificate import Certificate, Verification, verify
from certify._proofs.formulas import iteration_lines
from certify._proofs.gains import gain, with_errors
from certify._proofs.rates import certified_rate, rate, refused, require_fixed_steps, with_accuracy
from certify._proofs.replays import Error, LinearOracle, linear_instance, replay
from certify._proofs.result import Result, diverging_instance
from certify._proofs.wording import assumptions, guarantee, matrix_lines

__all__ = [
    "Certificate",
    "Error",
    "LinearOracle",
    "Result",
    "Verification",
    "assumptions",
    "certified_rate",
    "diverging_instance",
    "gain",
    "guarantee",
    "iteration_lines",
    "linear_instance",
    "matrix_lines",
    "rate",
    "refused",
    "replay",
    "require_fixed_steps",
    "verify",
    "with_accuracy",
    "with_errors",
]
