"""Reading a printed proof back, with none of the code that wrote it."""

import random
import re
from collections import defaultdict
from fractions import Fraction

_BRACKETS = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_TOKEN = re.compile(rf"[A-Za-z][\w.@]*(?:\[-?\d+\]'*|{_BRACKETS})?|\d[\d.]*(?:e-?\d+)?|\^\d+|\S")


def value(text, values):
    """A printed formula, where each name is a number. An identity of inner products holds if it does so."""
    code, is_open, is_after_value = "", False, False
    for token in _TOKEN.findall(text):
        is_open ^= token == "|"
        opens = token in "<(" or (token == "|" and is_open)
        code += "*" * (is_after_value and (token[0].isalnum() or opens))
        if token[0].isalnum():
            code += f"Fraction('{token}')" if token[0].isdigit() else f"values[{token!r}]"
        else:
            code += {"<": "((", ">": "))", ",": ")*(", "|": "(" if is_open else ")"}.get(token, token)
        is_after_value = token[0].isalnum() or token[0] in "^>)" or (token == "|" and not is_open)
    return eval(code.replace("^", "**"), {"Fraction": Fraction, "values": values})


class Values(defaultdict):
    """A name has its printed definition, or else is any large rational."""

    def __init__(self, defined, free=None):
        super().__init__(None, free or {})
        self.defined, self._chance = defined, random.Random(0)

    def __missing__(self, name):
        is_defined = name in self.defined
        self[name] = value(self.defined[name], self) if is_defined else Fraction(self._chance.getrandbits(60))
        return self[name]


def sections(text):
    """The lines of each part of the proof that has one window, before and after its identities begin."""
    proof = text[text.index("\nProof\n") : text.index("\nConclusion\n")].replace("\n        ", " ")
    proof = re.sub(r"(?<=0)   \(.*|\n      \S.*", "", proof)  # the reasons
    for section in re.split(r"\n(?:Link|Piece|The) ", proof):
        before, _, after = section.partition("Expanding both sides shows that")
        if after:
            yield before, re.findall(r"^    (.*) = (.*)$", after, re.M)


def definitions(before):
    found = re.findall(r"^    (\S+|V\(k \+ 1\)) = (.*?)( >?= 0)?$", before, re.M)
    return {name: text for name, text, _ in found}, {name: sign for name, _, sign in found if sign}


def _add_matrix_facts(before, values):
    """Those that are stated as a sum over the entries of a matrix."""
    for label, pair, lines in re.findall(
        r"(I\d+) >= 0 is the sum of\s+Q\[ij\]\s+(.*?)\s+\([a-zH][^<]*?rows:((?:\n    [wQ]\[[^\n]*)+)",
        before,
        re.S,
    ):
        vectors = re.findall(r"w\[\d+\] = (.*)", lines)
        rows = [list(map(Fraction, row.split(", "))) for row in re.findall(r"Q\[\d+\] = \((.*)\)", lines)]
        values[label] = sum(
            entry * value(_with_arguments(pair, a, b, values), values)
            for a, row in zip(vectors, rows, strict=True)
            for b, entry in zip(vectors, row, strict=True)
        )


def _with_arguments(pair, a, b, values):
    for index, vector in (("i", a), ("j", b)):
        if image := re.search(rf"([\w.]+@)w\[{index}\]", pair):
            applied = _TOKEN.sub(lambda name, A=image[1]: A * ("[" in name[0]) + name[0], vector)
            pair = pair.replace(image[0], f"({applied})")
        pair = pair.replace(f"w[{index}]", f"({vector})")
    return pair


def _terms(side):
    """A sum's terms, each with its sign."""
    terms, depth, is_open = [""], 0, False
    for word in side.split(" "):
        if word in "+-" and not depth and not is_open:
            terms.append("")
        terms[-1] += word + " "
        depth += word.count("(") - word.count(")")
        is_open ^= word.count("|") == 1
    return terms


def assert_exact(text, count, has_formulas=False):
    """Each identity holds, and its right side is squares, gaps and inequalities with the right signs."""
    found = 0
    for before, identities in sections(text):
        defined, signs = definitions(before)
        values = Values(defined)
        _add_matrix_facts(before, values)
        for left, right in identities:
            found += 1
            assert left != "0" and value(left, values) == value(right, values), left
            for term in [] if has_formulas else _terms(right):
                sign, name = re.fullmatch(r"([-+]?) ?(?:\d[\d./e-]* )?(.*?) ?", term).groups()
                assert re.fullmatch(rf"\|[^|]*\|\^2|I\d+|G_[\w.]+{_BRACKETS}|M|epsilon\^2|", name), term
                assert sign != "-" or signs[name] == " = 0"
    assert found == count
