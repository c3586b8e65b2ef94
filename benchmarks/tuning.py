"""What tuning costs with a searched V, for each built-in algorithm that has a rate, in PEPit solves."""

from collections.abc import Iterator
from statistics import median

import certify
from benchmarks.certificates import cpu_seconds
from benchmarks.pepit_tos import PANEL_B, pepit_rate
from benchmarks.tables import Plot, Row, Table

CASES = (
    "tos --f m=1 --g L=5 --h L=1/9",
    "tos --f L=1 --h L=10 --measure objective",
    "drs --f monotone=1 --g lipschitz=4",
    "fbs --f m=1 --h L=10",
    "proximal-point --f m=1",
    "admm --f m=1,L=100 --A min=1,max=2",
    "ama --f m=1,L=10 --A min=1,max=2",
    "mm --f L=10 --A min=1,max=2",
    "pdhg --f m=1 --g L=2 --A max=1",
    "pdhg --g L=1 --A max=1 --measure objective",
    "condat-vu --h m=1,L=4 --g L=2 --A max=1",
    "pd3o --h m=1,L=4 --g L=2 --A max=1",
    "pd3o --f m=1 --h L=10 --g L=20 --A max=2",
    "pd3o --h L=1 --A max=1 --measure gap",
    "papc --h m=1,L=4 --g L=2 --A max=1",
    "linearized-admm --f m=1 --g L=4 --A max=1",
    "linearized-admm --A max=1 --measure residual",
    "linearized-mm --f m=1,L=10 --A min=1,max=2",
    "proximal-mm --f m=1,L=10 --h L=2 --A min=1,max=2",
    "proximal-admm --f m=1 --g L=4 --A max=1",
)


def _row(case: str) -> Row:
    name, *words = case.split()
    options = {flag.removeprefix("--"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
    results = []
    ours = cpu_seconds(lambda: results.append(certify.tune(name, lyapunov="full", **options)))
    pepit = median(cpu_seconds(pepit_rate, PANEL_B, 0.6, 1.7) for _ in range(9))
    (result,) = results
    assert result.certified
    return f"`{case}`", ours, ours / pepit


def tables() -> Iterator[Table]:
    _row(CASES[0])  # which pays for the imports of both
    rows = sorted(map(_row, CASES), key=lambda row: row[2])
    chosen = {"The quickest": rows[0], "The median": rows[len(rows) // 2], "The slowest": rows[-1]}
    plot = Plot(
        "The time of a tuning, in PEPit solves", {"PEPit solves": "splitcert"}, is_log=False, rows=rows
    )
    summary = [(name, *figures) for name, (_, *figures) in chosen.items()]
    yield Table("tuning", [f"Of {len(rows)} tunings", "Time (s)", "PEPit solves"], summary, plot)
