"""Whether a system's fixed points solve the problem that its oracles and maps suggest.

Vectors here are combinations of words, such as ("A.T", "A", "x") for A'Ax, so a map is applied by
prefixing its name and nothing is assumed of it.
"""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from lmis._model.linear import ONE, Span, Vec, add, scaled, solve, substitute
from lmis._model.numbers import Json, Number, is_symbolic
from lmis._model.system import Call, System


@dataclass(frozen=True)
class FixedPoints:
    problem: str | None  # in words; None if it could not be told
    solve_problem: bool  # every fixed point gives a solution
    solution: Json | None  # every solution gives this fixed point, in the certificate's notation


def prefixed(letter: str | None, vector: Vec) -> Vec:
    return vector if letter is None else {(letter, *word): c for word, c in vector.items()}


def _adjoint(A: str | None) -> str | None:
    return A and A + ".T"


def found_pair(call: Call, v: Vec, out: Vec) -> tuple[Vec, Vec]:
    """The point and the subgradient that a call has found, if it answers `out` at the input v."""
    if call.kind == "line_search":
        return out, {(f"{call.name}.slope",): ONE}
    p, s = (out, scaled(1 / call.step, add(v, -1, out))) if call.kind == "prox" else (v, out)
    if call.augmented:
        A, weight = call.augmented
        s = add(s, -weight, prefixed(A + ".T", prefixed(A, out)))
    return (s, p) if call.dual else (p, s)


def _terms(system: System) -> dict[str, str | None] | None:
    """For a sum f(x) + g(Ax) + ..., the map inside each oracle."""
    spaces, maps = system.spaces, system.maps
    oracles = [name for name in system.classes if name not in maps]
    domains = {spaces[A + ".in"] for A in maps} or {spaces[name] for name in oracles[:1]}
    inner: dict[str, str | None] = {spaces[A + ".out"]: A for A in maps}
    if not system.is_plain or len(domains) != 1 or len(inner) < len(maps) or domains & inner.keys():
        return None
    inner[domains.pop()] = None
    occupied = {spaces[name] for name in oracles}
    return (
        {name: inner[spaces[name]] for name in oracles}
        if occupied <= inner.keys() and len(occupied) >= len(maps)
        else None
    )


def solution_pairs(system: System, terms: dict[str, str | None]) -> dict[str, tuple[Vec, Vec]]:
    """Each term's point and subgradient at a solution "*". One subgradient balances all the others."""
    x = {name: prefixed(A, {("*",): ONE}) for name, A in terms.items()}
    u: dict[str, Vec] = {name: {(name,): ONE} for name in terms}
    first = min(name for name, A in terms.items() if A is None)
    u[first] = {
        word: -ONE for name, A in terms.items() if name != first for word in prefixed(_adjoint(A), u[name])
    }
    return {name: (x[name], {} if system.is_feasibility else u[name]) for name in terms}


def _unknown_vectors(system: System, terms: dict[str, str | None], names: Sequence[str]) -> dict[str, Vec]:
    """For each state, any combination of the solution's words that lie in its space.

    The last item of a key is the unknown that multiplies the word: (state, word), or None if there is none.
    """
    spaces, first = system.spaces, min(name for name, A in terms.items() if A is None)
    words: dict[tuple[str, ...], str] = {
        ("*",): spaces[first],
        **{(name,): spaces[name] for name in terms if name != first},
    }
    for _ in range(2):
        for A, (word, space) in product(system.maps, list(words.items())):
            for letter, source, target in ((A, ".in", ".out"), (A + ".T", ".out", ".in")):
                if spaces[A + source] == space:
                    words[letter, *word] = spaces[A + target]
    return {
        state: {(*word, (state, word)): ONE for word, space in words.items() if space == spaces[state]}
        for state in names
    }


def _known(vector: Vec) -> Vec:
    return {(*word, None): c for word, c in vector.items()}


def _defects(
    step: System,
    pairs: dict[str, tuple[Vec, Vec]],
    given: dict[str, Vec],
    returned: Sequence[Vec],
    lengthened: Collection[str] = (),
) -> list[Vec]:
    """What must vanish, for each call to find its term's pair and for the step to return these vectors.

    The step of each prox in `lengthened` grows by an unknown, which has the call's name.
    """
    at, defects = dict(given), []
    for call in step.calls:
        v = substitute(call.input, at)
        if call.kind == "map":
            at[call.name] = prefixed(call.letter, v)
            continue
        x, u = map(_known, pairs[call.of])
        defects.append(add(v, -1, add(u, call.step, x) if call.dual else add(x, call.step, u)))
        if call.name in lengthened:
            _, slope = pairs[call.of]
            defects[-1] = add(defects[-1], -1, {(*word, call.name): c for word, c in slope.items()})
        if call.kind == "line_search":
            defects += [u, *(substitute(direction, at) for direction in call.directions)]
        at[call.name] = x if call.returns_point else u
    return defects + [add(substitute(f, at), -1, v) for f, v in zip(step.next, returned, strict=True)]


def _weights(defects: list[Vec]) -> Vec | None:
    """The unknowns for which the defects vanish."""
    equations: dict[Hashable, Vec] = {}
    for index, vector in enumerate(defects):
        for (*word, unknown), c in vector.items():
            equations.setdefault((index, *word), {})[unknown] = c
    return solve(equations.values())


def _solved(defects: list[Vec], names: Sequence[str]) -> Json | None:
    """The named vectors for which the defects vanish, in the certificate's notation."""
    weights = _weights(defects)
    if weights is None:
        return None
    return {
        name: {" ".join(word): str(c) for (state, word), c in weights.items() if state == name}
        for name in names
    }


def _fixed_point_of_solution(
    system: System, terms: dict[str, str | None], steps: Sequence[System]
) -> Json | None:
    """Solve for a state, linear in a solution and its subgradients, that the steps leave alone."""
    if None not in terms.values():
        return None
    pairs, states = solution_pairs(system, terms), _unknown_vectors(system, terms, system.states)
    defects = [defect for step in steps for defect in _defects(step, pairs, states, list(states.values()))]
    formulas = _solved(defects, system.states)
    return None if formulas is None else {"terms": terms, "fixed_point": formulas}


def projection_steps(system: System) -> dict[str, Number]:
    """Other steps for the projections, by call, if a solution gives a fixed point only with those.

    A projection is the same for every step, but its subgradient is read as (v - x) / step. That balances
    the other terms' only for one step: in C.prox(x - alpha * f.grad(x), 1), for alpha.
    """
    calls = [
        call for call in system.calls if call.kind == "prox" and call.of in system.sets and not call.dual
    ]
    terms = _terms(system) if calls and not system.is_feasibility else None
    if not terms or None not in terms.values() or _fixed_point_of_solution(system, terms, [system]):
        return {}
    pairs, states = solution_pairs(system, terms), _unknown_vectors(system, terms, system.states)
    defects = _defects(system, pairs, states, list(states.values()), [call.name for call in calls])
    growth = _weights(defects) or {}
    steps = {call.name: call.step + growth[call.name] for call in calls if call.name in growth}
    return steps if all(is_symbolic(step) or step > 0 for step in steps.values()) else {}


def origin_of(
    start: System, system: System, terms: dict[str, str | None], fixed: Sequence[Vec]
) -> Json | None:
    """Vectors that the start sends to the fixed point, as a projection does x* + u."""
    inputs = _unknown_vectors(system, terms, start.states)
    defects = _defects(start, solution_pairs(system, terms), inputs, [_known(vector) for vector in fixed])
    return _solved(defects, start.states)


class _Stationary:
    """What is known to vanish at any fixed point."""

    def __init__(self, system: System) -> None:
        self.system = system
        at: dict[str, Vec] = {name: {(name,): ONE} for name in system.states + system.constants}
        self.points: dict[str, list[tuple[Vec, Vec]]] = {}
        gradients = []
        for call in system.calls:
            v, out = substitute(call.input, at), {(call.name,): ONE}
            at[call.name] = prefixed(call.letter, v) if call.kind == "map" else out
            if call.kind != "map":
                self.points.setdefault(call.of, []).append(found_pair(call, v, out))
            if call.kind in ("prox", "grad"):
                gradients.append(
                    ((call.of, call.kind, call.dual, call.step, call.image, call.augmented), v, out)
                )
        self.zero = Span()
        for state, formula in zip(system.states, system.next, strict=True):
            self._include(add(substitute(formula, at), -1, at[state]))
        for _ in gradients:  # equal questions get equal answers, which may make more questions equal
            for (kind, v, out), (other_kind, other_v, other_out) in combinations(gradients, 2):
                if kind == other_kind and add(v, -1, other_v) in self.zero:
                    self._include(add(out, -1, other_out))

    def _include(self, vector: Vec) -> None:
        letters = [None, *(A + suffix for A in self.system.maps for suffix in ("", ".T"))]
        if vector not in self.zero:
            for outer, inner in product(letters, repeat=2):
                self.zero.include(prefixed(outer, prefixed(inner, vector)))

    def _choices(self) -> list[dict[str, tuple[Vec, Vec]]]:
        return [dict(zip(self.points, choice, strict=True)) for choice in product(*self.points.values())]

    def solve_sum(self, terms: dict[str, str | None]) -> bool:
        for chosen in self._choices():
            total: Vec = {}
            for name, A in terms.items():
                total = add(total, ONE, prefixed(_adjoint(A), chosen[name][1]))
            direct = [chosen[name][0] for name, A in terms.items() if A is None]
            for x in direct[:1] or [{(state,): ONE} for state in self.system.states]:
                apart = [add(chosen[name][0], -1, prefixed(A, x)) for name, A in terms.items()]
                if all(vector in self.zero for vector in (total, *apart)):
                    return True
        return False

    def solve_constrained(self) -> str | None:
        """The constraint, as in "Ax + By = c", if fixed points meet its optimality conditions."""
        system, spaces = self.system, self.system.spaces
        outer = {spaces[A + ".in"]: A for A in system.maps}
        through = {call.of for call in system.calls if call.image}
        blocks: dict[str, list[str]] = {}
        for name in self.points:
            blocks.setdefault(spaces[name], []).append(name)
        if not outer or not blocks or len(system.constants) > 1 or len(blocks) > 3:
            return None
        for space, names in blocks.items():
            images = {call.image for call in system.oracle_calls if call.of in names}
            if images != {None}:  # an image hides its x, so nothing else can share it
                if len(names) > 1 or len(images) > 1:
                    return None
                outer[space] = images.pop() or ""
        maps = [None if names[0] in through else outer.get(space) for space, names in blocks.items()]
        candidates = [{(state,): ONE} for state in system.states]
        for chosen, signs in product(self._choices(), product((1, -1), repeat=len(blocks))):
            *block_signs, offset_sign = (1, *signs)
            violation: Vec = {(name,): -offset_sign * ONE for name in system.constants}
            apart, equations = [], dict[Hashable, Vec]()
            for index, (names, A, sign) in enumerate(zip(blocks.values(), maps, block_signs, strict=True)):
                x = chosen[names[0]][0]
                violation = add(violation, sign, prefixed(A, x))
                apart += [add(chosen[name][0], -1, x) for name in names]
                # The block's subgradients balance one multiplier, some combination of the candidates.
                parts = [(None, chosen[name][1]) for name in names]
                pulls = enumerate(
                    scaled(sign, prefixed(_adjoint(A), w))
                    for w in candidates + [u for _, u in chosen.values()]
                )
                for unknown, vector in (*parts, *pulls):
                    for word, c in self.zero.remainder(vector).items():
                        equations[index, word] = add(equations.get((index, word), {}), c, {unknown: ONE})
            if all(v in self.zero for v in (violation, *apart)) and solve(equations.values()) is not None:
                letters = zip(blocks.items(), "xyz", block_signs, strict=False)
                sides = [
                    (sign, outer.get(space, "") + letter, names, letter)
                    for (space, names), letter, sign in letters
                ]
                objective = " + ".join(f"{name}({letter})" for *_, names, letter in sides for name in names)
                left = " ".join(f"{'+' if sign > 0 else '-'} {text}" for sign, text, *_ in sides)[2:]
                right = "".join(f"-{name}" if offset_sign < 0 else name for name in system.constants) or "0"
                return f"minimise {objective} subject to {left} = {right}"
        return None


def _sum_in_words(system: System, terms: dict[str, str | None]) -> str:
    if system.has_operator:
        return "find x with 0 in " + " + ".join(
            f"{A}' {f}({A}x)" if A else f"{f}(x)" for f, A in terms.items()
        )
    return "minimise " + " + ".join(f"{f}({A or ''}x)" for f, A in terms.items())


def solution_fixed_point(system: System, steps: Sequence[System] = ()) -> Json | None:
    """The fixed point that a solution gives to the system; or to some steps, all of whose calls it holds."""
    terms = _terms(system)
    return _fixed_point_of_solution(system, terms, steps or [system]) if terms else None


def analyse_fixed_points(system: System) -> FixedPoints:
    terms, stationary = _terms(system), _Stationary(system)
    if terms and stationary.solve_sum(terms):
        return FixedPoints(_sum_in_words(system, terms), True, solution_fixed_point(system))
    if constrained := stationary.solve_constrained():
        return FixedPoints(constrained, True, None)
    return FixedPoints(_sum_in_words(system, terms) if terms else None, False, solution_fixed_point(system))
