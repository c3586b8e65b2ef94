"""An explanation's lines as plain text, as a LaTeX document, and as Markdown for notebooks."""

import re
import textwrap
from collections.abc import Callable, Iterable

from certify._io import unmistakable
from certify._statements.explanations.lines import Line
from certify._statements.explanations.typesetting import Typesetter, escaped

_WIDTH = 100
_GLUE = "\0"  # a space at which no line is broken
_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\usepackage[hmargin=20mm,vmargin=18mm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{3pt}
\raggedright
% A formula is set as a paragraph, so that a long one breaks across lines and pages.
\newcommand{\formula}[1]{{\leftskip=4em\parindent=-2em\lineskiplimit=1pt\lineskip=2pt\relax#1\par}}
\begin{document}"""


def _wrapped(text: str, first: str, later: str) -> str:
    lines = textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(lines).replace(_GLUE, " ")


def _glued(term: str) -> str:
    """Keep a short term on one line, and break a long one only before a sign."""
    return re.sub(r"(?<!^) " if len(term) < _WIDTH - 20 else r"(?<!\d,) (?![-+=] |[<>]= [^0])", _GLUE, term)


def as_text(lines: Iterable[Line]) -> str:
    parts = []
    for kind, text, note in lines:
        text, note = unmistakable(text), unmistakable(note).replace("$", "")
        if kind == "formula":  # it is broken only before a sign, and goes on with a deeper indent
            glued = "".join(map(_glued, _terms(text, least=0)))
            parts.append(_wrapped(glued, " " * 4, " " * 8))
            if note and len(beside := f"{parts[-1]}   ({note})") <= _WIDTH:
                parts[-1] = beside
            elif note:
                parts.append(_wrapped(f"({note})", " " * 6, " " * 6))
        elif kind == "prose":
            parts.append(_wrapped(_mixed(text, str, _glued), "  ", "  "))
        else:
            parts.append(f"\n{text}" if kind == "heading" else text)
    return "\n".join(parts)


def _mixed(text: str, words: Callable[[str], str], math: Callable[[str], str]) -> str:
    parts = enumerate(text.split("$"))
    return "".join(math(part) if i % 2 else words(part) for i, part in parts)


def _terms(text: str, least: int) -> list[str]:
    """A formula, cut before the signs outside brackets and norms, once a piece has `least` letters."""
    terms, depth, is_open = [""], 0, False
    for token in re.findall(r" [<>]?= | [-+] |.", text):
        depth += (token in "(<") - (token in ")>")
        is_open ^= token == "|"
        if token in (" + ", " - ") and not depth and not is_open and len(terms[-1]) > least:
            terms.append("")
        terms[-1] += token
    return terms


def _formula(text: str, typesetter: Typesetter) -> str:
    """Several short pieces of mathematics, as a browser breaks lines only between them."""
    first, *others = map(typesetter.math, _terms(text, least=40))
    return "\n".join([f"${first}$", *(f"${{}} {term}$" for term in others)])


def as_latex(lines: Iterable[Line], typesetter: Typesetter) -> str:
    def words(text: str) -> str:
        parts = enumerate(text.split("`"))
        return "".join(rf"\texttt{{{escaped(part)}}}" if i % 2 else escaped(part) for i, part in parts)

    parts = [_PREAMBLE]
    for kind, text, note in lines:
        if kind == "formula":
            reason = f"\n\\quad({_mixed(note, words, typesetter.inline)})" if note else ""
            written = _formula(text, typesetter)
            if "<" not in text:  # a matrix's row may be long
                written = written.replace(" , ", r" ,\allowbreak ")
            parts.append(rf"\formula{{{written}{reason}}}")
        elif kind == "prose":
            parts.append(_mixed(text, words, typesetter.inline))
        else:
            command = "subsubsection" if kind == "heading" else "subsection"
            parts.append(rf"\{command}*{{{escaped(text)}}}")
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def as_markdown(lines: Iterable[Line], typesetter: Typesetter) -> str:
    def words(text: str) -> str:
        return re.sub(r"[\\*_<>\[\]|&~#]", lambda found: f"&#{ord(found[0])};", unmistakable(text))

    parts = []
    for kind, text, note in lines:
        if kind == "formula":
            reason = f" &emsp;({_mixed(note, words, typesetter.inline)})" if note else ""
            parts.append(f"&emsp; {_formula(text, typesetter)}{reason}")
        elif kind == "prose":
            parts.append(_mixed(text, words, typesetter.inline))
        elif kind == "heading":
            parts.append(f"#### {text}")
        else:  # in a code block, neither Markdown nor MathJax reads the label
            parts.append(f"    {unmistakable(text)}")
    return "\n\n".join(parts)
