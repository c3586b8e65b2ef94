"""Proving a rate on one piece of a region."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from lmis._builder import (
    CONSTANT,
    RATE,
    Form,
    Key,
    Problem,
    build_on,
    claim_of,
    cone_null_vectors,
    state_weights,
)
from lmis._model import (
    LINEAR_MEASURES,
    ONE,
    Family,
    Json,
    NoCertificate,
    Number,
    Variables,
    Vec,
    add,
    fast,
    substitute,
    value_at,
)
from lmis._search import Document, Proved, run_engine, written_lyapunov
from lmis._theorems.grams import Domain, Part, Polynomials
from lmis._theorems.identities import NO_PROOF, Identities
from lmis._theorems.matrices import (
    Matrix,
    multiplier,
    number,
    remainders,
    solved,
    substituted,
    without_null_vectors,
)
from lmis._theorems.regions.instances import Mode
from lmis._theorems.regions.shapes import with_simple_rates
from lmis._theorems.windows import PolynomialWindow, Units
from lmis._theorems.writing import Writer

INSIDE = Fraction(5003, 10_007)  # a place near the middle of a piece, at which nothing special happens
MORE_DEGREE_FOR_RATE = 3  # a rate may vanish at both ends of a range, and twice at one
# By the number of ranges and the kind of V. The solver's time grows with the sixth power. With no room for
# powers in a Gram matrix, each Bernstein coefficient must be semidefinite on its own.
MOST_GRAM_ROWS = {(1, "norm"): 60, (1, "full"): 60, (2, "norm"): 24, (2, "full"): 0}


class Stretch(NamedTuple):
    """One name's range in a piece. For the second name, the ends may be ratios in the first."""

    low: Number
    high: Number
    has_low: bool = True
    has_high: bool = True

    @property
    def ends(self) -> str:
        return ("[" if self.has_low else "(") + ("]" if self.has_high else ")")

    def opened(self) -> "Stretch":
        return self._replace(has_low=False, has_high=False)


@dataclass(frozen=True)
class Piece:
    """With no `rho2`, any rate of the measure will do. `slowest` is an instance that attains that rho2."""

    stretches: tuple[Stretch, ...]
    rho2: Number = None
    slowest: Mode | None = None

    def point(self, places: Sequence[Number]) -> list[Number]:
        """The names' values at these places, each of which runs from 0 to 1."""
        values: list[Number] = [ONE] * len(places)
        for axis, (stretch, place) in enumerate(zip(self.stretches, places, strict=True)):
            low, high = (fast(value_at(end, values)) for end in (stretch.low, stretch.high))
            values[axis] = low + (high - low) * place
        return values

    def places(self, point: Sequence[Number]) -> list[Number]:
        ends = [
            (fast(value_at(each.low, point)), fast(value_at(each.high, point))) for each in self.stretches
        ]
        return [(x - low) / (high - low) for x, (low, high) in zip(point, ends, strict=True)]


def place_names(family: Family) -> list[str]:
    taken = {each.name for each in family.ranges}
    return [name for name in "uvwz" if name not in taken][: len(family.ranges)]


def region_document(family: Family, pieces: list[Json], proofs: list[Json]) -> Document:
    claim = family.completed(claim_of(family.generic)) | {"region": pieces}
    return {"format": 3, "claim": claim, "proof": {"pieces": proofs}}


def written_ranges(family: Family, stretches: Sequence[Stretch]) -> list[Json]:
    return [
        {"name": each.name, "place": place, "from": str(own.low), "to": str(own.high), "ends": own.ends}
        for each, place, own in zip(family.ranges, place_names(family), stretches, strict=True)
    ]


class _PieceLMI:
    """With one range the unknowns are polynomials in its name, and with two in the places.

    The unknown RATE is theta. For the distance it is the floor c of V, and if no rho2 is given also 1 - rho2.
    """

    def __init__(self, family: Family, piece: Piece) -> None:
        self.family, self.piece = family, piece
        if len(piece.stretches) == 1:
            ((low, high, *_),), (name,) = piece.stretches, (each.name for each in family.ranges)
            variables = Variables({name: piece.point([INSIDE])[0]})
            self.domain = Domain(variables, True, (fast(low),), (fast(high - low),))
            self.values, reference = [variables[name]], [fast(max(low, high, key=abs))]
        else:
            variables = Variables(dict.fromkeys(place_names(family), INSIDE))
            self.domain = Domain(variables, True, (0, 0), (ONE, ONE))
            self.values, reference = piece.point([variables[name] for name in variables.names]), [ONE / 2] * 2
        self.question = question = family.following(self.values)
        self.units = units = Units(question.system, reference)
        self.weights = dict(zip(units.of, state_weights(list(units.of.values())), strict=True))
        self.problem = self._with_its_rate(
            build_on(question, PolynomialWindow(question.system, units), list(units.of.values()))
        )
        self.matrices, self.expressions = self._on_known_face()
        self.functions = [
            CONSTANT,
            *dict.fromkeys(key for each in self.problem.inequalities for key in each.terms),
        ]

    def _with_weighted_residual(self, problem: Problem) -> Problem:
        """A state in small units gets a greater weight, which only makes the residual larger."""
        window, (scale, _) = problem.window, self.question.residual_scale
        moves = [add(b, -1, a) for a, b in zip(window.state(0), window.state(1), strict=True)]
        weights = [w**2 * problem.norm_ratio / scale**2 for w in self.weights.values()]
        problem.inequalities[0].terms[RATE] = Form([(-w, v, v) for w, v in zip(weights, moves, strict=True)])
        return problem

    def _spare_squares(self, rate: Number, factor: Number) -> dict[str, list[tuple[Number, Vec]]]:
        """By how much each inequality in the plain norm, which is claimed, is weaker than in the weighted."""
        spare: dict[str, list[tuple[Number, Vec]]] = defaultdict(list)
        for state, weight in self.weights.items() if self.question.lyapunov == "full" else ():
            above_least, now = weight**2 * self.problem.norm_ratio - 1, {(state, 0): ONE}
            spare["ceiling"].append((factor * (1 - weight**2), now))
            if self.question.measure == "distance":
                spare["floor"].append((above_least, now))
            elif self.question.measure == "residual":
                move = {(state, 1): ONE, (state, 0): -ONE}
                spare["decrease"].append((rate * above_least / self.question.residual_scale[0] ** 2, move))
        return spare

    def _with_its_rate(self, problem: Problem) -> Problem:
        if self.question.measure == "residual" and self.question.lyapunov == "full":
            return self._with_weighted_residual(problem)
        if self.question.measure not in LINEAR_MEASURES:
            return problem
        rho2 = ONE if self.piece.rho2 is None else fast(value_at(self.piece.rho2, self.values))
        problem = problem.at(rho2)
        decrease, *others = (each.terms for each in problem.inequalities)
        if others:
            shrinking = others[0][RATE]  # the floor's: minus the squared distance
        else:
            shrinking = decrease.pop(RATE) * -1
            decrease[CONSTANT] += shrinking * -rho2
        if self.piece.rho2 is None:
            decrease[RATE] = shrinking
        return problem

    @property
    def has_unknown_rate(self) -> bool:
        return any(RATE in each.terms for each in self.problem.inequalities)

    def _tight_runs(self) -> list[Vec]:
        """Runs on which V must decrease by just what is claimed, so that every remainder vanishes on them."""
        if self.question.measure != "distance":
            return self.problem.directions()
        return self.piece.slowest.runs(self.problem.window, self.values) if self.piece.slowest else []

    def _on_known_face(self) -> tuple[list[Matrix], dict[Key, Vec]]:
        """The matrices without those runs, in the unknown functions that the runs leave free."""
        problem, runs, matrices, equations = self.problem, self._tight_runs(), [], []
        for inequality in problem.inequalities:
            for matrix, variables in remainders(inequality, problem.window):
                if inequality.label == "decrease" and variables:
                    own = ({i: run[v] for i, v in enumerate(variables) if v in run} for run in runs)
                    matrix, forced = without_null_vectors(matrix, own)
                    equations += forced
                matrices.append(matrix)
        for cone in problem.cones:
            matrix, (label, *_) = multiplier(cone), cone.keys[0][0]
            if label == "decrease" and cone.arguments and self.question.measure != "distance":
                null_vectors = cone_null_vectors(cone, runs).rows.values()
                if matrix.rows:
                    matrix, forced = without_null_vectors(matrix, null_vectors)
                    equations += forced
                elif null_vectors:
                    equations.append(matrix.entries[0, 0])
            matrices.append(matrix)
        if (expressions := solved(equations, kept=RATE)) is None:
            raise NoCertificate("parameters", NO_PROOF)
        if self.has_unknown_rate:
            matrices.append(number({RATE: ONE}))
        return [substituted(matrix, expressions) for matrix in matrices], expressions

    def prove(self, degree: int) -> Proved:
        axes = len(self.piece.stretches)
        degrees = dict.fromkeys(self.functions, (degree,) * axes)
        degrees |= {CONSTANT: (0,) * axes, RATE: (degree + MORE_DEGREE_FOR_RATE,) * axes}
        polynomials = Polynomials(self.domain, degrees, self.units.of_functions(self.matrices))
        rate = dict.fromkeys(polynomials.basis(RATE), ONE)
        lmi = Identities(
            self.matrices,
            polynomials,
            MOST_GRAM_ROWS[axes, self.question.lyapunov],
            worth=rate if self.has_unknown_rate else {None: ONE},
            write=lambda values, parts: self._document(polynomials, values, parts),
        ).on_its_face()
        if not self.has_unknown_rate:
            return self._proved(lmi)
        *tight, roomy = with_simple_rates(lmi, polynomials)
        for each in tight:
            with suppress(NoCertificate):
                return run_engine(each)
        return self._proved(roomy.on_its_face())

    def _proved(self, lmi: Identities) -> Proved:
        try:
            return run_engine(lmi)
        except NoCertificate:  # a denominator may vanish at an end, and the same numbers prove the inside
            self.piece = replace(self.piece, stretches=tuple(each.opened() for each in self.piece.stretches))
            return run_engine(lmi)

    def _in_names(self, x: Number) -> Number:
        if len(self.piece.stretches) == 1:
            return x
        names = self.family.variables
        return value_at(x, self.piece.places([names[name] for name in names.names]))

    def _rates(self, rate: Number) -> tuple[dict[str, Number], Number]:
        """What the piece claims, and the factor on V that gives it a floor of one."""
        if self.question.measure not in LINEAR_MEASURES:
            return {"theta": self._in_names(rate)}, ONE
        C = ONE if self.question.lyapunov == "norm" else self.problem.norm_ratio / rate
        rho2 = self._in_names(1 - rate) if self.piece.rho2 is None else self.piece.rho2
        return {"rho2": rho2, "C": self._in_names(C)}, C

    def _document(self, polynomials: Polynomials, values: Vec, parts: list[Part]) -> Document:
        free = {key: {None: polynomials.function(key, values)} for key in {*self.functions, RATE}}
        functions = {
            key: substitute(self.expressions.get(key, {key: ONE}), free).get(None, 0) for key in free
        }
        rates, factor = self._rates(functions[RATE])
        writer, problem = Writer(self.domain, values, parts, functions), self.problem
        weights = {each.label: {each.label: factor} for each in problem.inequalities}
        proof: Json = {}
        if self.question.lyapunov == "full":
            V = {key: factor * functions[key] for key in self.functions}
            proof["lyapunov"] = written_lyapunov(problem.window, self.question.history, V)
            if "rho2" in rates and self.piece.rho2 is None:  # V - V+ >= c |s|^2 >= c V
                weights["decrease"]["ceiling"] = factor * functions[RATE]
        spare = self._spare_squares(functions[RATE], factor)
        for label, own in weights.items():
            proof[label] = writer.multipliers(problem.window, own, spare[label])
        stretches = self._closed_where_positive(self._in_names(functions[RATE]))
        piece = {"ranges": written_ranges(self.family, stretches)} | {k: str(x) for k, x in rates.items()}
        return region_document(self.family, [piece], [proof])

    def _closed_where_positive(self, rate: Number) -> list[Stretch]:
        """An end belongs to the piece if that was asked, and if the rate is positive there."""

        def is_positive(axis: int, place: int) -> bool:
            places = [INSIDE] * len(self.piece.stretches)
            places[axis] = Fraction(place)
            try:
                return not self.has_unknown_rate or bool(value_at(rate, self.piece.point(places)) > 0)
            except ZeroDivisionError:
                return False

        return [
            each._replace(
                has_low=each.has_low and is_positive(axis, 0), has_high=each.has_high and is_positive(axis, 1)
            )
            for axis, each in enumerate(self.piece.stretches)
        ]


def prove_piece(family: Family, piece: Piece, degrees: Sequence[int]) -> Proved:
    """A region of one piece, by polynomials of the first degree that will do; or `NoCertificate`."""
    lmi = _PieceLMI(family, piece)
    for degree in degrees[:-1]:
        try:
            return lmi.prove(degree)
        except NoCertificate as refusal:
            if refusal.cause == "unsupported":
                raise
    return lmi.prove(degrees[-1])
