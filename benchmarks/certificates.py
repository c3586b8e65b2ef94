"""The speed of certificates, tuning and sweeps, beside PEPit and AutoLyap, on the classes of Figure 2(b)."""

import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import numpy as np
import psutil

import certify
from benchmarks.autolyap_tos import autolyap_rate
from benchmarks.pepit_tos import PANEL_B, pepit_rate
from benchmarks.tables import Plot, Row, Table

CERTIFY = str(Path(sys.executable).with_name("certify"))
FLAGS = [word for name, (m, L) in PANEL_B.items() for word in (f"--{name}", f"m={m},L={L}")]


def classes() -> dict[str, certify.F]:
    return {name: certify.F(m, L) for name, (m, L) in PANEL_B.items()}


def seconds(work: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def side_by_side(ours: Callable, peer: Callable, rounds: int, calls: int) -> tuple[float, float]:
    """Mean CPU times at the same parameters, new at each call, in alternating rounds; the median counts."""
    ours(0.6, 1.7), peer(0.6, 1.7)
    params = np.random.default_rng(0).uniform((0.2, 0.8), (1.2, 1.8), (rounds, calls, 2)).tolist()
    times = [
        [np.mean([cpu_seconds(work, *point) for point in batch]) for work in (ours, peer)] for batch in params
    ]
    return tuple(np.median(times, axis=0))


def exact(lyapunov: str) -> Callable[[float, float], None]:
    def work(alpha: float, lam: float) -> None:
        assert certify.rate("tos", alpha=alpha, lam=lam, lyapunov=lyapunov, **classes()).certified

    return work


def process(*command: str) -> tuple[float, float]:
    """Wall time, and the peak resident memory in MB summed over the process and its workers."""
    began, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as running:
        while True:
            try:
                assert running.wait(0.1) == 0
                return time.perf_counter() - began, peak / 2**20
            except psutil.TimeoutExpired:
                with contextlib.suppress(psutil.Error):
                    peak = max(
                        peak, sum(p.memory_info().rss for p in [running, *running.children(recursive=True)])
                    )


def sweep(alphas: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        grid = ["--alpha", f"0.01:10:{alphas}:log", "--lam", "0.1:2:100", "--out", f"{folder}/grid.csv"]
        return process(CERTIFY, "sweep", "tos", *FLAGS, *grid)


def sweep_point(grid: dict[str, object], points: int) -> float:
    def work() -> None:
        assert certify.sweep("tos", workers=1, **grid, **classes()).values.size == points

    return median(cpu_seconds(work) for _ in range(3)) / points


def _row(work: str, ours: float, pepit: float | None = None, autolyap: float | None = None) -> Row:
    """From seconds to milliseconds."""
    times = [None if each is None else 1e3 * each for each in (ours, pepit, autolyap)]
    return work, *times, (pepit or autolyap) / ours


def tables() -> Iterator[Table]:
    ours, pepit = side_by_side(exact("norm"), lambda *params: pepit_rate(PANEL_B, *params), 9, 30)
    rows = [_row("A `norm` certificate", ours, pepit)]
    ours, autolyap = side_by_side(exact("full"), lambda *params: autolyap_rate(PANEL_B, *params), 5, 10)
    rows.append(_row("A `full` certificate", ours, autolyap=autolyap))
    ours = sweep_point({"alpha": "0.01:10:100:log", "lam": "0.1:2:100"}, 10_000)
    rows.append(_row("A point of a 100 x 100 sweep", ours, pepit))
    ours = sweep_point({"alpha": "0.01:10:300:log", "lam": 1.7}, 300)
    rows.append(_row("A point of a sweep of alpha", ours, pepit))

    commands = [[CERTIFY, "rate", "tos", *FLAGS, "--alpha", "0.6", "--lam", "1.7"]]
    commands.append([sys.executable, str(Path(__file__).with_name("pepit_tos.py"))])
    times = [[seconds(subprocess.check_output, each) for each in commands] for _ in range(9)]
    rows.append(_row("A rate, whole process", *np.median(times, axis=0)))
    small = np.median([sweep(100) for _ in range(3)], axis=0)
    rows.append(_row("A 100 x 100 sweep, whole process", small[0], 1e4 * pepit))

    series = {f"{tool} (ms)": tool for tool in ("splitcert", "PEPit", "AutoLyap")}
    yield Table("rates", ["Work", *series, "Times faster"], rows, Plot("Milliseconds", series))
    sizes = [("100 x 100", *small), ("1,000 x 100", *sweep(1000))]
    yield Table("sweeps", ["Sweep", "Time (s)", "Memory (MB)"], sizes)
