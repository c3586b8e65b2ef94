"""Claims and instances in plain words."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from lmis._model import describe, describe_line, directed_float, rounded, show
from lmis.checker import number


def safe_digits(value: Fraction, direction: int) -> str:
    """Nine digits, rounded so that the claim only weakens; more if a rate below one would read as one."""
    short = rounded(value, 9, direction)
    return repr(directed_float(value, direction)) if short == 1 != value else f"{float(short):.9g}"


def _shown(text: str) -> str:
    value = None if text == "inf" else number(text)
    return show(value) if value is not None and len(text) < 250 else text


def _class(name: str, spec: Mapping[str, str]) -> str:
    shown = {key: _shown(text) for key, text in spec.items()}
    if "m" in spec:
        return f"{name} in F({shown['m']}, {shown['L']})"
    if "max" in spec:
        return f"{shown['min']}^2 I <= {name} {name}' <= {shown['max']}^2 I"
    known = [f"{shown[key]}-{word}" for key, word in _PROPERTIES.items() if shown[key] != _VACUOUS[key]]
    return f"{name} {', '.join(known if shown['monotone'] != '0' else ['monotone', *known])}"


_VACUOUS = {"monotone": "0", "lipschitz": "inf", "cocoercive": "0"}
_PROPERTIES = {"monotone": "strongly monotone", "lipschitz": "Lipschitz", "cocoercive": "cocoercive"}


def assumptions(claim: Mapping[str, Any]) -> list[str]:
    exists = "a solution exists" if "solution" in claim else "a fixed point exists"
    params = ", ".join(f"{name} = {_shown(text)}" for name, text in claim["params"].items())
    classes = "; ".join(_class(name, spec) for name, spec in claim["classes"].items())
    return [f"with {params}"] * bool(params) + [f"for all {classes or 'starts'}, provided that {exists}"]


def guarantee(claim: Mapping[str, Any]) -> list[str]:
    states = claim["iteration"]["states"]
    s = states[0] if len(states) == 1 else "s"
    where = "" if len(states) == 1 else f", where s = ({', '.join(states)})"
    first = f"|{s}_0 - {s}*|^2"
    if claim["measure"] == "distance":
        rho2, C = safe_digits(number(claim["rho2"]), 1), number(claim["C"])
        factor = "" if C == 1 else f"{safe_digits(C, 1)} * "
        return [
            f"The distance to the fixed point shrinks linearly, with rho2 = {rho2}:",
            f"  |{s}_k - {s}*|^2 <= {factor}{rho2}^k {first}{where}",
        ]
    theta = safe_digits(number(claim["theta"]), -1)
    if claim["measure"] == "objective":
        line = next(line for line in claim["iteration"]["lines"] if line["name"] == claim["point"])
        definition = f"p is the point at which {describe_line(line)} finds a subgradient of {line['of']}"
        subject, quantity = "objective gap", "F(p_i) - F*"
    else:
        scale = "" if claim["residual_scale"] == "1" else f" / ({claim['residual_scale']})"
        definition = f"r = |{s}+ - {s}|{scale}"
        subject, quantity = "squared residual", "r_i^2"
    return [
        f"The least {subject} so far falls as 1/k, with theta = {theta}:",
        f"  min over i < k of {quantity} <= {first} / ({theta} k){where}",
        f"  {'and' if where else 'where'} {definition}",
    ]


def iteration_lines(claim: Mapping[str, Any]) -> list[str]:
    lines = ["The iteration:", *(f"  {line}" for line in describe(claim["iteration"]))]
    if "solution" in claim:
        terms = claim["solution"]["terms"]
        problem = " + ".join(f"{f}({A or ''}x)" for f, A in terms.items())
        lines.append(f"The fixed point, from a solution x_opt of {problem} with subgradients u:")
        for state, formula in claim["solution"]["fixed_point"].items():
            words = [(c, *word.rpartition(" ")[::2]) for word, c in formula.items()]
            parts = [
                " ".join(filter(None, [c if c != "1" else "", maps, "x_opt" if base == "*" else f"u_{base}"]))
                for c, maps, base in words
            ]
            lines.append(f"  {state}* = {' + '.join(parts) or 0}")
    return lines


def matrix_lines(matrices: Mapping[str, Any]) -> list[str]:
    def rows(matrix: Any) -> str:
        return ", ".join(
            "[" + ", ".join(f"{entry + 0:.7g}" for entry in row) + "]" for row in np.atleast_2d(matrix)
        )

    return [f"  {name}: [{rows(matrix)}]" for name, matrix in matrices.items()]
