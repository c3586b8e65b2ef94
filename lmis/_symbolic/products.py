"""The terms that a person would put in V: inner products of points, of slopes, and of their differences.

A V with few such terms, as |x - x_old|^2, has many when it is written on single signals.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from fractions import Fraction
from itertools import combinations, combinations_with_replacement

from lmis._symbolic.rationals import echelon
from lmis._symbolic.unknowns import (
    Block,
    Document,
    Entries,
    Factor,
    Unknown,
    Values,
    entries_of,
    windows_of_functions,
)
from lmis.checker import Signal, Vector, Window


def _families(window: Window, last: int) -> list[list[Vector]]:
    """Vectors of one kind: the points, the gradients of one oracle, or the images under one map.

    They are those of the steps up to the `last`, and the states that it returns.
    """
    families: dict[Hashable, list[Vector]] = defaultdict(list)
    for signal, vector in window.signals.items():
        point, product = window.points.get(signal), window.products.get(signal)
        if signal.step > last + (not point and not product):
            continue
        if product:
            families[product.map, product.transposed].append(vector)
        elif point and point.u.equals(vector) and not point.x.equals(vector):
            families[point.function].append(vector)
            families["points"].append(point.x)
        else:  # such as an error, whose name says so after a dot
            families[signal.name.partition(".")[2] or "points"].append(vector)
    return list(families.values())


def _factors(window: Window, names: list[str]) -> list[Factor]:
    """Each vector of a family, and then each difference, that these independent signals can express."""
    signals = list(map(Signal.read, names))
    families = _families(window, max((each.step for each in signals), default=0))
    basis = [window.signals[each] for each in signals]
    wanted = [*basis, *(v for family in families for v in family)]
    wanted += [a - b for family in families for a, b in combinations(family, 2)]
    rows = echelon([[v[i] for v in wanted] for i in range(len(window.variables))])
    by_direction: dict[Factor, Factor] = {}
    for j in range(len(wanted)):
        weights = {i: row[j] for i, row in rows.items() if row[j]}
        if weights and max(weights) < len(names):
            factor = tuple((names[i], c) for i, c in weights.items())
            by_direction.setdefault(tuple((name, c / factor[0][1]) for name, c in factor), factor)
    return list(by_direction.values())


def _products(window: Window, owner: int, values: Values) -> Iterator[Unknown]:
    """Those that hold no inner product that the given V lacks, as one between two spaces."""
    own = [each for each in values if each[:3] == ("V", owner, "matrix")]
    names = sorted({name for each in own for ((name, _),) in each.names})
    for factors in combinations_with_replacement(sorted(_factors(window, names)), 2):
        product = Unknown("V", owner, "matrix", factors)
        if product not in values and all(entry in values for entry in entries_of(product)):
            yield product


def further_products(document: Document, values: Values) -> list[Unknown]:
    """Squares come first, and then the products of fewest signals."""
    windows = windows_of_functions(document)
    found = [each for owner, window in enumerate(windows) for each in _products(window, owner, values)]
    found.sort(key=lambda each: (len(set(each.names)), sum(map(len, each.names))))
    return found


def with_products(block: Block, products: list[Unknown]) -> Block:
    """The block with a term for each product, made of the terms of its entries."""
    terms = dict(block.terms)
    for product in products if block.is_remainder else ():
        total: Entries = defaultdict(Fraction)
        for entry, weight in entries_of(product).items():
            for place, c in block.terms.get(entry, {}).items():
                total[place] += weight * c
        if any(total.values()):
            terms[product] = {place: c for place, c in total.items() if c}
    return block._replace(terms=terms)
