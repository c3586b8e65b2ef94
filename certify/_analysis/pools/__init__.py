"""In: a number of workers, or a user's executor. Out: processes, and work packed to travel to them."""

from certify._analysis.pools.processes import checked_executor, cores, own_pool, packed, unpacked

__all__ = ["checked_executor", "cores", "own_pool", "packed", "unpacked"]
