"""A claim's steps in their author's own names, where the certificate says v1 and v2.

The names come from `let` lines that nothing uses. Each is a definition that the checker has read, so a name
can only stand for its own formula. One that could pass for a symbol of ours is not used.
"""

import ast
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from certify._statements.claims import Claim, Conditions, Line, Program, StepsBound, SublinearRate, Words
from certify._statements.reading import read_claim, read_line
from certify._statements.theorems import RegionRate
from lmis._model import Json, formulas_of, numbered, split_names

_NOT_OWN = re.compile(r"v\d+_*|rho2|x_opt|inf|sqrt|float|u_.|.*_(0|start)")  # the tracer's names, and ours
_ANSWERS = {"grad": "g", "subgrad": "g", "map": "w", "let": "w"}  # the letter of one with no name; else p
C = TypeVar("C", bound=Claim)


def _tree(formula: str) -> ast.expr:
    return ast.parse(formula, mode="eval").body


class Wording:
    """One program. `names` has what each line is called, and `points` each named combination's formula."""

    def __init__(self, written: Json, claim: Claim, taken: Collection[str], is_step: bool) -> None:
        self.written, lets = split_names(written)
        self._claim, self._taken, self._is_step = claim, set(taken), is_step
        self.lines = {line["name"]: line for line in self.written["lines"]}
        self.names: dict[str, str] = {}
        self._combinations: dict[str, tuple[str, str]] = {}  # by their trees
        for name, text in [*lets.items(), *((name, name) for name in self.lines)]:
            if not _NOT_OWN.fullmatch(name) and name not in self._taken and re.fullmatch(r"\w+", name):
                if text in self.lines:
                    self.names.setdefault(text, name)
                elif not isinstance(tree := _tree(text), ast.Name):
                    self._combinations.setdefault(ast.dump(tree), (name, text))
        self.own = set(self.names)
        self._taken |= {*lets, *self.names.values()}
        self.points = {self.names[name]: name for name in self.own if self.lines[name]["call"] == "let"}
        self._uses = Counter(re.findall(r"\w+", " ".join(formulas_of(self.written))))
        self._texts: dict[str, str] = {}  # what stands for each line in later formulas
        self._records: list[Line] = []
        for line in self.lines.values():
            self._add(line)
        returned = tuple(map(self._rewritten, self.written["next"]))
        constants = tuple(self.written.get("constants", ()))
        self.program = Program(tuple(self.written["states"]), constants, tuple(self._records), returned)

    def _named_parts(self, node: ast.AST) -> Iterator[tuple[ast.expr, str]]:
        """The largest parts of a formula that have names, from the left."""
        if isinstance(node, ast.expr) and (found := self._combinations.pop(key := ast.dump(node), None)):
            name, text = found
            if name not in self.points:
                self.points[name] = text
                self._records.append(read_line({"name": name, "call": "let", "input": self._rewritten(text)}))
            self._combinations[key] = found
            yield node, name
        else:
            for child in ast.iter_child_nodes(node):
                yield from self._named_parts(child)

    def _rewritten(self, formula: str) -> str:
        text = formula.encode()  # a tree counts its places in bytes
        for node, name in reversed(list(self._named_parts(_tree(formula)))):
            text = text[: node.col_offset] + b"{%s}" % name.encode() + text[node.end_col_offset :]
        marked = re.sub(r"\((\{\w+\})\)|/1\b", r"\1", text.decode())  # no brackets round a name, and no /1
        return re.sub(r"\{(\w+)\}|\w+", lambda word: word[1] or self._texts.get(word[0], word[0]), marked)

    def _is_exact(self, line: Json) -> bool:
        """Whether it has one answer, with no error."""
        is_noisy = "relative" in self._claim.classes[line["of"]].constants
        is_inexact = line["of"] in getattr(self._claim, "inexact", ())
        return line["call"] in ("prox", "grad", "map") and not is_noisy and not is_inexact

    def _is_inlined(self, line: Json, argument: str) -> bool:
        """Whether a call with no name reads best where it is used, as in x - t*f.grad(x)."""
        if line["name"] in self.own or line["call"] == "let" or not self._is_exact(line):
            return False
        is_used_once = self._uses[line["name"]] == 1
        if line["call"] == "prox":
            return self._is_step and is_used_once and line["name"] in self.written["next"]
        is_plain = line["call"] == "map" or not (line.get("dual") or "image" in line)
        return is_plain and (argument.isidentifier() or (is_used_once and line["call"] == "map"))

    def _new_name(self, line: Json) -> str:
        states = zip(self.written["states"], self.written["next"], strict=False) if self._is_step else ()
        usual = f"{_ANSWERS.get(line['call'], 'p')}_{line['of']}" if "of" in line else _ANSWERS["let"]
        name = numbered(next((f"{s}_next" for s, text in states if text == line["name"]), usual), self._taken)
        self._taken.add(name)
        return name

    def _add(self, line: Json) -> None:
        old, rewritten = line["name"], {"input": self._rewritten(line["input"])}
        name = self.names[old] = self.names.get(old) or self._new_name(line)
        directions = (
            {"directions": list(map(self._rewritten, line["directions"]))} if "directions" in line else {}
        )
        record = read_line(line | rewritten | directions | {"name": name})
        if line["call"] == "grad" and record.is_plain and self._claim.classes[line["of"]].kind == "operator":
            record = replace(record, text=f"{name} = {line['of']}({rewritten['input']})")
        self._texts[old] = name
        if self._is_inlined(line, rewritten["input"]):
            self._texts[old] = record.text.partition(" = ")[2]
            record = replace(record, text=self._texts[old], is_listed=False)
        self._records.append(record)


@dataclass(frozen=True)
class Worded:
    """A claim with its programs reworded, and the wording of each."""

    claim: Claim
    iterations: list[Wording]
    start: Wording | None
    output: Wording | None


def _relabelled(stated: Conditions, wanted: Mapping[str, str]) -> Conditions:
    """The vectors that are assumed to exist may have any labels, if those differ."""
    labels = {name: wanted.get(name, name) for name in stated.vectors}
    if len(set(labels.values())) < len(labels):
        return stated

    def word(text: str) -> str:
        *maps, base = text.split(" ")
        return " ".join([*maps, labels[base]])

    def words(vector: Words) -> Words:
        return {word(text): c for text, c in vector.items()}

    return Conditions(
        tuple(labels.values()),
        {name: words(vector) for name, vector in stated.values.items()},
        tuple(replace(each, x=words(each.x), u=words(each.u)) for each in stated.subgradients),
        {word(text): words(vector) for text, vector in stated.equations.items()},
    )


def _reworded(claim: C, steps: list[Wording]) -> C:
    claim = replace(claim, iterations=tuple(each.program for each in steps))
    if isinstance(claim.fixed_point, Conditions):
        claim = replace(claim, fixed_point=_relabelled(claim.fixed_point, steps[0].names))
    if isinstance(claim, RegionRate):
        return replace(claim, rate=_reworded(claim.rate, steps))
    if isinstance(claim, SublinearRate):
        names = steps[0].names
        points = {f: names[call] for f, call in claim.points.items()}
        return replace(claim, point=claim.point and names[claim.point], points=points)
    if isinstance(claim, StepsBound) and claim.point:
        return replace(claim, point=steps[claim.schedule[-1].iteration].names.get(claim.point, claim.point))
    return claim


def worded(written: Json) -> Worded:
    claim = read_claim(written)
    taken = claim.names - {line.name for program in claim.programs for line in program.lines}
    taken |= {name for each in claim.programs for name in (*each.states, *each.constants)}
    taken |= {
        *claim.params,
        *claim.classes,
        *(name for step in getattr(claim, "schedule", ()) for name in step.numbers),
    }
    taken |= {getattr(claim, "counter", "")}
    programs = written["iterations"] if "iterations" in written else [written["iteration"]]
    steps = [Wording(each, claim, taken, is_step=True) for each in programs]
    start, output = (
        Wording(written[key], claim, taken, is_step=False) if key in written else None
        for key in ("start", "output")
    )
    claim = _reworded(claim, steps)
    if isinstance(claim, StepsBound) and start:
        claim = replace(claim, start=start.program, output=output.program if output else None)
    return Worded(claim, steps, start, output)
