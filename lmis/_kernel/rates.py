"""Claims for every k: a Lyapunov function V decreases, and lies between a floor and a ceiling.

distance:  V+ <= rho2 V and |s|^2 - gain^2 epsilon^2 <= V <= C |s|^2,
           so |s_k|^2 <= C rho2^k |s_0|^2 + gain^2 epsilon^2. With exact oracles there is no epsilon.
otherwise: V+ + theta * measure <= V and 0 <= V <= |s|^2,
           so the first k measures sum to |s_0|^2 / theta at most.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

from .arithmetic import MAX_SIZE, NOUGHT, ONE, Form, Malformed, Vector, require, squares
from .classes import Classes
from .fixed_points import from_solution
from .inequalities import EPSILON, Obligation
from .iteration import Iteration
from .measures import objective, of_group, searched_function, term_gap
from .reading import listed, number, only_keys, whole
from .window import Signal, Window

MAX_HISTORY = 4
_OWN_KEYS = {
    "distance": "rho2 C inexact gain",
    "residual": "theta residual_scale",
    "objective": "theta point",
    "gap": "theta points",
}


def _primal_point(claim: dict[str, Any], iteration: Iteration, window: Window, name: str) -> Vector:
    require(
        claim["solution"]["terms"][iteration.oracle_calls[name].of] is None, "the point is not a primal one"
    )
    return window.points[Signal(name, 0)].x


def _gap(claim: dict[str, Any], iteration: Iteration, window: Window) -> Form:
    """The sum of the terms' Bregman gaps, each at the point of a named call."""
    calls, total = iteration.oracle_calls, Form()
    require(
        claim["points"].keys() == {call.of for call in calls.values()}, "the gap's terms are not the oracles"
    )
    for f, name in sorted(claim["points"].items()):
        call = calls[name] if calls[name].of == f else next(call for call in calls.values() if call.of == f)
        point = window.points[Signal(call.name, 0)]
        require(call.cls.is_function and call.cls.is_monotone, f"{f} is not convex, so it has no gap")
        if call.name == name:
            total.add(1, point.bregman(call.dual and not call.image))
        else:
            require(claim["solution"]["terms"][f] is None, f"{f} is not a function of the point")
            site = _primal_point(claim, iteration, window, name)
            total.add(1, term_gap(window, of_group(window, point.group), site, False, 0))
    return total


def rate_obligations(claim: dict[str, Any], proof: dict[str, Any], classes: Classes) -> Iterator[Obligation]:
    measure, V = claim["measure"], proof.get("lyapunov")
    require(measure in _OWN_KEYS, f"unknown measure {measure!r:.40}", Malformed)
    only_keys(claim, "algorithm params classes iteration solution measure " + _OWN_KEYS[measure])
    only_keys(proof, "decrease" if V is None else "lyapunov decrease floor ceiling")
    only_keys(V or {}, "history basis matrix gaps" + " epsilon" * ("gain" in claim))
    history = -1 if V is None else whole(V["history"], 0, MAX_HISTORY, "history")
    inexact, gain = listed(claim.get("inexact", [])), number(claim.get("gain", "0"))
    require(
        ("inexact" in claim) == ("gain" in claim) == bool(inexact), "a gain needs inexact oracles", Malformed
    )
    require(set(inexact) <= classes.oracles.keys() and 0 <= gain < MAX_SIZE, "bad gain", Malformed)

    iteration = Iteration(claim["iteration"], claim["params"], classes, probes=V is not None)
    # Two calls of one oracle may be compared only if they coincide at the fixed point.
    groups: dict[str, Hashable] = {name: name for name in iteration.oracle_calls}
    if "solution" in claim:
        fixed = from_solution(claim["solution"], classes, [iteration])
        groups.update(fixed.groups(iteration, [fixed.values[state] for state in iteration.states]))
    require(len(iteration.next) == len(iteration.states), "the step does not return its states", Malformed)
    window = Window(classes, inexact)
    states = [[window.fresh(Signal(state, 0)) for state in iteration.states]]
    for k in range(history + 2):
        states.append(window.run(iteration, k, states[k], groups))
    epsilon = Form((), Vector({EPSILON: 1}))

    def lyapunov(shift: int) -> Form:
        if V is None:
            return squares(states[shift]).add(-(gain**2), epsilon)

        def later(signal: Signal) -> Signal:
            require(0 <= signal.step <= history, f"V may not use {signal}")
            return signal._replace(step=signal.step + shift)

        return searched_function(window, V, later).add(number(V.get("epsilon", "0")), epsilon)

    decrease = Form()
    if measure == "distance":
        rho2, floor, ceiling = number(claim["rho2"]), ONE, number(claim["C"])
        require(0 <= rho2 < 1 <= ceiling < MAX_SIZE, "a linear rate needs 0 <= rho2 < 1 <= C < 1e300")
    else:
        rho2, floor, ceiling, theta = ONE, NOUGHT, ONE, number(claim["theta"])
        require(theta * MAX_SIZE > 1 and theta < MAX_SIZE, "theta is not between 1e-300 and 1e300")
        if measure == "residual":
            moves = squares(b - a for a, b in zip(states[0], states[1], strict=True))
            decrease.add(-theta / iteration.positive(claim["residual_scale"]) ** 2, moves)
        elif measure == "gap":
            decrease.add(-theta, _gap(claim, iteration, window))
        else:
            p = _primal_point(claim, iteration, window, claim["point"])
            decrease.add(-theta, objective(window, claim["solution"]["terms"], p, 0, range(1), V is not None))
    now, distance = lyapunov(0), squares(states[0])
    yield Obligation("decrease", decrease.add(rho2, now).add(-1, lyapunov(1)), window, proof["decrease"])
    if V is not None:
        above_floor = Form().add(1, now).add(-floor, distance).add(gain**2, epsilon)
        yield Obligation("floor", above_floor, window, proof["floor"])
        yield Obligation("ceiling", Form().add(ceiling, distance).add(-1, now), window, proof["ceiling"])
