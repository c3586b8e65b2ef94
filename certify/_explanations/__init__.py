"""In: a certificate that the checker accepts. Out: its proof, for people to read."""

from certify._explanations.explanation import Explanation

__all__ = ["Explanation"]
