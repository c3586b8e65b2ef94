"""What a claim assumes, in words. Mathematics stands between dollar signs."""

from collections.abc import Collection, Mapping
from fractions import Fraction

from certify._statements.claims import Claim, Conditions, Solution, StatedClass, Subgradient, Words
from certify._statements.digits import Formula
from certify._statements.styles import Style, Symbols

_OPERATOR_PROPERTIES = {
    "monotone": "strongly monotone",
    "lipschitz": "Lipschitz",
    "cocoercive": "cocoercive",
    "cohypomonotone": "cohypomonotone",
}
_FUNCTION_PROPERTIES = {
    "lipschitz": "${}$-Lipschitz",
    "pl": "with pl = ${}$",
    "qg": "with qg = ${}$",
    "rsi": "with rsi = ${}$",
    "qg_upper": "with qg_upper = ${}$",
}
_GROWTH = {
    "pl": "pl is the Polyak-Lojasiewicz constant: $|{f}.grad(x)|^2 >= 2 pl ({f}(x) - {f}*)$.",
    "qg": "qg is the quadratic growth from the one minimiser: ${f}(x) - {f}* >= qg |x - x_opt|^2 / 2$.",
    "rsi": "rsi is the restricted secant constant: $<u, x - x_opt> >= rsi |x - x_opt|^2$ for each "
    "subgradient $u$ at $x$ and the one minimiser.",
    "qg_upper": "qg_upper says that ${f}$ has minimisers, and limits the growth from each: "
    "${f}(x) - {f}* <= qg_upper |x - x_opt|^2 / 2$.",
}
_CALLS = {
    "subgrad": "${}.subgrad$ may return any subgradient.",
    "lmo": "${}.lmo(v)$ may return any point of the set at which the inner product with $v$ is least.",
    "line_search": "${}.line_search$ may return any minimiser over its point plus its directions' span.",
}


def _function(name: str, cls: StatedClass, shown: Mapping[str, str]) -> str:
    if "indicator" in cls.flags:
        words = f"closed convex sets ${name}$"
        return f"{words} of diameter at most ${shown['diameter']}$" if "diameter" in shown else words
    words = f"${name} in F({shown['m']}, {shown.get('L', 'inf')})$"
    if "quadratic" in cls.flags:
        words = f"quadratic {words}"
    further = [text.format(shown[key]) for key, text in _FUNCTION_PROPERTIES.items() if key in shown]
    return ", ".join([words, *further])


def _operator(name: str, cls: StatedClass, shown: Mapping[str, str]) -> str:
    # A constant of zero says nothing, except that a 0-Lipschitz operator is constant.
    stated = [key for key, value in cls.constants.items() if value != 0 or key == "lipschitz"]
    known = [f"${shown[key]}$-{word}" for key, word in _OPERATOR_PROPERTIES.items() if key in stated]
    if "skew" in cls.flags:
        known.insert(0, "linear and skew")
    elif "monotone" not in stated and "cohypomonotone" not in stated:
        known.insert(0, "monotone")
    return f"${name}$ {', '.join(known)}"


def _map(name: str, cls: StatedClass, shown: Mapping[str, str]) -> str:
    low, high = cls.constants["min"], cls.constants["max"]
    if low == high:
        return f"${name} {name}' = I$" if high == 1 else f"${name} {name}' = ({shown['max']})^2 I$"
    words = f"$|{name}| <= {shown['max']}$"
    return f"{words} with $|{name}'u| >= {shown['min']} |u|$" if low != 0 else words


def class_in_words(name: str, cls: StatedClass, style: Style) -> str:
    shown = {key: style.given(value) for key, value in cls.constants.items()}
    return {"function": _function, "operator": _operator, "map": _map}[cls.kind](name, cls, shown)


def vector_in_words(vector: Words, names: Mapping[str, str]) -> str:
    """`names` says how to write the vector that ends each word."""
    parts = []
    for word, weight in vector.items():
        *maps, base = word.split(" ")
        factor = "" if weight == 1 else "-" if weight == -1 else f"{weight} "
        parts.append(factor + " ".join([*maps, names[base]]))
    return " + ".join(parts).replace("+ -", "- ") or "0"


def solution_names(claim: Claim, solution: Solution) -> dict[str, str]:
    """How to write the vectors of which a solution's words are made."""
    symbols = Symbols(claim.names)
    return {"*": symbols["x_opt"], **{f: symbols[f"u_{f}"] for f in solution.terms}}


def _subgradient(claim: Claim, each: Subgradient, names: Mapping[str, str]) -> str:
    function = f"{each.of}.image({each.image})" if each.image else each.of
    x, cls = vector_in_words(each.x, names), claim.classes[each.of]
    words = f"${vector_in_words(each.u, names)}$ is a subgradient of ${function}$ at ${x}$"
    if not any(each.u.values()) and cls.kind == "function" and not cls.is_nonconvex:
        return f"{words}, so that point minimises ${function}$"
    return words


def conditions_in_words(claim: Claim, stated: Conditions) -> list[str]:
    names = {name: f"[{name}]" for name in stated.vectors}
    lines = [_subgradient(claim, each, names) for each in stated.subgradients]
    for word, vector in stated.equations.items():
        lines.append(f"${vector_in_words({word: Fraction(1)}, names)} = {vector_in_words(vector, names)}$")
    for name, vector in stated.values.items():
        fixed = f"{name}*" if name in claim.states else name
        lines.append(f"${fixed} = {vector_in_words(vector, names)}$")
    title = f"The fixed point, from vectors ${'$, $'.join(names.values())}$ that are assumed to exist:"
    return [title, *(f"  {line}" for line in lines)]


def solution_in_words(claim: Claim) -> str:
    if isinstance(claim.fixed_point, Solution) and claim.fixed_point.is_minimum:
        return "global minimiser"
    return "stationary point" if claim.is_nonconvex else "solution"


def assumed(claim: Claim, style: Style, omitted: Collection[str], shows_conditions: bool) -> list[str]:
    """The parameters, then the classes but for the `omitted`, and what must exist."""
    if isinstance(claim.fixed_point, Solution):
        exists = f"a {solution_in_words(claim)} exists"
    elif shows_conditions:
        exists = "a fixed point exists that meets the conditions below"
    else:
        exists = "a fixed point exists"
    classes = [class_in_words(name, cls, style) for name, cls in claim.classes.items() if name not in omitted]
    lines = [f"for all {'; '.join(classes) or 'starts'}, provided that {exists}"]
    if params := [f"${name} = {style.given(value)}$" for name, value in claim.params.items()]:
        lines.insert(0, f"with {', '.join(params)}")
    return lines


def oracle_meanings(claim: Claim, style: Style) -> list[str]:
    """What the rarer constants and calls mean."""
    lines = []
    for name, cls in claim.classes.items():
        lines += [text.format(f=name) for key, text in _GROWTH.items() if key in cls.constants]
        if "relative" in cls.constants:
            what = "gradient" if cls.kind == "function" else "value"
            share = style.given(cls.constants["relative"])
            lines.append(f"Each {what} of ${name}$ that a step takes may be off by ${share}$ of its norm.")
    for line in (line for program in claim.programs for line in program.lines if line.call in _CALLS):
        lines.append(_CALLS[line.call].format(line.of))
    return list(dict.fromkeys(lines))


def _without_convexity(claim: Claim, objective: str) -> list[str]:
    if not claim.is_nonconvex or solution_in_words(claim) == "global minimiser":
        return []
    is_ranged = any(isinstance(cls.constants.get("m"), Formula) for cls in claim.classes.values())
    fault = "A term may not be convex" if is_ranged else "A term is not convex"
    if not (claim.is_builtin or isinstance(claim.fixed_point, Solution)):
        return [f"{fault}, so the fixed point need not be a minimiser."]
    lines = [f"{fault}, so the fixed point is only stationary: it need not be a minimiser."]
    return [*lines, f"${objective}*$ is the value there."] if claim.measure == "objective" else lines


def caveats(claim: Claim, state: str, objective: str) -> list[str]:
    """Where the guarantee does not hold. `state` and `objective` are the statement's symbols for those."""
    lines = []
    if isinstance(claim.fixed_point, Solution):
        lines.append(
            f"This holds only at the fixed point ${state}*$ that a {solution_in_words(claim)} gives, "
            "not at any other."
        )
    lines += _without_convexity(claim, objective)
    if any("cohypomonotone" in cls.constants for cls in claim.classes.values()):
        lines.append(
            "A cohypomonotone operator is taken to be maximal, so that its resolvent exists everywhere."
        )
    return lines
