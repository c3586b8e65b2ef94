"""Searching a chain's SDP for the least bound, and keeping only what the checker accepts."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from lmis import checker
from lmis._builder import sdp_cost
from lmis._chains.links import Link
from lmis._chains.sizes import Runs
from lmis._horizons import Horizon
from lmis._model import Array, NoCertificate, OptionError, tidy_bound
from lmis._search import Proved, first_accepted, in_floating_point, solve_sparse, triangle, unpack

PAIRS = ("near", "all")
ALL_BY_DEFAULT = 12  # steps
MAX_ALL_COST, MAX_UNASKED_COST, MAX_CHAIN_COST = 3e10, 1e10, 1e10
_ROUNDS, _MARGIN = 7, 2e-8
_LEAST_BOUND = 1e-180  # floats end soon after, so no smaller one is sought
Tick = Callable[[int], object]


def _spans(N: int, pairs: str) -> list[tuple[int, int]]:
    return [(-1, N - 1)] if pairs == "all" or N <= 2 else [(-1, 1), *((k, k + 1) for k in range(1, N - 1))]


def _cost(horizon: Horizon, first: int) -> float:
    """Of the link from this step to the end; infinite if the checker would not take it."""
    calls = sum(len(horizon.anchor.stages[k].system.calls) for k in range(first, horizon.N))
    if calls > 4 * checker.MAX_VARIABLES:
        return np.inf
    window = horizon.window(first, horizon.N - 1)
    horizon.measured(window)
    return sdp_cost(window, window.extent()) if len(window.variables) <= checker.MAX_VARIABLES else np.inf


def choose_pairs(horizon: Horizon, asked: str | None) -> str:
    """Refuse an SDP that would not fit in memory, or end in minutes, before any of it is built."""
    if asked == "all" and _cost(horizon, -1) > MAX_ALL_COST:
        raise OptionError(
            "pairs", f"comparing all calls of {horizon.N} steps is too large an SDP; use near, or fewer steps"
        )
    if asked == "all" or (
        not asked and horizon.N <= ALL_BY_DEFAULT and _cost(horizon, -1) <= MAX_UNASKED_COST
    ):
        return "all"
    if (each := _cost(horizon, max(horizon.N - 2, -1))) * horizon.N > MAX_CHAIN_COST:
        raise OptionError(
            "steps",
            f"the SDP is too large: a step with this many calls allows {int(MAX_CHAIN_COST / each):,}",
        )
    return "near"


class _Program:
    """The SDP of a chain in its present bases. Its unknowns are the bound, the multipliers and each V."""

    def __init__(self, links: list[Link], unit: float | None) -> None:
        self.links, parts = links, [link.rows().stacked() for link in links]
        self.size = float(np.abs(parts[-1][:, 1]).max())  # of the measure
        self.unit = max(unit or self.size, _LEAST_BOUND)  # of the bound
        self.cones: list[tuple[int, int]] = []
        self.rows: list[slice] = []
        self.multipliers: list[tuple[slice, Any]] = []  # each link's columns, and their basis
        self.lyapunov: list[slice] = []
        self._entries: list[tuple[Any, Any, Array]] = []
        self._height, self._width = 0, 1
        for link in links:
            sizes = [(len(L), len(L) * (len(L) + 1) // 2) for L in link.bases] + [(0, len(link.gap_sizes))]
            self.rows.append(self._add_rows(sizes))
        self._put(self.rows[0].start, 0, parts[0][:, :1])
        for index, (link, part) in enumerate(zip(links, parts, strict=True)):
            self._add_multipliers(link, self.rows[index].start, part[:, 2:])
            if index:
                earlier, own = link.lyapunov_columns(links[index - 1])
                self.lyapunov.append(self._add_columns(own.shape[1]))
                self._put(self.rows[index - 1].start, self.lyapunov[-1].start, earlier)
                self._put(self.rows[index].start, self.lyapunov[-1].start, own)
        least = self._add_rows([(0, 1)]).start
        self._put(least, 0, np.ones((1, 1)))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        self.matrix = sparse.csc_matrix((values, (rows, columns)), shape=(self._height, self._width))
        self.constant = np.zeros(self._height)
        self.constant[self.rows[-1]] = -parts[-1][:, 1] / self.unit
        self.constant[least] = -_LEAST_BOUND / self.unit
        self.identity = np.concatenate(
            [triangle(order)[3] if order else np.ones(rows) for order, rows in self.cones]
        )

    def _add_rows(self, cones: list[tuple[int, int]]) -> slice:
        self.cones += [cone for cone in cones if cone[1]]
        start, self._height = self._height, self._height + sum(rows for _, rows in cones)
        return slice(start, self._height)

    def _add_columns(self, count: int) -> slice:
        self._width += count
        return slice(self._width - count, self._width)

    def _put(self, row: int, column: int, block: Array) -> None:
        i, j = block.nonzero()
        self._entries.append((i + row, j + column, block[i, j]))

    def _add_multipliers(self, link: Link, row: int, facts: Array) -> None:
        basis, columns = link.multiplier_basis(facts), self._add_columns(facts.shape[1])
        single = np.array([own[0, 0] for own in link.cones if len(own) == 1], int)
        start = self._add_rows([(0, len(single))]).start
        self._entries.append((start + np.arange(len(single)), columns.start + single, np.ones(len(single))))
        for own in (own for own in link.cones if len(own) > 1):
            i, j, weights, _ = triangle(len(own))
            start = self._add_rows([(len(own), len(i))]).start
            self._entries.append((start + np.arange(len(i)), columns.start + own[i, j], weights))
        self._put(row, columns.start, -facts @ basis)
        self.multipliers.append((columns, basis))

    def least_slack(self, z: Array) -> float:
        slack, least = self.constant + self.matrix @ z, np.inf
        starts = np.cumsum([0, *(rows for _, rows in self.cones)])
        for order, rows in set(self.cones):
            own = slack[
                starts[:-1][[cone == (order, rows) for cone in self.cones]] + np.arange(rows)[:, None]
            ]
            least = min(least, (np.linalg.eigvalsh(unpack(own, order).T) if order else own).min())
        return float(least)

    def proof(self, z: Array) -> dict[str, Any]:
        written, z = [], z * self.unit
        for index, (link, (columns, basis)) in enumerate(zip(self.links, self.multipliers, strict=True)):
            written.append(
                {
                    "from": link.first,
                    "to": link.last,
                    "multipliers": link.written_multipliers(basis @ z[columns]),
                }
            )
            if index:
                written[index - 1]["V"] = link.written_lyapunov(z[self.lyapunov[index - 1]])
        return {"links": written}


def _proposals(links: list[Link], tick: Tick) -> Iterator[tuple[float, dict[str, Any]]]:
    """Solve with a margin, which grows until it covers the solver's error.

    Where the margin costs too much of the bound, the bases are wrong, and the worst run found gives better.
    """
    unit, margin, failure = None, _MARGIN, "no answer of clarabel passed the exact check"
    affordable = 2e-5 + 1e-6 * len(links)  # as a share of the bound
    fallback: tuple[float, dict[str, Any]] | None = None
    for _ in range(_ROUNDS):
        program = _Program(links, unit)
        if not program.size:  # the steps reach the fixed point exactly
            yield 0.0, program.proof(np.zeros(program.matrix.shape[1]))
        constant = program.constant - margin * program.identity
        answer = solve_sparse(program.matrix, constant, program.cones, margin / 30)
        tick(len(links))
        if answer.z is None or answer.dual is None or not answer.z[0] > 0:
            failure, unit = (
                f"clarabel ended as {answer.status}",
                program.unit * 1e4,
            )  # the bound may be far larger
            continue
        z, dual = answer.z, np.array(answer.dual)
        loss = abs(z[0] + program.constant @ dual) / z[0]  # from the margin, and from stopping early
        slack, bound = program.least_slack(z), z[0] * program.unit
        is_good = loss < affordable or bound < 2 * _LEAST_BOUND
        if slack > margin / 100 and is_good:
            yield bound, program.proof(z)
        elif slack > margin / 100 and (fallback is None or bound < fallback[0]):
            fallback = bound, program.proof(z)
        elif fallback and not is_good:  # a new basis has not helped
            break
        is_balanced = 0.1 < z[0] < 10 and np.abs(z).max() < 30
        if slack < margin / 100 or is_good:
            margin = min(max(1.5 * (margin - slack), 2 * margin), (100 if is_balanced else 3) * margin)
        if not is_good or not is_balanced:
            for link, rows in zip(links, program.rows, strict=True):
                link.rescale(dual[rows], 0.2 if z[0] > 1e-3 else 1e-3)
        unit = program.unit * max(z[0], 1e-8)
    if fallback:
        yield fallback
    raise NoCertificate("solver", failure, unit)


@in_floating_point
def prove_bound(horizon: Horizon, pairs: str, tick: Tick) -> Proved:
    """A document that the checker has accepted, or `NoCertificate`. `tick` counts work on links."""
    claim, runs = horizon.claim, Runs(horizon)
    links: list[Link] = []
    for first, last in _spans(horizon.N, pairs):
        links.append(Link(horizon, first, last, runs, links[-1] if links else None))
        tick(1)
    documents = (
        {"format": 2, "claim": claim | {"bound": str(tidy_bound(bound, 1))}, "proof": proof}
        for bound, proof in _proposals(links, tick)
    )
    return first_accepted(documents, tick)
