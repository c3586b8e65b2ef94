"""Some steps of a run on one window, and the quantities that a bound speaks of there."""

from __future__ import annotations

from ..arithmetic import (
    ZERO,
    Form,
    Malformed,
    Vector,
    nonnegative_number,
    require,
    squares,
)
from ..fixed_points import SOLUTION, require_least
from ..measures import objective, of_group, searched_function, term_gap
from ..reading import Section, number, only_keys, whole
from ..wider import UNIT, no_longer_than
from ..window import Signal
from .runs import START, Run

# As a nonnegative number of a form: the least of the states' measures. If that is negative the claim holds
# anyway, as `first` never is.
BEST = "best"
_INITIAL_KEYS = {
    "distance": {"measure", "after"},
    "objective": {"measure", "after", "point", "weight"},
    "one": {"measure", "after", "radius"},
}


class Stretch:
    """`states[k]` is the state before step k, by name."""

    def __init__(self, run: Run, steps: range) -> None:
        self.run, self.claim = run, run.claim
        self.window, self.states = run.window(steps)
        self.initial = self.claim.get("initial", {"measure": "distance"})
        only_keys(self.initial, _INITIAL_KEYS[self.initial["measure"]])
        if "radius" in self.initial:
            require(number(self.initial["radius"]) > 0, "the radius must be positive")
        require(self.initial.get("after", True) is True, "after can only be true", Malformed)

    def _counted(self, k: int) -> list[Vector]:
        return [self.states[k][name] for name in self.run.counted]

    def _first_state(self) -> list[Vector]:
        """What the start is given or, with `after`, what it makes of that."""
        return self._counted(0 if "after" in self.initial else START)

    def _objective(self, p: Vector, p_star: Vector, k: int, is_finite: bool = False) -> Form:
        require(p_star.equals(SOLUTION), "the point is not a primal one")
        terms, every_step = self.claim["solution"]["terms"], range(START, self.run.N + 1)
        return objective(self.window, terms, p, k, every_step, exact=True, is_finite=is_finite)

    def first(self) -> Form:
        """What the bound multiplies."""
        if self.initial["measure"] == "distance":
            return squares(self._first_state())
        if self.initial["measure"] == "one":
            return nonnegative_number(UNIT)
        require_least(self.run.fixed, self.run.classes)
        name, weight = self.initial["point"], number(self.initial.get("weight", "0"))
        require(name in self.run.counted and weight >= 0, "the first objective is not the start's", Malformed)
        if "after" in self.initial:
            p, p_star = self.states[0][name], self.run.fixed.values[name]
        else:
            p, p_star = self.states[START][name], self.run.origin[name]
        # The claim is about starts at which the objective is finite.
        return self._objective(p, p_star, START, is_finite=True).add(weight, squares(self._first_state()))

    def _site(self, k: int, dual: bool) -> tuple[Vector, Vector]:
        """The objective's point, there and at the fixed point: state k, or a call's point just before."""
        name, fixed = self.claim["point"], self.run.fixed
        if (state := name.removeprefix("-")) in self.run.states:
            sign = 1 if state == name else -1
            return self.states[k][state] * sign, fixed.values[state] * sign
        require(k > 0, "no step has been taken")
        point = self.window.points[Signal(name, k - 1)]
        star = fixed.subgradients[self.run.stages[k - 1].groups[name]]
        return (point.u, star.u) if dual else (point.x, star.x)

    def _dual_objective(self, k: int) -> Form:
        """G(w) - G(w*) for G(w) = sum of f*(A'w) - <c, w>: the conjugates' gaps, as c = sum of Ax*."""
        (w, w_star), fixed = self._site(k, dual=True), self.run.fixed
        terms, total, balance = fixed.subgradients, Form(), ZERO
        require(len({each.of for each in terms}) == len(terms), "a term is repeated")
        for group, each in enumerate(terms):
            require(each.image and each.u.equals(w_star), "the point is not a multiplier of the terms")
            total.add(1, term_gap(self.window, of_group(self.window, group), w, True, k))
            balance += each.x
        for constant in fixed.values.keys() - self.run.states:
            balance -= fixed.values[constant]
        require(balance.is_zero, "the fixed point does not meet the constraint")
        return total

    def measure(self, k: int) -> Form:
        """At the state after k steps."""
        claim, run = self.claim, self.run
        if claim["measure"] == "distance":
            return squares(self._counted(k))
        if claim["measure"] == "residual":
            require(k > 0, "no step has been taken")
            scale = run.stages[k - 1].step.positive(claim["residual_scale"])
            moves = zip(self._counted(k - 1), self._counted(k), strict=True)
            return squares((after - before) * (1 / scale) for before, after in moves)
        if claim["measure"] == "output":  # before step N, its calls need names that step k's do not have
            (output, groups), prefix = run.stages[run.N], "" if k == run.N else "output."
            state = list(self.states[k].values())
            return squares(self.window.run(output, k, state, groups, prefix, is_measure=True))
        require(claim.get("dual", True) is True, "dual can only be true", Malformed)
        return self._dual_objective(k) if "dual" in claim else self._objective(*self._site(k, dual=False), k)

    def assumed(self, key: str) -> Form:
        """A quantity that the claim itself makes nonnegative."""
        if key == "radius":  # radius^2 - |s_0 - s*|^2 >= 0
            return no_longer_than(number(self.initial["radius"]), self._first_state())
        kind, step = key.split(" ")
        k = whole(int(step), 0, self.run.N, "state")
        if kind == "best":  # no state's measure is below the least
            require("iterate" in self.claim, "the claim is not about the best iterate")
            return self.measure(k).add(-1, nonnegative_number(BEST))
        require(kind == "minimum" and self.run.fixed.is_minimum, f"the claim does not assume {key:.40}")
        name = self.initial["point"]  # F(x_k) - F* >= 0
        return self._objective(self.states[k][name], self.run.fixed.values[name], k)

    def handed(self, V: Section) -> Form:
        """A V between two links. Beside gaps, it may hold the numbers that are the same in every window."""
        numbers, form = V.get("numbers", {}), searched_function(self.window, V)
        only_keys(numbers, {UNIT, BEST})
        for name, weight in numbers.items():
            form.add(number(weight), nonnegative_number(name))
        return form
