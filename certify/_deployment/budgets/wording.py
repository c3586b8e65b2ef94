"""A budget in words."""

from typing import Any

from certify._analysis import Result
from certify._io import indented, sentence
from certify._statements import assumptions, guarantee
from lmis._model import rounded


def _count(number: int) -> str:
    return (
        f"{number:,}"
        if number < 10**7
        else f"{float(rounded(number, 2, 1)):.2g}".replace("e+0", "e").replace("+", "")
    )


def _range(name: str, ends: list[list[float]]) -> str:
    lower, upper = (", ".join(repr(end).removesuffix(".0") for end in side) for side in ends)
    return f"{name} from [{lower}] to [{upper}]"


def describe_budget(result: Result, facts: dict[str, Any]) -> str:
    """`facts` is the budget's `to_dict`."""
    remedy = [sentence(facts["remedy"])] if "remedy" in facts else []
    if result.certificate is None:
        return indented(f"no certificate: {result.reason}", remedy)
    claim = result.certificate.claim
    work, proof = (
        f"{_count(facts['iterations'])} iterations of {facts['method']}",
        assumptions(claim) + guarantee(claim),
    )
    if facts["obstacle"]:
        slow = (
            f"All that is certified is a 1/k rate: {work} bring the least residual below "
            f"{facts['reduce']:g} times the first distance,"
        )
        return indented(f"no linear rate: {facts['obstacle']}", [*remedy, slow, *proof, *facts["notes"]])
    if "ranges" in facts:
        zero = [name for name, (lower, upper) in facts["ranges"].items() if not any(lower + upper)]
        lines = [f"for {_range(name, ends)}" for name, ends in facts["ranges"].items() if name not in zero]
        lines += [f"with {' = '.join(zero)} = 0"] * bool(zero)
        share = float(rounded(facts["rounding"], 2, 1))
        lines.append(
            f"That includes rounding in {facts['precision']} precision, which takes at most {share:g}."
        )
        lines.append(f"It rests on the certified rate rho2 = {facts['rho2']}. `codegen` writes the C.")
        goal = f"bring the first input within {repr(facts['tol']).removesuffix('.0')} of the optimal one"
    else:
        scaled = "variables" if facts["method"] == "drs" else "constraints"
        lines = [
            *proof,
            f"Its {scaled} are scaled by a diagonal, which --json gives; `solve --certified` applies it.",
        ]
        goal = f"shrink the distance to the fixed point by {facts['reduce']:g}, whatever the linear term"
    return indented(f"certified: {work} {goal}", lines + facts["notes"])
