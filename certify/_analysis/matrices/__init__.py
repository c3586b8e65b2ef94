"""In: what `rate` takes. Out: the LMI behind it, for people to read."""

from certify._analysis.matrices.matrices import lmi

__all__ = ["lmi"]
