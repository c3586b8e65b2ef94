"""Spreading a sweep's points over this process, a pool of our own, or the user's executor."""

import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import NamedTuple, cast

import numpy as np

from certify._analysis.pools import cores, own_pool, packed, unpacked
from certify._analysis.sweeps.plan import FAILED, Plan

POOL_PAYS_AFTER = 1.5  # seconds of remaining work; a worker takes about a third of that to start
CHUNK_SECONDS = 0.1
ATTEMPTS = 3
_WARM_UP = 3  # rounds; the first ones pay for imports, and say little of the pace


class Done(NamedTuple):
    positions: np.ndarray
    rates: np.ndarray
    codes: np.ndarray


def _all_failed(positions: np.ndarray) -> Done:
    return Done(positions, np.full(len(positions), np.nan), np.full(len(positions), FAILED, np.int8))


def _evaluate(parcel: bytes, positions: np.ndarray) -> Done:
    try:
        plan = cast(Plan, unpacked(parcel))
    except Exception:  # the step needs something that this worker lacks
        return _all_failed(positions)
    return Done(positions, *plan.evaluate(positions))


class _Chunks:
    """Hands out the unfinished positions, in pieces sized by the pace so far."""

    def __init__(self, plan: Plan, is_pending: np.ndarray) -> None:
        self._plan, self._is_pending, self._next = plan, is_pending, 0
        self.remaining, self.size = int(is_pending.sum()), 1
        self.seconds_each = 0.0

    def take(self) -> np.ndarray:
        while True:
            window = np.arange(self._next, min(self._next + max(self.size, 256), self._plan.size))
            positions: np.ndarray = window[self._is_pending[self._plan.indices(window)]][: self.size]
            self._next = int((positions if len(positions) else window)[-1]) + 1
            if len(positions):
                self.remaining -= len(positions)
                return positions

    def mended(self, done: Done) -> Done:
        """A point may fail in a worker just for being there, so it gets another try in this process."""
        positions, values, codes = done
        if (failed := codes == FAILED).any():
            values, codes = values.copy(), codes.copy()
            values[failed], codes[failed] = self._plan.evaluate(positions[failed])
        return Done(positions, values, codes)

    def run_here(self) -> Done:
        positions, began = self.take(), time.perf_counter()
        done = Done(positions, *self._plan.evaluate(positions))
        self.seconds_each = (time.perf_counter() - began) / len(positions)
        self.size = int(min(max(CHUNK_SECONDS / self.seconds_each, 1), 8 * self.size, 1000))
        return done


def _spread(
    chunks: _Chunks, parcel: bytes, executor: Executor, depth: int, work_here: bool
) -> Iterator[Done]:
    """Keep `depth` chunks in flight. One whose worker is lost is sent again."""
    flying: dict[Future[Done], tuple[np.ndarray, int]] = {}
    again: deque[tuple[np.ndarray, int]] = deque()
    try:
        while chunks.remaining or flying or again:
            while len(flying) < depth and (again or chunks.remaining):
                positions, attempt = again.popleft() if again else (chunks.take(), 1)
                try:
                    flying[executor.submit(_evaluate, parcel, positions)] = positions, attempt
                except Exception:  # the executor is broken or shut down
                    yield chunks.mended(_all_failed(positions))
            is_busy = work_here and chunks.remaining
            if is_busy:
                yield chunks.run_here()
            for future in wait(flying, 0 if is_busy else 0.5, FIRST_COMPLETED).done:
                positions, attempt = flying.pop(future)
                if not future.cancelled() and future.exception() is None:
                    yield chunks.mended(future.result())
                elif attempt < ATTEMPTS:
                    again.append((positions, attempt + 1))
                else:
                    yield _all_failed(positions)
    finally:
        for future in flying:
            future.cancel()


def evaluate_pending(
    plan: Plan, is_pending: np.ndarray, executor: Executor | None, workers: int | None
) -> Generator[Done, None, None]:
    """Yield results as they finish, in any order."""
    chunks = _Chunks(plan, is_pending)
    if executor is not None and (parcel := packed(plan)):
        # The pace of a cluster is unknown, so the chunks are a fixed share of the work.
        depth = 2 * workers if workers else 256
        cheap = plan.question.lyapunov == "norm"
        chunks.size = int(np.clip(chunks.remaining // 32, 1, 200 if cheap else 10))
        yield from _spread(chunks, parcel, executor, depth, work_here=False)
    for _ in range(_WARM_UP):
        if chunks.remaining:
            yield chunks.run_here()
    others = (workers or cores()) - 1
    pool_pays = others and chunks.remaining * chunks.seconds_each > POOL_PAYS_AFTER
    if pool_pays and (parcel := packed(plan)):
        with own_pool(others) as pool:
            yield from _spread(chunks, parcel, pool, 3 * others, work_here=True)
    while chunks.remaining:
        yield chunks.run_here()
