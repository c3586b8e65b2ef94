"""Claims for every k: a Lyapunov function V decreases, and lies between a floor and a ceiling.

distance:  V+ <= rho2 V and |s|^2 - gain^2 epsilon^2 <= V <= C |s|^2,
           so |s_k|^2 <= C rho2^k |s_0|^2 + gain^2 epsilon^2. With exact oracles there is no epsilon.
linear-objective:
           F(s+) - F* <= rho2 (F(s) - F*) for the one state s, wherever F(s) is finite.
otherwise: V+ + theta * measure <= V and 0 <= V <= |s|^2,
           so the first k measures sum to |s_0|^2 / theta at most.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator

from .arithmetic import MAX_SIZE, Form, Malformed, Vector, fits_a_float, nonnegative_number, require, squares
from .classes import Classes
from .fixed_points import SOLUTION, from_solution, require_least
from .inequalities import EPSILON, Obligation
from .iteration import Iteration
from .measures import objective, of_group, searched_function, term_gap
from .reading import Section, listed, number, only_keys, whole
from .window import Signal, Window

MAX_HISTORY = 4
_CLAIM_KEYS = {"algorithm", "params", "classes", "iteration", "solution", "measure"}
_MEASURE_KEYS = {
    "distance": {"rho2", "C", "inexact", "gain"},
    "residual": {"theta", "residual_scale"},
    "objective": {"theta", "point"},
    "gap": {"theta", "points"},
}
_V_KEYS = {"history", "basis", "matrix", "gaps"}


class _Steps:
    """Some steps of the claim's iteration, from any state. `states[k]` is the state before step k."""

    def __init__(self, claim: Section, classes: Classes, count: int, probes: bool) -> None:
        self.claim = claim
        self.iteration = iteration = Iteration(claim["iteration"], claim["params"], classes, probes)
        # Two calls of one oracle may be compared only if they coincide at the fixed point. Until that is
        # shown each call is a group of its own, and so a group is one function.
        groups: dict[str, Hashable] = {name: name for name in iteration.oracle_calls}
        fixed = from_solution(claim["solution"], classes, [iteration]) if "solution" in claim else None
        if fixed:
            groups.update(fixed.groups(iteration, [fixed.values[state] for state in iteration.states]))
        returns_states = len(iteration.next) == len(iteration.states)
        require(returns_states, "the step does not return its states", Malformed)
        self.window = Window(classes, claim.get("inexact", ()), fixed)
        self.states = [[self.window.fresh(Signal(state, 0)) for state in iteration.states]]
        for k in range(count):
            self.states.append(self.window.run(iteration, k, self.states[k], groups))

    def _primal_point(self, name: str) -> Vector:
        """Where the named call finds its subgradient in step 0. At the fixed point that is the solution."""
        inner_map = self.claim["solution"]["terms"][self.iteration.oracle_calls[name].of]
        require(inner_map is None, "the point is not a primal one")
        return self.window.points[Signal(name, 0)].x

    def _gap(self) -> Form:
        """The sum of the terms' Bregman gaps, each at the point of a named call."""
        calls, points, total = self.iteration.oracle_calls, self.claim["points"], Form()
        require(points.keys() == {call.of for call in calls.values()}, "the gap's terms are not the oracles")
        for f, name in sorted(points.items()):
            is_own_call = calls[name].of == f
            call = calls[name] if is_own_call else next(each for each in calls.values() if each.of == f)
            require(call.cls.is_function and call.cls.is_monotone, f"{f} is not convex, so it has no gap")
            point = self.window.points[Signal(call.name, 0)]
            if is_own_call:
                total.add(1, point.bregman(dual=call.dual and call.image is None))
            else:
                require(self.claim["solution"]["terms"][f] is None, f"{f} is not a function of the point")
                own = of_group(self.window, point.group)
                total.add(1, term_gap(self.window, own, self._primal_point(name), False, 0))
        return total

    def measure(self, with_values: bool) -> Form:
        """What a 1/k rate bounds, at step 0. Without function values, an upper bound on the objective."""
        claim = self.claim
        if claim["measure"] == "gap":
            return self._gap()
        if claim["measure"] == "objective":
            p = self._primal_point(claim["point"])
            return objective(self.window, claim["solution"]["terms"], p, 0, range(1), with_values)
        scale = self.iteration.positive(claim["residual_scale"])
        moves = [after - before for before, after in zip(self.states[0], self.states[1], strict=True)]
        return Form().add(1 / (scale * scale), squares(moves))

    def searched(self, V: Section, shift: int) -> Form:
        """A proof's V, `shift` steps later."""

        def later(signal: Signal) -> Signal:
            require(0 <= signal.step <= V["history"], f"V may not use {signal}")
            return signal._replace(step=signal.step + shift)

        form = searched_function(self.window, V, later)
        return form.add(number(V.get("epsilon", "0")), nonnegative_number(EPSILON))


def _require_known_keys(claim: Section, proof: Section) -> None:
    require(claim["measure"] in _MEASURE_KEYS, f"unknown measure {claim['measure']!r:.40}", Malformed)
    only_keys(claim, _CLAIM_KEYS | _MEASURE_KEYS[claim["measure"]])
    if proof.get("lyapunov") is None:
        only_keys(proof, {"decrease"})
        return
    only_keys(proof, {"lyapunov", "decrease", "floor", "ceiling"})
    only_keys(proof["lyapunov"], _V_KEYS | {"epsilon"} if "gain" in claim else _V_KEYS)


def _error_level(claim: Section, classes: Classes) -> Form:
    """gain^2 epsilon^2, which is zero if the oracles are exact."""
    if "gain" not in claim and "inexact" not in claim:
        return Form()
    inexact, gain = listed(claim["inexact"]), number(claim["gain"])
    require(inexact, "a gain needs inexact oracles", Malformed)
    require(set(inexact) <= classes.oracles.keys() and 0 <= gain < MAX_SIZE, "bad gain", Malformed)
    return Form().add(gain * gain, nonnegative_number(EPSILON))


def _objective_shrinks(claim: Section, proof: Section, classes: Classes) -> Obligation:
    only_keys(claim, _CLAIM_KEYS | {"rho2", "C"})
    only_keys(proof, {"decrease"})
    require(number(claim["C"]) == 1, "a linear rate of the objective has C = 1", Malformed)
    rho2, terms = number(claim["rho2"]), claim["solution"]["terms"]
    require(0 <= rho2 < 1, "a linear rate needs 0 <= rho2 < 1")
    steps = _Steps(claim, classes, 1, probes=False)
    window, fixed = steps.window, steps.window.fixed
    assert fixed is not None
    is_one_point = len(fixed.values) == 1 and all(value.equals(SOLUTION) for value in fixed.values.values())
    require(is_one_point, "the state is not one primal point")
    require_least(fixed, classes)
    (before,), (after,) = steps.states
    first = objective(window, terms, before, -1, range(-1, 2), exact=True, is_finite=True)
    second = objective(window, terms, after, 1, range(-1, 2), exact=True)
    return Obligation("decrease", Form().add(rho2, first).add(-1, second), window, proof["decrease"])


def rate_obligations(claim: Section, proof: Section, classes: Classes) -> Iterator[Obligation]:
    if claim["measure"] == "linear-objective":
        yield _objective_shrinks(claim, proof, classes)
        return
    _require_known_keys(claim, proof)
    V, error_level = proof.get("lyapunov"), _error_level(claim, classes)
    if V is None:  # then V is its own floor, and lies below the ceiling
        steps = _Steps(claim, classes, 1, probes=False)
        now, following = (squares(state).add(-1, error_level) for state in steps.states)
    else:
        steps = _Steps(claim, classes, whole(V["history"], 0, MAX_HISTORY, "history") + 2, probes=True)
        now, following = steps.searched(V, 0), steps.searched(V, 1)
    distance = squares(steps.states[0])
    if claim["measure"] == "distance":
        rho2, C = number(claim["rho2"]), number(claim["C"])
        require(0 <= rho2 < 1 <= C and fits_a_float(C), "a linear rate needs 0 <= rho2 < 1 <= C < 1e300")
        decrease = Form().add(rho2, now).add(-1, following)
        above_floor = Form().add(1, now).add(-1, distance).add(1, error_level)
        below_ceiling = Form().add(C, distance).add(-1, now)
    else:
        theta = number(claim["theta"])
        require(
            theta > 0 and fits_a_float(theta) and fits_a_float(1 / theta),
            "theta is not between 1e-300 and 1e300",
        )
        measure = steps.measure(with_values=V is not None)
        decrease = Form().add(-theta, measure).add(1, now).add(-1, following)
        above_floor = now
        below_ceiling = Form().add(1, distance).add(-1, now)
    yield Obligation("decrease", decrease, steps.window, proof["decrease"])
    if V is not None:
        yield Obligation("floor", above_floor, steps.window, proof["floor"])
        yield Obligation("ceiling", below_ceiling, steps.window, proof["ceiling"])
