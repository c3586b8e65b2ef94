"""What a claim assumes and what it guarantees, in plain words."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from certify._io import unmistakable
from certify._statements.digits import exactly, safe_digits
from lmis._model import describe_line
from lmis.checker import number

Claim = Mapping[str, Any]
_PROPERTIES = {
    "monotone": "strongly monotone",
    "lipschitz": "Lipschitz",
    "cocoercive": "cocoercive",
    "cohypomonotone": "cohypomonotone",
}


def class_in_words(name: str, spec: Mapping[str, Any], brief: bool) -> str:
    value = {key: None if text == "inf" else number(text) for key, text in spec.items() if key != "quadratic"}
    shown = {key: exactly(spec[key], brief) for key in value}
    if "m" in spec:
        return f"{'quadratic ' * ('quadratic' in spec)}{name} in F({shown['m']}, {shown['L']})"
    if "max" in spec:
        if value["min"] == value["max"]:
            return f"{name} {name}' = I" if value["max"] == 1 else f"{name} {name}' = ({shown['max']})^2 I"
        return f"|{name}| <= {shown['max']}" + f" with |{name}'u| >= {shown['min']} |u|" * bool(value["min"])
    stated = [key for key in _PROPERTIES if value.get(key) or (key == "lipschitz" and value[key] == 0)]
    known = [f"{shown[key]}-{_PROPERTIES[key]}" for key in stated]
    return (
        f"{name} {', '.join(known if {'monotone', 'cohypomonotone'} & {*stated} else ['monotone', *known])}"
    )


def is_nonconvex(claim: Claim) -> bool:
    return any(number(spec.get("m", "0")) < 0 for spec in claim["classes"].values())


def unmentioned_maps(claim: Claim, defaulted: Collection[str]) -> Collection[str]:
    """A built-in method is known without the maps that were not given. A user's must state its assumption."""
    return () if ":" in claim["algorithm"] else defaulted


def problem_in_words(claim: Claim, problem: str, omitted: Collection[str]) -> str:
    for name, written, plain in (("A", "Ax", "x"), ("B", "+ By", "- y")):
        problem = problem.replace(written, plain) if name in omitted else problem
    return problem.replace("minimise", "find a stationary point of") if is_nonconvex(claim) else problem


def assumed_point(claim: Claim) -> str:
    if "solution" not in claim:
        return "a fixed point"
    return "a stationary point" if is_nonconvex(claim) else "a solution"


def assumptions(claim: Claim, brief: bool = True, omitted: Collection[str] = ()) -> list[str]:
    exists = f"{assumed_point(claim)} exists"
    exists += " that meets the conditions below" * ("fixed_point" in claim and not brief)
    params = ", ".join(f"{name} = {exactly(text, brief)}" for name, text in claim["params"].items())
    classes = "; ".join(
        class_in_words(name, spec, brief) for name, spec in claim["classes"].items() if name not in omitted
    )
    lines = [f"with {params}"] * bool(params) + [f"for all {classes or 'starts'}, provided that {exists}"]
    return list(map(unmistakable, lines))


def _line(claim: Claim, name: str) -> dict[str, Any]:
    program = claim.get("iteration") or claim["iterations"][claim["schedule"][-1]["iteration"]]
    return next(dict(line) for line in program["lines"] if line["name"] == name)


def _point(line: dict[str, Any], dual: bool = False) -> str:
    if dual:
        return f"the subgradient of {line['of']} that {describe_line(line)} finds"
    return f"the point at which {describe_line(line)} finds a subgradient of {line['of']}"


def _gap_term(f: str, line: dict[str, Any]) -> str:
    is_dual = line["of"] == f and line.get("dual", False) and "image" not in line
    return f"    of {'the conjugate of ' * is_dual}{f} at {_point(line, is_dual)}"


def _linear_rate(claim: Claim, s: str, where: str) -> list[str]:
    rho2, C = safe_digits(claim["rho2"], 1), safe_digits(claim["C"], 1)
    decay = f"|{s}_k - {s}*|^2 <= {f'{C} * ' * (C != '1')}{rho2}^k |{s}_0 - {s}*|^2"
    if "gain" not in claim:
        return [f"The distance to the fixed point shrinks linearly, with rho2 = {rho2}:", f"  {decay}{where}"]
    gain, inexact = safe_digits(claim["gain"], 1), " and ".join(claim["inexact"])
    return [
        f"If each answer of {inexact} is off by at most epsilon, then with gain = {gain}:",
        f"  {decay} + ({gain} epsilon)^2{where}",
        *dict.fromkeys(
            f"  The error of {line['of']} is in {line['image']}x and not in x."
            for line in claim["iteration"]["lines"]
            if "image" in line and line["of"] in claim["inexact"]
        ),
    ]


def _sublinear_rate(claim: Claim, s: str, where: str) -> list[str]:
    theta = safe_digits(claim["theta"], -1)
    bound, joint = f"|{s}_0 - {s}*|^2 / ({theta} k){where}", "and" if where else "where"
    if claim["measure"] == "gap":
        return [
            f"The gap at the averages of the first k points falls as 1/k, with theta = {theta}:",
            f"  gap <= {bound}",
            f"  {joint} the gap, L(x, u*) - L(x*, u) for the Lagrangian L, adds up the Bregman gaps",
            *(_gap_term(f, _line(claim, at)) for f, at in claim["points"].items()),
        ]
    if claim["measure"] == "objective":
        subject, quantity, definition = (
            "objective gap",
            "F(p_i) - F*",
            f"p is {_point(_line(claim, claim['point']))}",
        )
    else:
        scale = "" if claim["residual_scale"] == "1" else f" / ({claim['residual_scale']})"
        subject, quantity, definition = "squared residual", "r_i^2", f"r = |{s}+ - {s}|{scale}"
    return [
        f"The least {subject} so far falls as 1/k, with theta = {theta}:",
        f"  min over i < k of {quantity} <= {bound}",
        f"  {joint} {definition}",
    ]


def _last_step(claim: Claim, s: str, where: str) -> list[str]:
    N, measure, states = claim["steps"], claim["measure"], claim["iterations"][0]["states"]
    definitions = []
    if measure == "distance":
        subject, quantity = "squared distance", f"|{s}_{N} - {s}*|^2"
    elif measure == "residual":
        scale = "" if claim["residual_scale"] == "1" else f" / ({claim['residual_scale']})^2"
        subject, quantity = "squared residual", f"|{s}_{N} - {s}_{N - 1}|^2{scale}"
    elif measure == "output":
        subject, quantity, output = "squared output", "|output - output*|^2", claim["output"]
        definitions = [
            f"output = {', '.join(output['next'])}, at the last state; output* is that of the fixed point",
            *map(describe_line, output["lines"]),
        ]
        definitions += [f"{name} is a constant vector" for name in output.get("constants", ())]
    else:
        name, is_dual = claim["point"], "dual" in claim
        subject, quantity = ("dual objective gap", "D* - D(p)") if is_dual else ("objective gap", "F(p) - F*")
        is_state = name.removeprefix("-") in states
        definitions = [
            f"p = {name}_{N}" if is_state else f"p is {_point(_line(claim, name), is_dual)} in the last step"
        ]
        if is_dual:
            terms = [f"{each['of']}*({each['image']}'p)" for each in claim["fixed_point"]["subgradients"]]
            linear = " + ".join(f"<{c}, p>" for c in sorted(claim["fixed_point"]["values"].keys() - states))
            definitions.append(f"D is the dual objective, {linear} - {' - '.join(terms)}")
    bound = safe_digits(claim["bound"], 1)
    return [
        f"After {N:,} step{'s' * (N > 1)} the {subject} is at most {bound} times the first squared distance:",
        f"  {quantity} <= {bound} |{s}_0 - {s}*|^2{where}",
        *(f"  {'and' if where or i else 'where'} {line}" for i, line in enumerate(definitions)),
    ]


def guarantee(claim: Claim) -> list[str]:
    """A headline, the inequality, and then what its terms mean and where it does not hold."""
    states = claim["start" if "steps" in claim else "iteration"]["states"]
    s = states[0] if len(states) == 1 else "s"
    where = "" if len(states) == 1 else f", where s = ({', '.join(states)})"
    kind = (
        _last_step
        if "steps" in claim
        else _linear_rate
        if claim["measure"] == "distance"
        else _sublinear_rate
    )
    lines = kind(claim, s, where)
    if "solution" in claim:
        solution = "stationary point" if is_nonconvex(claim) else "solution"
        lines.append(f"This holds only at the fixed point {s}* that a {solution} gives, not at any other.")
    if is_nonconvex(claim):
        lines.append(
            "A term is not convex, so the fixed point is only stationary: it need not be a minimiser."
        )
        lines += ["F* is the value there."] * (claim["measure"] == "objective")
    if any("cohypomonotone" in spec for spec in claim["classes"].values()):
        lines.append(
            "A cohypomonotone operator is taken to be maximal, so that its resolvent exists everywhere."
        )
    return list(map(unmistakable, lines))


def matrix_lines(matrices: Mapping[str, Any]) -> list[str]:
    def rows(matrix: Any) -> str:
        return ", ".join(
            "[" + ", ".join(f"{entry + 0:.7g}" for entry in row) + "]" for row in np.atleast_2d(matrix)
        )

    return [f"  {name}: [{rows(matrix)}]" for name, matrix in matrices.items()]
