"""Rates over a grid of parameters or class constants."""

import csv
import json
import shutil
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from certify._analysis.pools import checked_executor
from certify._analysis.sweeps.plan import FAILED, PENDING, STATUSES, make_plan
from certify._analysis.sweeps.result import Sweep
from certify._analysis.sweeps.workers import evaluate_pending
from certify._io import PathLike, check_picture, check_writable, progress_bar, write_rows
from certify._requests import AlgorithmLike, is_range, read_question, require_output
from lmis._model import InputError


def _resume(result: Sweep, path: Path) -> bool:
    """Fill in the points that an earlier run left in the file. Returns whether it holds nothing else."""
    lookups = [{value: i for i, value in enumerate(axis.tolist())} for axis in result.axes.values()]
    header = [name.lower() for name in result._header()]
    has_strangers = False
    with path.open("rb") as raw:
        encoding = json.detect_encoding(raw.read(4))
    with path.open(encoding=encoding, errors="replace", newline="") as file:
        first = file.readline(10_000)
        delimiter = max(",;\t", key=first.count)
        if [name.strip(' "\r\n').lower() for name in first.split(delimiter)] != header:
            return not first
        try:
            for row in csv.reader(file, delimiter=delimiter):
                cells = [cell.strip().lower() for cell in row]
                if not any(cells):
                    continue
                try:
                    *point, value, status, setup = cells
                    index = tuple(lookup[float(text)] for lookup, text in zip(lookups, point, strict=True))
                    number, code = float(value or "nan"), STATUSES.index(status)
                except (ValueError, KeyError):
                    if len(cells) >= len(header):  # a shorter row was cut off as it was written
                        has_strangers = True
                    continue
                expected = result._setups[index]
                if not expected.startswith(setup):  # a part of it was cut off too
                    has_strangers = True
                elif setup == expected and code != FAILED:  # a failed point gets another try
                    result.values[index], result._codes[index] = number, code
        except csv.Error:
            return False
    return not has_strangers


def _take_over(result: Sweep, path: Path) -> Sweep:
    notes = []
    if path.is_file() and not _resume(result, path):
        backups = (path.with_name(f"{path.name}.{n}.bak") for n in count(1))
        kept = next(backup for backup in backups if not backup.exists())
        shutil.copyfile(path, kept)
        notes.append(f"{path} held other results, which are kept in {kept}.")
    return replace(result, resumed=int(np.count_nonzero(result._codes)), notes=tuple(notes))


def sweep(
    algorithm: AlgorithmLike,
    /,
    *,
    measure: str | None = None,
    lyapunov: str | None = None,
    history: int = 0,
    backend: str = "clarabel",
    certify: bool = False,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Sweep:
    """The rate at every point of a grid.

    The arguments are those of `rate`, and each one given many values is an axis: an array of numbers, a
    list of classes, or text such as "0.01:10:200:log" and "m=1,L=2:100:50". Points are floating-point
    estimates unless `certify` is true. `out` is a CSV file, which grows as points finish and from which
    a later call resumes. Ctrl-C returns what is done.

    Up to `workers` processes are used when that pays. Any `concurrent.futures.Executor` can do the work
    instead, such as a Dask client's `get_executor()`.

    >>> sweep("drs", f="m=1,L=4", alpha=[0.25, 0.5, 1]).best["alpha"]
    0.5
    """
    executor = checked_executor(executor, workers)
    question, grids = read_question(algorithm, options, measure, lyapunov, history, backend, is_open=is_range)
    plan, sample = make_plan(question, grids, certify)
    require_output(out, algorithm)
    require_output(plot, algorithm)
    path = None if out is None else check_writable(out, besides=plot)
    if plot is not None:
        check_picture(plot)
        if sum(size > 1 for size in plan.shape) > 2:
            raise InputError("a plot shows one or two axes, and this sweep has more")
    result = Sweep(
        algorithm=question.name,
        measure=sample.measure,
        lyapunov=question.lyapunov,
        axes={axis.name: axis.values for axis in plan.axes},
        values=np.full(plan.shape, np.nan),
        _codes=np.zeros(plan.shape, np.int8),
        _setups=plan.setups(sample),
    )
    try:
        with ExitStack() as stack:
            log = None
            if path is not None and (path.is_file() or not path.exists()):
                result = _take_over(result, path)
                result.save(path)
                log = stack.enter_context(path.open("a", encoding="utf-8", newline=""))
            tick = stack.enter_context(progress_bar(progress, "sweeping", plan.size - result.resumed))
            work = stack.enter_context(
                closing(evaluate_pending(plan, result._codes == PENDING, executor, workers))
            )
            for positions, values, codes in work:
                indices = plan.indices(positions)
                result.values[indices] = values
                result._codes[indices] = codes
                if log:
                    write_rows(log, result._rows(indices))
                    log.flush()
                tick(len(positions))
    except KeyboardInterrupt:
        if log is None and path is not None and path.is_file():
            raise  # the earlier file has not been read yet, and must not be replaced
    failed = np.argwhere(result._codes == FAILED)
    if len(failed):
        note = f"The first failed point: {plan.failure(failed[0].tolist())}"
        result = replace(result, notes=(*result.notes, note))
    if path is not None:
        result.save(path)
    if plot is not None:
        result.plot(plot)
    return result
