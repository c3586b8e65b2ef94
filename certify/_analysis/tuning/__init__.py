"""In: classes, and bounds on parameters. Out: the parameters with the best rate, certified."""

from certify._analysis.tuning.tuner import tune

__all__ = ["tune"]
