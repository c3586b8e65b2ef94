"""Running batches of independent calls: in this process, in a pool of our own, or on the user's executor."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, suppress
from typing import TypeVar, cast

from certify._analysis.pools.processes import cores, own_pool, packed, unpacked

POOL_PAYS_AFTER = 1.5  # seconds of work so far; a worker takes about a third of that to start
T = TypeVar("T")


def _call(parcel: bytes) -> object:
    return cast(Callable[[], object], unpacked(parcel))()


class Batches(ExitStack):
    """Without an executor, a pool is started once the work has gone on for long enough to pay for it.

    The results do not depend on where they were computed. A call that fails elsewhere is made again here.
    """

    def __init__(self, executor: Executor | None, workers: int | None, tick: Callable[[int], object]) -> None:
        super().__init__()
        self._executor, self._workers, self._tick = executor, workers or cores(), tick
        self._began = time.perf_counter()

    def _submitted(self, call: Callable[[], object]) -> Future[object] | None:
        if self._executor is not None and (parcel := packed(call)):
            with suppress(Exception):  # the executor is broken or shut down
                return self._executor.submit(_call, parcel)
        return None

    def run(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        pool_pays = self._workers > 1 and time.perf_counter() - self._began > POOL_PAYS_AFTER
        if self._executor is None and pool_pays:
            self._executor = self.enter_context(own_pool(self._workers))
        futures = [self._submitted(call) for call in calls]
        results = []
        try:
            for call, future in zip(calls, futures, strict=True):
                if future is None or future.cancelled() or future.exception() is not None:
                    results.append(call())
                else:
                    results.append(cast(T, future.result()))
                self._tick(1)
        finally:
            for future in filter(None, futures):
                future.cancel()
        return results
