"""In: a number of workers, or a user's executor. Out: processes, and work packed to travel to them."""

from certify._analysis.pools.batches import Batches
from certify._analysis.pools.processes import checked_executor, cores, own_pool, packed, unpacked

__all__ = ["Batches", "checked_executor", "cores", "own_pool", "packed", "unpacked"]
