"""In: a `Request`, or a saved certificate. Out: a certificate or the reason for none, and its wording."""

from certify._proofs.certificate import Certificate, Verification, verify
from certify._proofs.rates import certified_rate, rate, refused
from certify._proofs.replays import LinearOracle, linear_instance, replay
from certify._proofs.result import Result
from certify._proofs.wording import assumptions, guarantee, iteration_lines, matrix_lines

__all__ = [
    "Certificate",
    "LinearOracle",
    "Result",
    "Verification",
    "assumptions",
    "certified_rate",
    "guarantee",
    "iteration_lines",
    "linear_instance",
    "matrix_lines",
    "rate",
    "refused",
    "replay",
    "verify",
]
