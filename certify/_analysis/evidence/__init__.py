"""In: what `rate` takes. Out: worst-case instances, and real runs held against the certificate."""

from certify._analysis.evidence.validation import Validation, validate
from certify._analysis.evidence.worst_cases import WorstCase, worst_case

__all__ = ["Validation", "WorstCase", "validate", "worst_case"]
