"""The theorem that an explanation proves, and how it differs from the certificate's."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from certify._statements.digits import exactly, safe_digits
from certify._statements.explanations.lines import Line, formula, heading, numeral, prose, total
from certify._statements.formulas import iteration_lines
from certify._statements.wording import Claim, assumed_point, class_in_words, guarantee
from lmis._symbolic import HAIR, WEAKER
from lmis.checker import number


def distance(names: list[str]) -> str:
    return " + ".join(f"|{name} - {name.partition('[')[0]}*|^2" for name in names)


def _class(name: str, spec: Mapping[str, Any]) -> str:
    words = class_in_words(name, spec, brief=True)
    if "m" in spec:
        m, L = (text if text == "inf" else numeral(number(text)) for text in (spec["m"], spec["L"]))
        return f"{'quadratic ' * ('quadratic' in spec)}${name} in F({m}, {L})$"
    if "max" in spec:
        return f"linear ${name}$ with ${words.replace(' with ', '$ and $')}$"
    return f"operator ${name}$ that is{words[len(name) :]}"


def _iteration(claim: Claim) -> Iterator[Line]:
    lines, start = iteration_lines(claim), claim.get("start")
    is_plain = start and not start["lines"] and start["next"] == start["states"] and "constants" not in start
    for line in lines[2:] if is_plain else lines:  # a start that does nothing takes two lines
        if line.startswith(" ") and " = " in line:
            yield formula(line.strip())
        else:
            yield prose(re.sub(r"\bx_opt\b", "$x_opt$", line.strip()))
    calls = [line for each in claim.get("iterations") or [claim["iteration"]] for line in each["lines"]]
    if any("image" in line for line in calls):
        yield prose("Here $f.image(A)$ has at $y$ the least value of $f(x)$ with $A x = y$.")
    if any("augmented" in line for line in calls):
        yield prose("Here $f.augmented(A, w)$ is $f(x) + w/2 |A x|^2$.")


def measured(claim: Claim) -> str:
    """What an N-step bound is about."""
    N, states = claim["steps"], claim["start"]["states"]
    if claim["measure"] == "distance":
        return distance([f"{s}[{N}]" for s in states])
    if claim["measure"] == "residual":
        moves, scale = " + ".join(f"|{s}[{N}] - {s}[{N - 1}]|^2" for s in states), claim["residual_scale"]
        return moves if scale == "1" else f"({moves}) / ({scale})^2"
    if claim["measure"] == "output":
        return "|output - output*|^2"
    return "D* - D(p)" if "dual" in claim else "F(p) - F*"


def _guarantee(claim: Claim, start: list[str]) -> Iterator[Line]:
    first = distance(start) if len(start) == 1 else f"({distance(start)})"
    if "steps" in claim:
        yield prose(f"Then after {claim['steps']:,} step{'s' * (claim['steps'] > 1)}")
        yield formula(f"{measured(claim)} <= {total([(number(claim['bound']), first)])}")
    elif claim["measure"] == "distance":
        rho2, now = (
            numeral(number(claim["rho2"])),
            distance([f"{s}[k]" for s in claim["iteration"]["states"]]),
        )
        errors = f" + ({numeral(number(claim['gain']))} epsilon)^2" if "gain" in claim else ""
        if errors:
            inexact = "$ and $".join(claim["inexact"])
            yield prose(f"Let each answer of ${inexact}$ be off by at most $epsilon$.")
        yield prose(f"Then for every $k$, with $rho2 = {rho2}$,")
        yield formula(f"{now} <= {total([(number(claim['C']), f'({rho2})^k {first}')])}{errors}")
    else:
        theta = numeral(number(claim["theta"]))
        left = {"gap": "gap", "objective": "F(p[i]) - F*", "residual": "r[i]^2"}[claim["measure"]]
        where = "at the averages of the first $k$ points" if left == "gap" else "for some $i < k$"
        yield prose(f"Then for every $k >= 1$, with $theta = {theta}$, and {where},")
        yield formula(f"{left} <= {first} / ({theta} k)")
    states = claim["start" if "steps" in claim else "iteration"]["states"]
    remarks = [re.sub(r"^and ", "where ", line.strip()) for line in guarantee(claim)[2:]]
    if len(states) > 1 and any(re.search(r"\bs[+*]", line) for line in remarks):
        remarks.append(f"The state s is ({', '.join(states)}).")
    for remark in remarks:
        remark = re.sub(r"(?<=^where )r = .*", r"$\g<0>$", remark)
        remark = re.sub(r"^where (p = \S+)_(\d+)$", r"where $\1[\2]$", remark)
        yield prose(re.sub(r"(?<=that |hich )(\S+ = .*?)(?= finds)", r"$\1$", remark))


def theorem(claim: Claim, start: list[str]) -> Iterator[Line]:
    """`start` names the vectors from which the run starts."""
    classes = "; ".join(_class(name, spec) for name, spec in claim["classes"].items())
    params = ", ".join(f"${name} = {numeral(number(text))}$" for name, text in claim["params"].items())
    has_functions = any("m" in spec for spec in claim["classes"].values())
    yield heading("Claim")
    yield prose(
        f"Take any {classes}." * bool(classes),
        f"Let {params}." * bool(params),
        f"Suppose that {assumed_point(claim)} exists.",
        "$F(m, L)$ holds the functions with curvature from $m$ to $L$." * has_functions,
    )
    yield from _iteration(claim)
    yield from _guarantee(claim, start)


def changes(shown: Claim, given: Claim) -> list[str]:
    """In what the claim shown differs from the certificate's, a sentence each."""
    found = []
    for key, weaker in WEAKER.items():
        if key in given and (change := weaker * (number(shown[key]) - number(given[key]))):
            how = f"weaker, by at most {float(100 * HAIR):g}%" if change > 0 else "stronger"
            old, new = safe_digits(given[key], weaker), numeral(number(shown[key]))
            found.append(f"The certificate has {key} = {old}; the {new} proved here is {how}.")
    inputs = [(name, old, shown["params"][name]) for name, old in given["params"].items()]
    for name, spec in given["classes"].items():
        inputs += [(f"{name}'s {key}", old, shown["classes"][name][key]) for key, old in spec.items()]
    return found + [
        f"The certificate has {name} = {exactly(old, brief=True)}; this proof is for exactly "
        f"{numeral(number(new))}, which differs by a rounding error."
        for name, old, new in inputs
        if old != new
    ]
