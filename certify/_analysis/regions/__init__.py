"""In: an algorithm, with one or two of its numbers as ranges. Out: where a rate holds, as a theorem."""

from certify._analysis.regions.regions import region
from certify._analysis.regions.result import Region

__all__ = ["Region", "region"]
