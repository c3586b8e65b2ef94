"""From plain-text mathematics and prose to TeX. Nothing that a user named can become a command."""

import re
import unicodedata
from collections.abc import Collection

from certify._io import unmistakable

_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi psi omega"
_WORDS = {word: f"\\{word}" for word in _GREEK.split()} | {"lam": r"\lambda", "rho2": r"\rho^2"}
_SIGNS = {
    "<=": r"\le",
    ">=": r"\ge",
    " < ": "<",
    "<": r"\langle",
    ">": r"\rangle",
    "...": r"\dots",
    " @ ": r"\,",
}
_SIGNS |= {" in ": r"\in", ", inf)": r",\infty)", "'": r"{}^\top", "x_opt": r"x_{\mathrm{opt}}"}
_IN_PROSE = {c: f"\\{c}" for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "-": "-{}",
    '"': "''",
    "`": "{`}",
}
_NAME = r"(?:[^\W\d]|\\)[\w\\]*"  # a backslash starts an escaped letter
_BRACKETS = r"\((?:[^()|]|\((?:[^()|]|\([^()|]*\))*\))*\)"
_FACTOR = rf"(?:[\w.]+|{_BRACKETS})(?:\^\d+)?"
_TOKEN = re.compile(
    rf"(?<![\w\]])\((?P<top>{_FACTOR}(?: {_FACTOR})*)/(?P<bottom>{_FACTOR})\)(?!\^)|"
    rf"sqrt(?P<root>{_BRACKETS})|"
    + "|".join(map(re.escape, _SIGNS)).replace("x_opt", r"x_opt\b")
    + rf"|(?P<name>{_NAME}(?:[.@]{_NAME})*)(?:\[(?P<step>-?\w+(?:[-+]1)?)\](?P<prime>'+)?)?"
    + r"|(?P<number>\d+(?:\.\d+)?(?:e-?\d+)?(?:/\d+)?)|."
)
_CALL = re.compile(
    rf"(\S+) = ({_NAME}(?:\.(?:image|augmented)\(.*\))?)(\.conj)?\.(prox|grad)\(([^,]*)(?:, (.*))?\)"
)
_LONG = 45  # digits, beyond which a number may be broken across lines


def _letter(c: str) -> str:
    """One of the Greek letters that `unmistakable` lets through."""
    return "\\" + unicodedata.name(c).split()[-1].lower().replace("lamda", "lambda")


def escaped(text: str) -> str:
    return "".join(_IN_PROSE.get(c, c) if c.isascii() else f"${_letter(c)}$" for c in unmistakable(text))


def _number(text: str) -> str:
    top, _, bottom = text.partition("/")
    if max(len(top), len(bottom)) <= _LONG and bottom:
        return rf"\frac{{{top}}}{{{bottom}}}"
    written = re.sub(r"e(-?\d+)", r"\\cdot 10^{\1}", text)
    if len(text) > _LONG:
        written = re.sub(r"\d{10}", r"\g<0>\\allowbreak ", written)
    return f"({written})" if bottom else written


class Typesetter:
    def __init__(self, operators: Collection[str], spells_greek: bool) -> None:
        """`operators` are the oracles that are not functions. With `spells_greek`, `alpha` stays a word."""
        self._operators, self._words = set(map(unmistakable, operators)), {} if spells_greek else _WORDS
        self._stems = self._words.keys() - {"lambda", "rho2"}  # that take subscripts, and look like no other

    def _name(self, name: str) -> str:
        if "@" in name:
            return "(" + r"\,".join(map(self._name, name.split("@"))) + ")"
        if name.endswith(".T"):
            return rf"{self._name(name[:-2])}^\top"
        if name.endswith(".grad") and name.count(".") == 1:
            return rf"\nabla {self._name(name.removesuffix('.grad'))}"
        if name in self._words:
            return self._words[name]
        if numbered := re.fullmatch(r"([A-Za-z])(\d*)", name):
            letter, digits = numbered.groups()
            return f"{letter}_{{{digits}}}" if digits else letter
        head, _, tail = name.partition("_")
        if re.fullmatch(r"[A-Za-z]+\d*", tail) and (re.fullmatch("[A-Za-z]", head) or head in self._stems):
            return rf"{self._name(head)}_{{\mathrm{{{tail}}}}}"
        special = {"_": r"\_", "\\": r"\backslash "}
        letters = "".join(special.get(c, c) if c.isascii() else _letter(c) + " " for c in name)
        return rf"\mathit{{{letters}}}"

    def _call(self, name: str, oracle: str, dual: str, kind: str, argument: str, step: str) -> str:
        is_operator = oracle.partition(".")[0] in self._operators
        f = self.math(oracle) if not dual else f"{{{self.math(oracle)}}}^{{{'-1' if is_operator else '*'}}}"
        if kind == "prox":
            size = self.math(step if re.fullmatch(_NAME, step) else f"({step})")
            f = ("J" if is_operator else r"\operatorname{prox}") + rf"_{{{size}\,{f}}}"
        elif not is_operator:
            f = rf"\nabla {f}"
        return f"{self.math(name)} = {f}({self.math(argument)})"

    def _inside(self, text: str) -> str:
        return self.math(text[1:-1] if re.fullmatch(_BRACKETS, text) else text)

    def inline(self, text: str) -> str:
        return f"${self.math(text)}$"

    def math(self, text: str) -> str:
        text = unmistakable(text)
        if call := _CALL.fullmatch(text):
            return self._call(*call.groups(""))
        parts: list[str] = []
        is_open = False
        for token in _TOKEN.finditer(text):
            word, before, after = token[0], text[: token.start()], text[token.end() : token.end() + 2]
            if token["top"] and len(word) > 2 * _LONG:  # a fraction cannot be broken across lines
                word = f"({self.math(token['top'])}/{self.math(token['bottom'])})"
            elif token["top"]:
                word = rf"\frac{{{self._inside(token['top'])}}}{{{self._inside(token['bottom'])}}}"
            elif token["root"]:
                is_ours = "sqrt" not in self._operators
                word = (
                    rf"\sqrt{{{self._inside(token['root'])}}}"
                    if is_ours
                    else self._name("sqrt") + self.math(token["root"])
                )
            elif token["name"]:
                word = self._name(token["name"])
                if token["step"]:
                    word = f"{{{word}}}" if "^" in word else word
                    prime = r"\prime" * len(token["prime"] or "")
                    word += f"^{{({token['step']}){prime}}}"
            elif token["number"]:
                if before.endswith("^"):  # a power, which a fraction bar may follow
                    word = re.sub(r"^\d+", r"{\g<0>}", word)
                elif not before.rstrip().endswith("/"):
                    word = _number(word)
            elif word == "|":
                word, is_open = r"\rVert" if is_open else r"\lVert", not is_open
            elif word == "*":
                word = r"\cdot" if re.match(r"[\w(\\]|-\S", after) else r"{}^\star"
            elif word == "+" and before[-1:].strip() and after[:1] in " ":
                word = "{}^+"
            elif word == " ":
                word = r"\," if re.search(r"\w$", before[-1:]) and re.match(r"[\w\\]", after) else ""
            elif word == "^" and "^" in parts[-1]:  # a power of rho^2, or of a vector that has a step
                parts[-1] = f"({parts[-1]})"
            else:
                word = _SIGNS.get(word) or (word if word in "+-/=^(),[]." else rf"\text{{{escaped(word)}}}")
            parts.append(word)
        return " ".join(filter(None, parts))
