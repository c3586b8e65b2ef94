"""A claim as a typed record. `reading` makes one from a certificate that the checker has accepted.

A new kind of claim is a subclass of `Claim` here, a case in `reading.read_claim`, and a case in
`guarantees.guarantee_of`. Then `rate`, `verify` and `explain` all print it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

from certify._statements.digits import Formula

Words: TypeAlias = Mapping[str, Fraction]  # a vector, as weights on words such as "A.T g"


@dataclass(frozen=True)
class StatedClass:
    """`constants` leaves out a bound that is infinite. `flags` are words such as "quadratic"."""

    kind: Literal["function", "operator", "map"]
    constants: Mapping[str, Fraction]
    flags: frozenset[str]

    @property
    def is_nonconvex(self) -> bool:
        """For an m that ranges: whether it may be."""
        m = self.constants["m"] if self.kind == "function" else 0
        return m.may_be_negative if isinstance(m, Formula) else m < 0


@dataclass(frozen=True)
class Line:
    """One line of a step. `text` is the whole line, and `callee` what it calls, such as `g.conj.prox`."""

    name: str
    call: str
    text: str
    callee: str
    of: str | None
    is_dual: bool
    image: str | None
    is_augmented: bool
    is_listed: bool = True  # false where an explanation writes the call inside another line

    @property
    def is_plain(self) -> bool:
        """Whether it asks the oracle itself, and not a function that is made from it."""
        return not (self.is_dual or self.image or self.is_augmented)


@dataclass(frozen=True)
class Program:
    """A step, a start or an output: from `states`, through `lines`, to the formulas in `returned`."""

    states: tuple[str, ...]
    constants: tuple[str, ...]
    lines: tuple[Line, ...]
    returned: tuple[str, ...]

    def line(self, name: str) -> Line:
        return next(line for line in self.lines if line.name == name)

    def as_step(self) -> list[str]:
        updates = [f"{state}+ = {formula}" for state, formula in zip(self.states, self.returned, strict=True)]
        return [*(line.text for line in self.lines if line.is_listed), *updates]


@dataclass(frozen=True)
class Solution:
    """The fixed point that a solution gives. `terms` has each oracle's inner map, if it has one."""

    terms: Mapping[str, str | None]
    values: Mapping[str, Words]
    is_minimum: bool  # whether it is assumed to be a global minimiser, where convexity does not make it one


@dataclass(frozen=True)
class Subgradient:
    of: str
    image: str | None
    x: Words
    u: Words


@dataclass(frozen=True)
class Conditions:
    """A fixed point made of `vectors` that are assumed to have these subgradients and equations."""

    vectors: tuple[str, ...]
    values: Mapping[str, Words]
    subgradients: tuple[Subgradient, ...]
    equations: Mapping[str, Words]  # what some words equal


@dataclass(frozen=True, kw_only=True)
class Claim:
    """What every claim has. With no `fixed_point`, it is about any fixed point of its iteration."""

    algorithm: str
    measure: str
    params: Mapping[str, Fraction]
    classes: Mapping[str, StatedClass]
    iterations: tuple[Program, ...]  # the different steps; a rate has one
    fixed_point: Solution | Conditions | None

    @property
    def is_builtin(self) -> bool:
        return ":" not in self.algorithm

    @property
    def is_nonconvex(self) -> bool:
        return any(cls.is_nonconvex for cls in self.classes.values())

    @property
    def states(self) -> tuple[str, ...]:
        return self.iterations[0].states

    @property
    def counted(self) -> tuple[str, ...]:
        """The states that distances count."""
        return self.states

    @property
    def programs(self) -> tuple[Program, ...]:
        return self.iterations

    @property
    def names(self) -> set[str]:
        """Every name that the algorithm's author chose."""
        vectors = {name for each in self.programs for name in each.states + each.constants}
        lines = {line.name for each in self.programs for line in each.lines}
        return {*self.params, *self.classes, *vectors, *lines}

    @property
    def numbers(self) -> dict[str, Fraction]:
        """What was proved, by the names of `lmis._model.WEAKER`."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class LinearRate(Claim):
    """Of the distance or the objective. With a `gain`, the `inexact` oracles' answers have errors."""

    rho2: Fraction
    C: Fraction
    gain: Fraction | None
    inexact: tuple[str, ...]

    @property
    def numbers(self) -> dict[str, Fraction]:
        found = {"rho2": self.rho2, "C": self.C}
        return found if self.gain is None else found | {"gain": self.gain}


@dataclass(frozen=True, kw_only=True)
class SublinearRate(Claim):
    theta: Fraction
    residual_scale: str | None  # a formula
    point: str | None  # the call at whose point the objective is taken
    points: Mapping[str, str]  # for the gap, that call for each oracle

    @property
    def numbers(self) -> dict[str, Fraction]:
        return {"theta": self.theta}


@dataclass(frozen=True)
class ScheduledStep:
    iteration: int
    numbers: Mapping[str, Fraction]


@dataclass(frozen=True)
class Initial:
    """What a bound multiplies: the first squared "distance", the first "objective" gap, or "one"."""

    measure: str
    is_after: bool  # whether the first state is what the start returns, and not what it is given
    point: str | None  # the state at which the objective is taken
    weight: Fraction  # of the squared distance, added to the objective
    radius: Fraction | None


@dataclass(frozen=True, kw_only=True)
class StepsBound(Claim):
    bound: Fraction
    initial: Initial
    is_best: bool  # whether it is about the least measure of all states
    origin: Mapping[str, Words]  # what the start's vectors are measured from, if not from the fixed point
    inside: Mapping[str, str]  # the start's vectors that are assumed to lie in sets
    start: Program
    schedule: tuple[ScheduledStep, ...]
    output: Program | None
    residual_scale: str | None
    point: str | None  # a last state, perhaps negated, or a call of the last step
    is_dual: bool  # whether the objective is the dual one

    @property
    def steps(self) -> int:
        return len(self.schedule)

    @property
    def last(self) -> int | str:
        """The index of the last state."""
        return self.steps

    @property
    def before_last(self) -> int | str:
        return self.steps - 1

    @property
    def last_step(self) -> Program:
        return self.iterations[self.schedule[-1].iteration]

    @property
    def counted(self) -> tuple[str, ...]:
        return self.start.states

    @property
    def start_moves(self) -> bool:
        """Whether the start changes a vector that it is given."""
        first = dict(zip(self.states, self.start.returned, strict=True))
        return any(first[name] != name for name in self.counted)

    @property
    def programs(self) -> tuple[Program, ...]:
        ends = (self.start,) if self.output is None else (self.start, self.output)
        return self.iterations + ends

    @property
    def names(self) -> set[str]:
        return super().names | {name for step in self.schedule for name in step.numbers}

    @property
    def numbers(self) -> dict[str, Fraction]:
        return {"bound": self.bound}
