"""Writing the multipliers of an inequality that varies, as the checker reads them."""

from collections import defaultdict
from collections.abc import Iterable

from lmis._builder import Window, signal_name
from lmis._model import ONE, Json, Number, Vec, add, dot, fast, substitute
from lmis._search import written_multipliers
from lmis._theorems.grams import Domain, Part

_WRITTEN_BY_PARTS = ("max ", "min ", "spectrum ")  # the facts whose multipliers are matrices


def _named_rows(window: Window, part: Part) -> tuple[list[Vec], Number]:
    """The rows of a part's source as combinations of named calls, and the factor that this leaves over."""
    kind, _, operator = part.source.fact.partition(" ")
    if kind == "squares":
        return [{signal_name(signal): c for signal, c in row.items()} for row in part.source.rows], ONE
    if kind == "spectrum":  # an index is a call and its size
        return [{call: c / size for (call, size), c in row.items()} for row in part.source.rows], ONE
    A = operator.removesuffix(".T")
    origins = dict(enumerate(pair.origin for pair in window.pairs[A, operator != A]))
    return [substitute(row, origins) for row in part.source.rows], 1 / fast(window.system.map(A).max) ** 2


class Writer:
    """`values` are those of the SDP's unknowns, and `functions` the unknown functions that they make."""

    def __init__(self, domain: Domain, values: Vec, parts: list[Part], functions: Vec) -> None:
        self._domain, self._values, self._parts, self._functions = domain, values, parts, functions

    def _part(self, window: Window, part: Part, weight: Number) -> tuple[Number, list[Vec], list[list[str]]]:
        named, factor = _named_rows(window, part)
        rows = []
        for row in part.gram.rows:
            total: Vec = {}
            for (i, powers), c in row.items():
                total = add(total, c * self._domain.power(powers, part.halves), named[i])
            rows.append(total)
        indices = range(len(rows))
        entries = {place: str(dot(entry, self._values)) for place, entry in part.gram.entries.items()}
        matrix = [[entries[min(i, j), max(i, j)] for j in indices] for i in indices]
        return weight * factor * part.weight, rows, matrix

    def multipliers(
        self, window: Window, weights: dict[str, Number], squares: Iterable[tuple[Number, Vec]] = ()
    ) -> Json:
        """Those of a weighted sum of inequalities, given by their labels; and more `squares` of signals."""
        by_fact = defaultdict(list)
        for weight, row in squares:
            if weight != 0:
                by_fact["squares"].append((weight, [{signal_name(s): c for s, c in row.items()}], [["1"]]))
        for part in self._parts:
            if part.source.label in weights:
                by_fact[part.source.fact].append(self._part(window, part, weights[part.source.label]))
        scalars: Vec = {}
        for key, x in self._functions.items():
            if key and key[0] in weights and not key[1].startswith(_WRITTEN_BY_PARTS):
                scalars = add(scalars, weights[key[0]], {("sum", *key[1:]): x})
        written = written_multipliers(window, "sum", scalars)
        for fact, parts in by_fact.items():
            calls = list(dict.fromkeys(call for _, rows, _ in parts for row in rows for call in row))
            written[fact] = {
                "calls": calls,
                "parts": [
                    {
                        "weight": str(weight),
                        "rows": [[str(row.get(call, 0)) for call in calls] for row in rows],
                        "matrix": matrix,
                    }
                    for weight, rows, matrix in parts
                ],
            }
        return written
