"""Claims about N steps: measure <= bound * first.

`first` is the squared distance at the start; or the objective's gap there; or one, if the claim has a scale.
The measure is that of the last state, or the least of all states'.

The proof is a chain, bound * first >= V_1 >= V_2 >= ... >= measure. Each link is proved on a window of
a few steps, from any state. A signal such as `v1[7]` is the same vector of the run in every window that
holds it, so the links add up. The start is step -1, and the last state is that before step N.
"""

from __future__ import annotations

from collections.abc import Iterator

from ..arithmetic import (
    MAX_SIZE,
    MAX_WORK,
    Form,
    Malformed,
    allow,
    nonnegative_number,
    require,
)
from ..classes import Classes
from ..inequalities import Obligation
from ..reading import Section, listed, number, only_keys, whole
from .runs import START, Run
from .stretches import BEST, Stretch

_CLAIM_KEYS = {
    *("algorithm", "params", "classes", "steps", "start", "iterations", "schedule"),
    *("solution", "fixed_point", "measure", "bound", "initial", "iterate", "origin", "inside"),
}
MEASURE_KEYS = {
    "distance": set(),
    "residual": {"residual_scale"},
    "objective": {"point", "dual"},
    "output": {"output"},
}


def _link_steps(link: Section, N: int, is_first: bool, is_last: bool) -> range:
    """The first link holds the start, and the last one the last step. Only the last hands on no V."""
    if is_last:
        only_keys(link, {"from", "to", "multipliers", "assumes"})
    else:
        only_keys(link, {"from", "to", "multipliers", "assumes", "V"})
        only_keys(link["V"], {"basis", "matrix", "gaps", "numbers"})
    earliest, latest = (START, START) if is_first else (0, N - 1)
    first = whole(link["from"], earliest, latest, "first step of a link")
    final = whole(link["to"], N - 1 if is_last else max(first, 0), N - 1, "last step of a link")
    return range(first, final + 1)


def bound_obligations(claim: Section, proof: Section, classes: Classes) -> Iterator[Obligation]:
    require(claim["measure"] in MEASURE_KEYS, f"unknown measure {claim['measure']!r:.40}", Malformed)
    only_keys(claim, _CLAIM_KEYS | MEASURE_KEYS[claim["measure"]])
    only_keys(proof, {"links"})
    require(claim.get("iterate", BEST) == BEST, "iterate can only be best", Malformed)
    run, bound, links = Run(claim, classes), number(claim["bound"]), listed(proof["links"])
    require(0 <= bound < MAX_SIZE, "the bound is not between 0 and 1e300")
    require(1 <= len(links) <= run.N, "a chain has one link for each step at most", Malformed)
    for index, written in enumerate(links):
        is_first, is_last = index == 0, index == len(links) - 1
        steps = _link_steps(written, run.N, is_first, is_last)
        allow(30 * MAX_WORK // len(links) + MAX_WORK // 50)  # a share of the whole, and enough for two steps
        link, goal = Stretch(run, steps), Form()
        # Each V is read before the measures add calls of their own. So it holds only the run's own signals.
        if not is_first:
            goal.add(1, link.handed(links[index - 1]["V"]))
        if not is_last:
            goal.add(-1, link.handed(written["V"]))
        if is_first:
            goal.add(bound, link.first())
        for key in listed(written.get("assumes", [])):
            link.window.assumed[key] = link.assumed(key)
        if is_last:
            goal.add(-1, nonnegative_number(BEST) if "iterate" in claim else link.measure(run.N))
        yield Obligation(f"link {index + 1}", goal, link.window, written["multipliers"])
