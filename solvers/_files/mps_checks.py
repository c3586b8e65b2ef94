"""Checking the sections of an MPS file, and writing them again in the one dialect that all readers share.

HiGHS passes over what it does not expect, often without a word. So it is given nothing unexpected: free
format, the sections in their usual order, one objective, one entry to a line, and names in brackets.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import quote

from solvers._files.mps_cards import QUADRATIC, Card, Fault, Section, is_number

MAXIMISED = "the objective is to be maximised, but a QP is minimised; negate it, and remove its sense"
_INTEGER = "the problem has integer or semi-continuous variables, so it is not a convex QP"
_BOUNDS_WITH_VALUE = ("UP", "LO", "FX")
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL")
_BOUNDS_BELOW = ("LO", "FX", "FR", "MI")
_INTEGER_BOUNDS = ("BV", "LI", "UI", "SC", "SI")


class _Entry(NamedTuple):
    """A value for the row or column `name`. Its `owner` is a column, or the name of a set of values."""

    line: int
    owner: str
    name: str
    value: float


class _Bound(NamedTuple):
    kind: str
    entry: _Entry


def _bracketed(name: str) -> str:
    """No such name has a space, or can be taken for a keyword."""
    return f"[{quote(name, errors='surrogateescape')}]"


def _sole_word(section: Section) -> str:
    """Of OBJSENSE or OBJNAME, which have it on their own line or on the next."""
    texts = [section.argument, *(card.text for card in section.cards)]
    given = [re.sub(r"\s\$.*", "", text.strip()) for text in texts if text]
    if len(given) != 1:
        raise Fault(section.line, f"opens a section that takes one word, and {len(given)} lines follow")
    return given[0]


def check_sense(sections: dict[str, Section]) -> None:
    title = sections.get("NAME", Section(0))
    if title.cards:
        raise Fault(title.cards[0].line, f"opens the unknown section {title.cards[0].text.split()[0]}")
    if re.search(r"\(\s*MAX\s*\)$", title.argument, re.IGNORECASE):  # as LINDO writes it
        raise ValueError(MAXIMISED)
    if "OBJSENSE" in sections:
        sense = _sole_word(sections["OBJSENSE"])
        if sense.upper() in ("MAX", "MAXIMIZE", "MAXIMISE"):
            raise ValueError(MAXIMISED)
        if sense.upper() not in ("MIN", "MINIMIZE", "MINIMISE"):
            raise Fault(sections["OBJSENSE"].line, f"gives the sense {sense!r}, which is neither MIN nor MAX")


class Checked:
    """The content of the sections, read in the fixed format or in the free. A `Fault` says what is wrong."""

    def __init__(self, sections: dict[str, Section], *, fixed: bool) -> None:
        self._sections, self._fixed = sections, fixed
        self._names: set[str] = set()  # of the rows and columns so far
        self.remarks: list[str] = []  # where readers differ, and the user should know our reading
        self._rows = self._read_rows()
        self._objective = self._find_objective()
        self._columns = self._read_columns()
        self._sides = {name: self._read_sides(name) for name in ("RHS", "RANGES")}
        self._products = self._read_products()
        self._bounds = self._read_bounds()

    def _cards(self, section: str) -> Iterator[tuple[Card, list[str]]]:
        for card in self._sections.get(section, Section(0)).cards:
            yield card, card.fields(fixed=self._fixed, names=self._names)

    def _read_rows(self) -> dict[str, str]:
        """The kind of each row."""
        rows = {}
        for card in self._sections["ROWS"].cards:
            # A row's own name may start with $.
            self._names.update(card.text.split()[1:2])
            fields = card.fields(fixed=self._fixed, names=self._names)
            if len(fields) != 2 or fields[0].upper() not in ("N", "E", "L", "G"):
                raise Fault(card.line, "is no row: it needs N, E, L or G, and a name")
            kind, name = fields
            if name in rows:
                raise Fault(card.line, f"repeats the row {name}")
            rows[name] = kind.upper()
        return rows

    def _find_objective(self) -> str | None:
        free_rows = [name for name, kind in self._rows.items() if kind == "N"]
        if "OBJNAME" not in self._sections:
            return free_rows[0] if free_rows else None
        name = _sole_word(self._sections["OBJNAME"])
        if name not in free_rows:
            raise Fault(self._sections["OBJNAME"].line, f"names the objective {name}, which is no N row")
        return name

    def _entries(self, card: Card, fields: list[str], usual_owner: str | None) -> list[_Entry]:
        """The card's one or two pairs of a name and a number. Their owner comes first, or is left out."""
        if len(fields) in (3, 5):
            owner, *pairs = fields
        elif len(fields) in (2, 4) and usual_owner is not None:
            owner, pairs = usual_owner, fields
        else:
            raise Fault(card.line, "needs a name, and then one or two pairs of a name and a number")
        return [
            _Entry(card.line, owner, name, card.number(number))
            for name, number in zip(pairs[::2], pairs[1::2], strict=True)
        ]

    def _in_use(self, entry: _Entry) -> bool:
        """Whether the entry's row is a constraint or the objective. Any other N row binds nothing."""
        if entry.name not in self._rows:
            raise Fault(entry.line, f"names the row {entry.name}, which is not in ROWS")
        return self._rows[entry.name] != "N" or entry.name == self._objective

    def _read_columns(self) -> dict[str, list[_Entry]]:
        columns: dict[str, list[_Entry]] = {}
        column, integer = None, False
        for card, fields in self._cards("COLUMNS"):
            if "'MARKER'" in card.text.upper():
                integer = "END'" not in card.text.upper().partition("'MARKER'")[2]
                continue
            if integer:
                raise ValueError(_INTEGER)
            # In the fixed format, a blank name continues the column above.
            for entry in self._entries(card, fields, column if self._fixed else None):
                column = entry.owner
                entries = columns.setdefault(column, [])
                if self._in_use(entry):
                    entries.append(entry)
        self._names.update(columns)
        return columns

    def _read_sides(self, section: str) -> list[_Entry]:
        entries = [
            entry for card, fields in self._cards(section) for entry in self._entries(card, fields, "")
        ]
        entries = [entry for entry in entries if self._in_use(entry)]
        _check_one_set(section, entries)
        return entries

    def _read_products(self) -> list[_Entry]:
        """One triangle of the objective's matrix."""
        given = [name for name in self._sections if name in QUADRATIC]
        if not given:
            return []
        kind, *others = given
        section = self._sections[kind]
        if others:
            raise Fault(self._sections[others[0]].line, f"opens {others[0]} beside {kind}; keep one")
        if kind == "QSECTION" and section.argument not in ("", self._objective):
            raise Fault(
                section.line, f"makes the row {section.argument} quadratic; only the objective may be"
            )
        products: dict[tuple[str, str], _Entry] = {}
        for card, fields in self._cards(kind):
            for entry in self._entries(card, fields, None):
                mirrored = kind != "QMATRIX" and (entry.name, entry.owner) in products
                if mirrored or (entry.owner, entry.name) in products:
                    raise Fault(
                        card.line,
                        "repeats an entry; QUADOBJ and QSECTION take one triangle, and QMATRIX both",
                    )
                products[entry.owner, entry.name] = entry
        self._add_quadratic_columns(list(products.values()))
        return _one_triangle(products) if kind == "QMATRIX" else list(products.values())

    def _add_quadratic_columns(self, products: list[_Entry]) -> None:
        """Some writers leave out of COLUMNS a variable that has only a square in the objective."""
        for entry in products:
            if entry.name == entry.owner and entry.name not in self._columns:
                self._columns[entry.name] = []
                self.remarks.append(f"{entry.name} is not in COLUMNS, and is taken as one more variable")
        for entry in products:
            for name in (entry.owner, entry.name):
                if name not in self._columns:
                    raise Fault(entry.line, f"names the variable {name}, which is not in COLUMNS")

    def _read_bounds(self) -> list[_Bound]:
        bounds = [self._bound(card, fields) for card, fields in self._cards("BOUNDS")]
        _check_one_set("BOUNDS", [bound.entry for bound in bounds])
        bounded_below = {entry.name for kind, entry in bounds if kind in _BOUNDS_BELOW}
        for kind, entry in list(bounds):
            if kind == "UP" and entry.value < 0 and entry.name not in bounded_below:
                bounds.append(_Bound("MI", entry))
                self.remarks.append(f"{entry.name} has a negative UP and no LO, so it is unbounded below")
        return bounds

    def _bound(self, card: Card, fields: list[str]) -> _Bound:
        """A card has a kind, perhaps the name of its set, a column, and for some kinds a number."""
        kind, *names = fields
        kind, value = kind.upper(), 0.0
        if kind in _INTEGER_BOUNDS:
            raise ValueError(_INTEGER)
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT_VALUE or not names:
            raise Fault(card.line, "is no bound: it needs UP, LO, FX, FR, MI or PL, and a variable")
        ends_in_column = len(names) <= 2 and names[-1] in self._columns
        if kind in _BOUNDS_WITH_VALUE or (is_number(names[-1]) and not ends_in_column):
            value = card.number(names.pop())
        if len(names) not in (1, 2):
            raise Fault(card.line, "needs the name of its set of bounds, and then one variable")
        column = names.pop()
        if column not in self._columns:
            raise Fault(card.line, f"says that {column} has a bound, but it is not in COLUMNS")
        return _Bound(kind, _Entry(card.line, "".join(names), column, value))

    def lines(self) -> Iterator[str]:
        """The same problem in the plain dialect."""
        names = {name: _bracketed(name) for name in (*self._rows, *self._columns)}
        objective = "objective" if self._objective is None else names[self._objective]
        yield from ("NAME", "ROWS", f" N {objective}")
        yield from (f" {kind} {names[row]}" for row, kind in self._rows.items() if kind != "N")
        yield "COLUMNS"
        for column, entries in self._columns.items():
            yield from (f" {names[column]} {names[entry.name]} {entry.value}" for entry in entries)
            if not entries:
                yield f" {names[column]} {objective} 0"
        for section, entries in self._sides.items():
            yield section
            yield from (f" set {names[entry.name]} {entry.value}" for entry in entries)
        yield "BOUNDS"
        for kind, entry in self._bounds:
            value = entry.value if kind in _BOUNDS_WITH_VALUE else ""
            yield f" {kind} set {names[entry.name]} {value}"
        yield "QUADOBJ"
        yield from (f" {names[entry.owner]} {names[entry.name]} {entry.value}" for entry in self._products)
        yield "ENDATA"


def _check_one_set(section: str, entries: list[_Entry]) -> None:
    """Of several sets, some readers take the first and some take all."""
    named = [entry for entry in entries if entry.owner]
    for entry in named:
        if entry.owner != named[0].owner:
            raise Fault(
                entry.line,
                f"begins a second set in {section}, {entry.owner} after {named[0].owner}; "
                "remove it, or give both one name if they are to hold together",
            )


def _one_triangle(products: dict[tuple[str, str], _Entry]) -> list[_Entry]:
    for (first, second), entry in products.items():
        mirror = products.get((second, first))
        if entry.value != (0 if mirror is None else mirror.value):
            raise Fault(
                entry.line,
                "has no equal entry across the diagonal; QMATRIX takes both triangles, QUADOBJ one",
            )
    return [entry for entry in products.values() if entry.owner <= entry.name]
