"""The figures of the paper and the examples of the survey and the slides."""

from paper_repro._afti16 import afti16

__all__ = ["afti16"]
