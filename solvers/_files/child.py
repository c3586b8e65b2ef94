"""Running a reader in a child process, since a damaged file can crash or hang a compiled library."""

import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeVar

from solvers._files.values import Refusal

T = TypeVar("T")
_SECONDS = 120
_BYTES = 3 * 10**9  # more than the child starts with: the largest file's arrays, and copies of them


def in_child(reader: Callable[..., T], *arguments: object, damaged: str) -> T:
    """`reader(*arguments)`. Its `Refusal` becomes a ValueError, and any other failure says `damaged`."""
    job = partial(reader, *arguments)
    # A fork saves starting Python again, but is only safe on Linux, and without other threads.
    answer = _forked(job) if sys.platform == "linux" and threading.active_count() == 1 else _spawned(job)
    if answer is None:
        raise ValueError(damaged)
    refusal, value = pickle.loads(answer)  # written by `_serve`, never taken from the file
    if refusal:
        raise ValueError(refusal)
    result: T = value
    return result


def _forked(job: Callable[[], object]) -> bytes | None:
    source, sink = os.pipe()
    with warnings.catch_warnings(action="ignore"):  # about the idle threads of BLAS
        child = os.fork()
    if not child:
        try:
            os.close(source)
            _serve(job, open(sink, "wb"))  # noqa: SIM115
        finally:
            os._exit(1)
    os.close(sink)
    try:
        with open(source, "rb") as pipe:
            return _whole(pipe.read())
    finally:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _spawned(job: Callable[[], object]) -> bytes | None:
    """The job and its answer pass through files, since what runs at Python's start-up may use the streams."""
    code = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import _main; _main(sys.argv[1])"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job").write_bytes(pickle.dumps(job))
        command = [sys.executable, "-c", code, folder, *map(str, sys.path)]
        unused = subprocess.DEVNULL
        try:
            subprocess.run(command, stdin=unused, stdout=unused, stderr=unused, timeout=_SECONDS)
        except subprocess.TimeoutExpired:
            return None
        answer = Path(folder, "answer")
        if not answer.exists():
            raise ValueError(f"the file is read by a second Python, but {sys.executable} failed to start")
        return _whole(answer.read_bytes())


def _whole(answer: bytes) -> bytes | None:
    """A child that died on the way leaves no length at the end of its answer."""
    return answer if answer[-8:] == max(len(answer) - 8, 1).to_bytes(8) else None


def _main(folder: str) -> None:
    with Path(folder, "answer").open("wb") as sink:
        _serve(pickle.loads(Path(folder, "job").read_bytes()), sink)


def _serve(job: Callable[[], object], sink: BinaryIO) -> None:
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    faulthandler.disable()
    warnings.simplefilter("ignore")
    _limit_resources()
    try:
        answer = pickle.dumps((None, job()))
    except Refusal as refusal:
        answer = pickle.dumps((str(refusal), None))
    except MemoryError:
        answer = pickle.dumps(("the file is damaged, or unpacks to more than fits in memory", None))
    with sink:
        sink.write(answer)
        sink.write(len(answer).to_bytes(8))


def _limit_resources() -> None:
    if sys.platform == "linux":
        import resource

        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(_SECONDS)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError, ValueError):  # no /proc, or a lower limit is already in force
            used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            soft, hard = resource.getrlimit(resource.RLIMIT_AS)
            if not 0 <= soft < used + _BYTES:
                resource.setrlimit(resource.RLIMIT_AS, (used + _BYTES, hard))
