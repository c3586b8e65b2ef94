"""What a claim assumes, in words. Mathematics stands between dollar signs."""

from collections.abc import Collection, Mapping
from fractions import Fraction

from certify._statements.claims import Claim, Conditions, Solution, StatedClass, Subgradient, Words
from certify._statements.styles import Style

_OPERATOR_PROPERTIES = {
    "monotone": "strongly monotone",
    "lipschitz": "Lipschitz",
    "cocoercive": "cocoercive",
    "cohypomonotone": "cohypomonotone",
}


def _function(name: str, cls: StatedClass, shown: Mapping[str, str]) -> str:
    words = f"${name} in F({shown['m']}, {shown.get('L', 'inf')})$"
    return f"quadratic {words}" if "quadratic" in cls.flags else words


def _operator(name: str, cls: StatedClass, shown: Mapping[str, str]) -> str:
    # A constant of zero says nothing, except that a 0-Lipschitz operator is constant.
    stated = [key for key, value in cls.constants.items() if value != 0 or key == "lipschitz"]
    known = [f"${shown[key]}$-{word}" for key, word in _OPERATOR_PROPERTIES.items() if key in stated]
    if "monotone" not in stated and "cohypomonotone" not in stated:
        known.insert(0, "monotone")
    return f"${name}$ {', '.join(known)}"


def _map(name: str, cls: StatedClass, shown: Mapping[str, str]) -> str:
    low, high = cls.constants["min"], cls.constants["max"]
    if low == high:
        return f"${name} {name}' = I$" if high == 1 else f"${name} {name}' = ({shown['max']})^2 I$"
    words = f"$|{name}| <= {shown['max']}$"
    return f"{words} with $|{name}'u| >= {shown['min']} |u|$" if low > 0 else words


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


def caveats(claim: Claim, state: str, objective: str) -> list[str]:
    """Where the guarantee does not hold. `state` and `objective` are the statement's symbols for those."""
    lines = []
    if isinstance(claim.fixed_point, Solution):
        lines.append(
            f"This holds only at the fixed point ${state}*$ that a {solution_in_words(claim)} gives, "
            "not at any other."
        )
    if claim.is_nonconvex and (claim.is_builtin or isinstance(claim.fixed_point, Solution)):
        lines.append(
            "A term is not convex, so the fixed point is only stationary: it need not be a minimiser."
        )
        if claim.measure == "objective":
            lines.append(f"${objective}*$ is the value there.")
    elif claim.is_nonconvex:
        lines.append("A term is not convex, so the fixed point need not be a minimiser.")
    if any("cohypomonotone" in cls.constants for cls in claim.classes.values()):
        lines.append(
            "A cohypomonotone operator is taken to be maximal, so that its resolvent exists everywhere."
        )
    return lines
