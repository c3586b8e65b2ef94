"""An LMI for a whole range, as the engine takes it: exact equations, with sums of squares as its blocks."""

import copy
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Self

import numpy as np
from gmpy2 import mpq

from lmis._builder import CONSTANT
from lmis._model import ONE, Array, NoCertificate, Number, Span, Vec, dot, fraction, simplest_near
from lmis._search import SDP, Block, DenseLMI, Document, Tight, Trial, optimum, triangle
from lmis._theorems.grams import Part, Polynomials, expanded, sum_of_squares
from lmis._theorems.matrices import Matrix, without_null_vectors

MOST_TO_ZOOM = 200  # unknowns. A zoom makes the SDP dense, which beyond this costs more than a shorter piece
OPTIMUM_TOLERANCE = 1e-8  # the optimum only suggests a claim, which is made weaker by more than this
ROUNDING_SHARE = 0.1  # of the room, that rounding may take
SIMPLE_WITHIN, MOST_SIMPLE = 1e-4, 2500
NO_PROOF = "no polynomials of this degree prove it"


def simple_number_near(best: float, unit: Number = ONE) -> Fraction | None:
    """The best constant of a theorem is often a simple number, or one times its `unit`."""
    for each in (Fraction(1), fraction(unit)):
        near = simplest_near(best / each, SIMPLE_WITHIN * abs(best / each))
        if near.numerator * near.denominator <= MOST_SIMPLE:
            return near * each
    return None


def _is_gram(name: tuple[object, ...]) -> bool:
    return name[0] == "gram"


class Identities(DenseLMI):
    """Matrices of polynomials that must be semidefinite on the domain.

    `write` turns the unknowns' exact values, and the parts, into a certificate. The engine finds the face,
    and its roomiest point is the proof. So first fix what is claimed: see `best` and `fixing`.
    """

    backend = "clarabel"

    def __init__(
        self,
        matrices: list[Matrix],
        polynomials: Polynomials,
        most_rows: int,
        worth: Vec,
        write: Callable[[Vec, list[Part]], Document],
    ) -> None:
        self._one = (CONSTANT, polynomials.degrees[CONSTANT])
        self._write, self._worth = write, {name or self._one: c for name, c in worth.items()}
        self._parts: list[Part] = []
        self._numbers: list[Vec] = []  # that must be nonnegative
        equations: list[Vec] = []
        for index, matrix in enumerate(matrices):
            if not matrix.entries:
                continue
            whole = expanded(matrix, polynomials)
            if matrix.fact:
                parts, own = sum_of_squares(matrix, index, whole, polynomials.domain, most_rows)
                self._parts, equations = self._parts + parts, equations + own
            else:
                self._numbers += whole.entries.values()
        self._solved = Span(equations, self._preference)
        self._compile()

    def _preference(self, name: tuple[object, ...], c: Number) -> tuple[bool, bool, Number]:
        """An entry of a Gram matrix stands in one equation only, so solving for it adds no terms."""
        return name != self._one, _is_gram(name), abs(c)

    def _impose(self, equations: list[Vec]) -> None:
        for equation in equations:
            self._solved.include(equation)

    def _narrow(self, index: int, null_vectors: list[Vec]) -> None:
        gram, equations = without_null_vectors(self._parts[index].gram, null_vectors)
        self._parts[index] = self._parts[index]._replace(gram=gram)
        self._impose(equations)

    def _drop_what_vanishes(self) -> None:
        """A semidefinite matrix with a zero on its diagonal has a zero row."""
        is_smaller = True
        while is_smaller:
            is_smaller = False
            for index, (gram, *_) in enumerate(self._parts):
                if zeros := [{i: ONE} for i in range(len(gram.rows)) if gram.entries[i, i] in self._solved]:
                    self._narrow(index, zeros)
                    is_smaller = True
        self._parts = [part for part in self._parts if part.gram.rows]
        self._numbers = [row for row in self._numbers if row not in self._solved]

    def _compile(self) -> None:
        self._drop_what_vanishes()
        if self._one in self._solved.rows or self._worth in self._solved:
            raise NoCertificate("parameters", NO_PROOF)
        rows = []
        for gram, *_ in self._parts:
            packing = triangle(len(gram.rows))
            rows += [
                gram.entries[place]
                for place in zip(packing.rows.tolist(), packing.columns.tolist(), strict=True)
            ]
        reduced = [self._solved.remainder(row) for row in (*rows, *self._numbers, self._worth)]
        self._free = list(dict.fromkeys([self._one, *(name for row in reduced for name in row)]))
        self._columns = {name: i for i, name in enumerate(self._free)}
        stacked, blocks = self._in_floats(reduced), []
        for gram, *_ in self._parts:
            weights = triangle(len(gram.rows)).weights
            blocks.append(Block("squares", len(gram.rows), stacked[: len(weights)] * weights[:, None]))
            stacked = stacked[len(weights) :]
        stacked /= np.abs(stacked).max(axis=1, keepdims=True)
        if self._numbers:
            blocks.append(Block("numbers", 0, stacked[:-1]))
        self.sdp, self.worth = SDP(np.zeros(len(self._free) - 1), blocks), stacked[-1]
        self.may_zoom = len(self._free) <= MOST_TO_ZOOM

    def _in_floats(self, rows: list[Vec]) -> Array:
        matrix = np.zeros((len(rows), len(self._free)))
        for i, row in enumerate(rows):
            matrix[i, [self._columns[name] for name in row]] = list(map(float, row.values()))
        return matrix

    def _copy(self) -> Self:
        other = copy.copy(self)
        other._parts, other._solved = list(self._parts), Span((), other._preference)
        other._solved.rows, other._inner_point = dict(self._solved.rows), None
        return other

    def narrowed(self, face: list[Tight]) -> Self:
        narrow = self._copy()
        for tight in face:
            if tight.null_vectors:
                narrow._narrow(tight.block, tight.null_vectors)
            narrow._impose([self._numbers[i] for i in tight.rows])
        narrow._compile()
        return narrow

    def fixing(self, equations: list[Vec]) -> Self:
        """With these combinations of the unknowns zero. The key None stands for the number one."""
        fixed = self._copy()
        fixed._impose([{name or self._one: c for name, c in row.items() if c} for row in equations])
        fixed._compile()
        return fixed

    def vanishes(self, combination: Vec) -> bool:
        return combination in self._solved

    def best(self, aim: Vec) -> Callable[[Vec], float]:
        """The value of any combination of the unknowns, where `aim` is greatest.

        It needs room: see `on_its_face`.
        """
        (row,) = self._in_floats([self._solved.remainder(aim)])
        cost = -row[1:] / np.abs(row[1:]).max(initial=np.finfo(float).tiny)
        z = np.append(1, optimum(SDP(cost, self.sdp.blocks), self.backend, OPTIMUM_TOLERANCE).z)
        return lambda combination: float(self._in_floats([self._solved.remainder(combination)])[0] @ z)

    # What the engine asks. With the claim fixed there is no cost, so every point inside is sharp.

    def require_worth_proving(self) -> None:
        """The search for room decides."""

    def affordable_loss(self, z: Array) -> float:
        return math.inf

    def solve_quickly(self) -> Trial | None:
        """There is nearly always a face, so the first attempt would be wasted."""
        return None

    def centred(self, last: Trial | None) -> Self:
        """The roomiest point is central enough, and other coordinates would make the SDP dense."""
        if last is not None:
            raise NoCertificate("unsupported", "a denominator vanishes in the range, or a case changes there")
        return self

    def solve(self, margin: float) -> Trial | None:
        assert self._inner_point is not None, "the face comes first"
        room = self.sdp.room(self._inner_point) if self.sdp.blocks else 1.0  # the equations may decide all
        return Trial(self._inner_point, 0, room, is_sharp=True)

    def rounded(self, trial: Trial) -> Document:
        """Decimals as short as the room allows.

        An error in an entry moves an eigenvalue by no more than itself.
        """
        reach = max((block.order or 1 for block in self.sdp.blocks), default=0)
        reach *= max((np.abs(block.matrix[:, 1:]).sum(axis=1).max() for block in self.sdp.blocks), default=0)
        step = mpq(10) ** math.floor(math.log10(ROUNDING_SHARE * max(trial.room, 1e-16) / max(reach, 1)))
        values = {name: round(mpq(x) / step) * step for name, x in zip(self._free[1:], trial.z, strict=True)}
        values[self._one] = ONE
        values |= {name: -dot(row, values) for name, row in self._solved.rows.items()}
        return self._write(values, self._parts)
