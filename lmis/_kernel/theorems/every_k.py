"""A bound for every k >= 1: measure after k steps <= distance / weight(k) <= bound * distance / k^order.

V(k) is a function of the steps k to k + history, with coefficients that vary with k. From a first step K on,

    distance >= V(K)               on the run from the start,
    V(k) >= V(k + 1)               for every k >= K, from any state,
    V(k) >= weight(N) * measure    after N = k + history + 1 steps, for every k >= K, from any state.

Each smaller N is proved on the run from the start. What holds for every real k holds for every whole one.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import prod
from typing import cast

from ..arithmetic import MAX_SIZE, MAX_WORK, Form, Malformed, allow, require
from ..bounds import MEASURE_KEYS, START, Run, Stretch
from ..classes import Classes
from ..inequalities import Obligation
from ..measures import searched_function
from ..polynomials import Side
from ..rates import MAX_HISTORY
from ..reading import Section, listed, number, only_keys, require_name, whole
from ..varying import Box
from ..window import Signal
from .formulas import as_entry, evaluated, formula_value, with_values

MAX_ORDER, MAX_EARLY_STEPS = 8, 20
_RUN_KEYS = {"algorithm", "params", "classes", "start", "solution", "fixed_point", "measure"}
_OWN_KEYS = {"steps", "iteration", "counter", "numbers", "weight", "bound", "order"}


def _from(first: int) -> Fraction:
    """Any real number that is not below `first`."""
    return cast(Fraction, Box([Side(True, False, is_bounded=False)]).place(0) + first)


class _Counted:
    """The claim's step at any k. Its number states are formulas in k, which induction confirms."""

    def __init__(self, claim: Section, classes: Classes) -> None:
        self.claim, self.classes, self.counter = claim, classes, claim["counter"]
        require_name(self.counter)
        names = [self.counter, *claim["numbers"], *claim["params"]]
        require(len(set(names)) == len(names), "a name is used twice", Malformed)
        params, k = {name: number(text) for name, text in claim["params"].items()}, _from(0)
        first, now, following = self.numbers(Fraction(0)), self.numbers(k), self.numbers(k + 1)
        for name, state in claim["numbers"].items():
            only_keys(state, {"start", "next", "value"})
            is_induction = following[name] == evaluated(state["next"], params | now)
            require(first[name] == number(state["start"]) and is_induction, f"{name} is not its stated value")
        evaluated(claim.get("residual_scale", "1"), params)  # it may not change with k
        # Its calls exist for every k, and each is measured from the same pair at the fixed point in all.
        self._groups = self._run(k, 1).stages[0].groups

    def at(self, section: Section, k: Fraction) -> Section:
        return dict(with_values(section, {self.counter: k}))

    def numbers(self, k: Fraction) -> dict[str, Fraction]:
        states = self.claim["numbers"].items()
        return {self.counter: k} | {
            name: formula_value(state["value"], {self.counter: k}) for name, state in states
        }

    def weight(self, N: Fraction) -> Fraction:
        return formula_value(self.claim["weight"], {self.counter: N})

    def _run(self, k: Fraction, count: int) -> Run:
        """The steps from k on, numbered from 0."""
        schedule = [
            {"iteration": 0, "numbers": {name: as_entry(x) for name, x in self.numbers(k + i).items()}}
            for i in range(count)
        ]
        steps = {"steps": count, "iterations": [self.claim["iteration"]], "schedule": schedule}
        run = Run(self.claim | steps, self.classes, follows_sets=False)
        allow(5 * MAX_WORK)  # polynomials take longer than numbers
        return run

    def stretch(self, k: Fraction, count: int, first: int) -> Stretch:
        run = self._run(k, count)
        require(
            all(run.stages[i].groups == self._groups for i in range(count)), "the fixed point moves with k"
        )
        return Stretch(run, range(first, count))


def every_k_obligations(claim: Section, proof: Section) -> Iterator[Obligation]:
    require(claim["measure"] in MEASURE_KEYS, f"unknown measure {claim['measure']!r:.40}", Malformed)
    only_keys(claim, _RUN_KEYS | _OWN_KEYS | MEASURE_KEYS[claim["measure"]])
    only_keys(proof, {"first", "lyapunov", "early", "start", "decrease", "floor"})
    only_keys(proof["lyapunov"], {"history", "basis", "matrix", "gaps"})
    step, V = _Counted(claim, Classes(claim["classes"])), proof["lyapunov"]
    K, history = whole(proof["first"], 0, MAX_EARLY_STEPS, "first step"), V["history"]
    span = whole(history, 0, MAX_HISTORY, "history") + 1

    bound, order, N = number(claim["bound"]), whole(claim["order"], 1, MAX_ORDER, "order"), _from(1)
    require(0 < bound < MAX_SIZE, "the bound is not between 0 and 1e300")
    require(bound * step.weight(N) >= prod([N] * order), "the weight does not give this bound and order")

    def lyapunov(stretch: Stretch, k: Fraction, shift: int) -> Form:
        """V(k), on a stretch in which step k has the number `shift`."""

        def later(signal: Signal) -> Signal:
            require(0 <= signal.step <= history, f"V may not use {signal}")
            return signal._replace(step=signal.step + shift)

        return searched_function(stretch.window, step.at(V, k), later)

    early = listed(proof["early"])
    require(len(early) == K + history, "each early step needs a proof", Malformed)
    for count, multipliers in enumerate(early, 1):
        stretch = step.stretch(Fraction(0), count, START)
        goal = stretch.first().add(-step.weight(Fraction(count)), stretch.measure(count))
        yield Obligation(f"step {count}", goal, stretch.window, multipliers)

    stretch = step.stretch(Fraction(0), K + span, START)
    goal = stretch.first().add(-1, lyapunov(stretch, Fraction(K), K))
    yield Obligation("start", goal, stretch.window, proof["start"])

    k = _from(K)
    stretch = step.stretch(k, span + 1, 0)
    goal = lyapunov(stretch, k, 0).add(-1, lyapunov(stretch, k + 1, 1))
    yield Obligation("decrease", goal, stretch.window, step.at(proof["decrease"], k))

    stretch = step.stretch(k, span, 0)
    goal = lyapunov(stretch, k, 0).add(-step.weight(k + span), stretch.measure(span))
    yield Obligation("floor", goal, stretch.window, step.at(proof["floor"], k))
