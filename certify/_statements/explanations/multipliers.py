"""The right side of an identity: each multiplier times its fact, and the squares that are left."""

from collections import defaultdict

from certify._statements.explanations.facts import Facts
from certify._statements.explanations.lines import Line, Terms, formula, numeral, prose, total
from certify._statements.explanations.notation import merged
from lmis._model import ONE, Json, Vec, add, fast, substitute
from lmis.checker import Obligation, Signal, number

_LETTERS_OF_A_MATRIX = 200  # that its introduction takes
_MOST_COMPLETED, _SHARE_FOR_COMPLETING = 6, 0.5  # vectors; and of the letters that the parts take in the file
_COMPLETED = (
    "The checker has shown that the squares below add up to a semidefinite form throughout. So no weight of "
    "one is negative; and where one divides by zero, the inequality holds by continuity."
)
_MOST_SPELLED_OUT = 4  # rows: the squares of a larger matrix have far longer numbers than it has


class Multipliers(Facts):
    """A matrix of multipliers that varies is a sum of parts, each a constant matrix between varying rows."""

    def _arguments(self, key: str, calls: list[str], w: str) -> tuple[list[Vec], str, str]:
        """The vectors that a matrix of multipliers combines, what it weighs of two of them, and why."""
        window, vec, symbols = self.notation.window, self.notation.marks.vec, self.notation.symbols
        (kind, _, A), signals = key.partition(" "), list(map(Signal.read, calls))
        a, b = f"{w}[{symbols['i']}]", f"{w}[{symbols['j']}]"
        if kind == "squares":
            return [vec(window.signals[s]) for s in signals], f"<{a}, {b}>", "a sum of squares"
        if kind == "spectrum":
            points, H = [window.points[s] for s in signals], symbols["H"]
            (f, _), cls, arguments = points[0].function, points[0].cls, [vec(p.x) for p in points]
            if cls.is_skew:
                pair = total(
                    [(self.notation.number(cls.L) ** 2, f"<{a}, {b}>"), (-ONE, f"<{H}@{a}, {H}@{b}>")]
                )
                return arguments, pair, f"${H}$ is the matrix of ${f}$"
            m, inverse_L = map(self.notation.number, (cls.m, cls.inverse_L))
            sides = [(ONE, f"{H}@{a}"), (-m, a)], [(ONE, b), (-inverse_L, f"{H}@{b}")]
            return arguments, f"<{total(sides[0])}, {total(sides[1])}>", f"${H}$ is the Hessian of ${f}$"
        low, high = map(self.notation.number, window.classes.maps[A.removesuffix(".T")])
        before, after = f"<{a}, {b}>", f"<{A}@{a}, {A}@{b}>"
        pair = total([(high, before), (-ONE, after)] if kind == "max" else [(ONE, after), (-low, before)])
        return [vec(window.products[s].input) for s in signals], pair, f"the singular values of ${A}$"

    def _rows(self, part: Json, arguments: list[Vec]) -> list[Vec]:
        by_index = dict(enumerate(arguments))
        return [substitute(dict(enumerate(map(self.notation.number, row))), by_index) for row in part["rows"]]

    def _part(self, key: str, calls: list[str], part: Json) -> Terms:
        """Squares are spelled out, unless their numbers are longer than those of the matrix."""
        notation, symbols = self.notation, self.notation.symbols
        w, Q, i, j = (symbols[usual] for usual in "wQij")
        arguments, pair, reason = self._arguments(key, calls, w)
        rows = self._rows(part, arguments)
        G, weight = (
            [[number(entry) for entry in row] for row in part["matrix"]],
            notation.number(part["weight"]),
        )
        lines = [formula(f"{w}[{n}] = {notation.factored(row)}") for n, row in enumerate(rows, 1)]
        lines += [formula(f"{Q}[{n}] = ({', '.join(map(numeral, row))})") for n, row in enumerate(G, 1)]
        statement = " ".join(line.text for line in lines)
        if key == "squares" and len(rows) <= _MOST_SPELLED_OUT:
            squares = notation.squares_of(G, rows, weight)
            if len(total(squares)) <= len(statement) + _LETTERS_OF_A_MATRIX:
                return squares
        elif len(rows) == 1 and len(calls) == 1 and G[0][0] > 0:
            size = notation.number(part["rows"][0][0])
            return self.term(
                key, weight * size**2 * fast(G[0][0]), {"calls": calls, "matrix": [["1"]]}, calls
            )
        label, is_new = self.label(f"{key} {statement}")
        if is_new:
            weighed = pair if pair.count("<") == 1 and pair[0] == "<" else f"({pair})"
            words = f"${label} >= 0$ is the sum of ${Q}[{i}{j}] {weighed}$ ({reason}),"
            self.lines += [
                prose(words, f"for these vectors and the semidefinite ${Q}$ with these rows:"),
                *lines,
            ]
        return [(weight, label)]

    def _completed(self, multiplier: Json) -> Terms:
        """The parts' sum as the fewest squares, whose weights are formulas. Empty if that is no shorter."""
        notation, parts = self.notation, multiplier["parts"]
        if len(notation.marks.free) > _MOST_COMPLETED or all(len(part["rows"]) <= 2 for part in parts):
            return []
        signals = [notation.window.signals[Signal.read(call)] for call in multiplier["calls"]]
        matrix: dict[int, Vec] = defaultdict(dict)
        for part in parts:
            rows = dict(enumerate(self._rows(part, list(map(notation.marks.vec, signals)))))
            for row, weights in zip(rows.values(), part["matrix"], strict=True):
                other = substitute(dict(enumerate(map(notation.number, weights))), rows)
                for i, c in row.items():
                    matrix[i] = add(matrix[i], notation.number(part["weight"]) * c, other)
        squares: Terms = []
        while left := [i for i, row in matrix.items() if row]:
            row = matrix[pivot := min(left, key=lambda i: len(str(matrix[i])))]
            if len(total(squares)) + len(str(row)) > len(str(parts)):
                return []
            squares += notation.product(1 / row[pivot], row, row)
            matrix = {i: add(each, -row.get(i, 0) / row[pivot], row) for i, each in matrix.items()}
        if len(total(squares)) > len(str(parts)) * _SHARE_FOR_COMPLETING:
            return []
        self.remarks = [prose(_COMPLETED)]
        return squares

    def _right_side(self, obligation: Obligation) -> Terms:
        """The goal as a sum of terms that are nonnegative."""
        terms: Terms = []
        for key, multiplier in obligation.multipliers.items():
            if not isinstance(multiplier, dict):
                terms += self.term(key, self.notation.number(multiplier))
            elif "parts" in multiplier and key == "squares" and (squares := self._completed(multiplier)):
                terms += squares
            elif "parts" in multiplier:
                terms += [
                    term
                    for part in multiplier["parts"]
                    for term in self._part(key, multiplier["calls"], part)
                ]
            elif key == "squares":
                vectors = [
                    self.notation.marks.vec(obligation.window.signals[Signal.read(c)])
                    for c in multiplier["calls"]
                ]
                terms += self.notation.squares_of(
                    [list(map(number, row)) for row in multiplier["matrix"]], vectors
                )
            else:
                terms += self.weighted({key: multiplier})
        return merged(terms + self.notation.squares(obligation.remainder()))

    def identity(self, left: Terms, obligation: Obligation) -> Line:
        return formula(f"{total(left)} = {total(self._right_side(obligation))}")
