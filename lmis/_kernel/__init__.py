"""In: a certificate. Out: the word "certified", or the reason why not.

This is the trusted code. It uses the standard library alone, and shares nothing with the search. From the
claim it rebuilds the iteration and every inequality that the classes imply; from the proof it takes only
weights. Read it in this order: arithmetic, reading, classes, iteration, fixed_points, window, inequalities,
wider, measures, then rates and bounds. polynomials, varying and theorems extend those to whole ranges.
docs/certificates.md gives the argument.

Only arithmetic and reading know how numbers and vectors are stored. The other files use + - * / and
comparisons on numbers, and the methods of `Vector`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from .arithmetic import MAX_WORK, Form, Invalid, Malformed, Vector, allow, require
from .bounds import BEST, MAX_STEPS, bound_obligations
from .classes import Classes, needs_format_2, needs_format_3
from .inequalities import IDENTITIES, Obligation, weighted_fact
from .iteration import FORMAT_3_CALLS
from .rates import MAX_HISTORY, rate_obligations
from .reading import MAX_BYTES, MAX_VARIABLES, Section, number, only_keys, read_json, without_repeats
from .theorems import MAX_PIECES, every_k_obligations, formula_value, region_obligations
from .wider import UNIT
from .window import Signal, Window

__all__ = [
    "BEST",
    "FORMAT",
    "IDENTITIES",
    "MAX_BYTES",
    "MAX_HISTORY",
    "MAX_PIECES",
    "MAX_STEPS",
    "MAX_VARIABLES",
    "UNIT",
    "Form",
    "Invalid",
    "Malformed",
    "Obligation",
    "Signal",
    "Vector",
    "Window",
    "check",
    "formula_value",
    "least_format",
    "number",
    "obligations",
    "read_json",
    "require",
    "weighted_fact",
    "without_repeats",
]

FORMAT = 3  # the newest


def _needs_format_3(claim: Section) -> bool:
    has_new_key = not claim.keys().isdisjoint({"initial", "iterate", "origin", "inside"})
    if has_new_key or claim["measure"] == "linear-objective":
        return True
    if "equations" in claim.get("fixed_point", ()) or "minimum" in claim.get("solution", ()):
        return True
    programs = [
        *claim.get("iterations", ()),
        *(claim[key] for key in ("iteration", "start", "output") if key in claim),
    ]
    has_new_call = any(line["call"] in FORMAT_3_CALLS for program in programs for line in program["lines"])
    return has_new_call or any(map(needs_format_3, claim["classes"].values()))


def least_format(claim: Section) -> int:
    """What format 1 can say is written in it, so that every release can check it."""
    if "region" in claim or claim.get("steps") == "all" or _needs_format_3(claim):
        return 3
    if "steps" in claim or "gain" in claim or claim["measure"] == "gap":
        return 2
    return 2 if any(map(needs_format_2, claim["classes"].values())) else 1


def obligations(document: Any) -> Iterator[Obligation]:
    """The inequalities from which the claim follows."""
    allow(MAX_WORK)
    require(isinstance(document, dict) and type(document.get("format")) is int, "it has no format", Malformed)
    require(
        document["format"] <= FORMAT, "its format is newer than this release; upgrade splitcert", Malformed
    )
    require(document["format"] >= 1, "its format is unknown", Malformed)
    only_keys(document, {"format", "claim", "proof"})
    claim = document["claim"]
    require(isinstance(claim["algorithm"], str), "the algorithm has no name", Malformed)
    needed = least_format(claim)
    require(document["format"] >= needed, f"this kind of claim needs format {needed}")
    if "region" in claim:
        return region_obligations(claim, document["proof"])
    if claim.get("steps") == "all":
        return every_k_obligations(claim, document["proof"])
    kind = bound_obligations if "steps" in claim else rate_obligations
    return kind(claim, document["proof"], Classes(claim["classes"]))


def check(document: Any, tick: Callable[[int], object] = lambda _: None) -> str:
    """Return "certified", or raise `Invalid` or `Malformed` with the cause. `tick` counts inequalities."""
    try:
        for obligation in obligations(document):
            obligation.discharge()
            tick(1)
    except (Invalid, Malformed, MemoryError):
        raise
    except KeyError as error:
        raise Malformed(f"{error!s:.60} is missing or undefined") from None
    except Exception as error:  # whatever else is wrong with its shape, it is not certified
        raise Malformed(f"a part of it has the wrong shape ({type(error).__name__}: {error!s:.80})") from None
    finally:
        allow(MAX_WORK)
    return "certified"
