"""What sweeps and the design of schedules share to use more than one process."""

import os
import signal
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import lru_cache

from lmis._model import OptionError


def checked_executor(executor: Executor | None, workers: int | None) -> Executor | None:
    """A Dask client stands for its executor."""
    if workers is not None and workers < 1:
        raise OptionError("workers", "must be at least 1")
    from_client = getattr(executor, "get_executor", None)
    return executor if from_client is None else from_client()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def own_pool(workers: int) -> Iterator[Executor]:
    """loky starts workers without importing the main script, so it needs no __main__ guard."""
    from loky import ProcessPoolExecutor

    # loky replaces a worker whose memory has grown, as it does with a large SDP. Nothing is lost by that.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while some jobs", module="loky")
    ignore_interrupts = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    pool = ProcessPoolExecutor(workers, env={"OPENBLAS_NUM_THREADS": "1"}, **ignore_interrupts)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def packed(work: object) -> bytes | None:
    """cloudpickle sends a function from a script or a notebook by value, whatever the executor uses."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(work))
    except Exception:  # the step holds something that cannot travel, so the work stays here
        return None


@lru_cache(maxsize=2)
def unpacked(parcel: bytes) -> object:
    """Only for what `packed` made in the process that hands out the work."""
    import cloudpickle

    return cloudpickle.loads(parcel)
