"""In: a problem or its file. Out: its solution. Only a certified solve loads the machinery of proofs."""

from certify._deployment.solving.dispatch import solve

__all__ = ["solve"]
