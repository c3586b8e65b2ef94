"""A claim's iteration and its fixed point, as `verify` prints them."""

from collections.abc import Mapping
from typing import Any

from certify._io import unmistakable
from certify._statements.digits import exactly
from certify._statements.wording import Claim
from lmis._model import describe, describe_line
from lmis.checker import number

_SHOWN_STEPS = 3


def _words(formula: Mapping[str, str], names: Mapping[str, str]) -> str:
    parts = []
    for word, text in formula.items():
        (maps, _, base), c = word.rpartition(" "), number(text)
        parts.append(f"{'' if c == 1 else '-' if c == -1 else f'{c} '}{maps}{' ' * bool(maps)}{names[base]}")
    return " + ".join(parts).replace("+ -", "- ") or "0"


def _fixed_point(claim: Claim) -> list[str]:
    if "solution" in claim:
        terms, states = claim["solution"]["terms"], claim["solution"]["fixed_point"]
        problem = " + ".join(f"{f}({A or ''}x)" for f, A in terms.items())
        names = {"*": "x_opt", **{f: f"u_{f}" for f in terms}}
        title = f"The fixed point, from a solution x_opt of {problem} with subgradients u:"
        return [title, *(f"  {state}* = {_words(formula, names)}" for state, formula in states.items())]
    if "fixed_point" not in claim:
        return []
    stated, states = claim["fixed_point"], claim["iterations"][0]["states"]
    names = {name: f"[{name}]" for name in stated["vectors"]}
    lines = [f"The fixed point, from vectors {', '.join(names.values())} that are assumed to exist:"]
    for each in stated["subgradients"]:
        function = each["of"] + (f".image({each['image']})" if each.get("image") else "")
        lines.append(
            f"  {_words(each['u'], names)} is a subgradient of {function} at {_words(each['x'], names)}"
        )
    return lines + [
        f"  {name}{'*' * (name in states)} = {_words(v, names)}" for name, v in stated["values"].items()
    ]


def _block(title: str, program: Mapping[str, Any], lines: list[str]) -> list[str]:
    constants = [f"{name} is a constant vector, not a state" for name in program.get("constants", ())]
    return [title, *(f"  {line}" for line in (*constants, *lines))]


def _schedule(claim: Claim) -> list[str]:
    start, programs = claim["start"], claim["iterations"]
    first = f"({', '.join(programs[0]['states'])}) = ({', '.join(start['next'])})"
    lines = _block(
        f"The start, from any {', '.join(start['states'])}:",
        start,
        [*map(describe_line, start["lines"]), first],
    )
    for index, program in enumerate(programs):
        lines += _block(
            "The iteration:" if len(programs) == 1 else f"Iteration {index}:", program, describe(program)
        )
    varying = [
        (k, entry) for k, entry in enumerate(claim["schedule"]) if entry["numbers"] or len(programs) > 1
    ]
    shown = _SHOWN_STEPS + (len(varying) == _SHOWN_STEPS + 1)
    for k, entry in varying[:shown]:
        parts = [f"iteration {entry['iteration']}"] * (len(programs) > 1)
        parts += [f"{name} = {exactly(text, brief=True)}" for name, text in entry["numbers"].items()]
        lines.append(f"At k = {k}: {', '.join(parts)}")
    if (more := len(varying) - shown) > 0:
        lines.append(f"The other {more:,} steps are in the claim's schedule, which `verify --json` prints.")
    return lines


def iteration_lines(claim: Claim) -> list[str]:
    program = claim.get("iteration")
    lines = _block("The iteration:", program, describe(program)) if program else _schedule(claim)
    return list(map(unmistakable, lines + _fixed_point(claim)))
