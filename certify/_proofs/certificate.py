"""Certificates: saving, loading and verifying them."""

import contextlib
import copy
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from certify._output import (
    Displayed,
    PathLike,
    decode,
    indented,
    printable,
    read_limited,
    replacing,
)
from certify._proofs.wording import assumptions, guarantee, iteration_lines
from certify._requests import BUILTINS, Request
from lmis import checker
from lmis._model import InputError, NoCertificate, describe, directed_float, make_class, solution_fixed_point
from lmis._search import claim_of

MAX_BYTES = 4 << 20
_WORDS = (
    "format claim proof algorithm params classes iteration measure solution point rho2 C theta "
    "residual_scale lyapunov decrease floor ceiling m L monotone lipschitz cocoercive min max "
    "states constants pinned lines next name call of input step dual image augmented "
    "history basis matrix gaps"
)
_FIXED_KEYS = {key.lower(): key for key in _WORDS.split()}


class Certificate:
    """A claim with its proof. Holding one proves nothing: `verify` does."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document = document

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(dict(self._document))

    @property
    def claim(self) -> dict[str, Any]:
        return copy.deepcopy(dict(self._document["claim"]))

    def save(self, path: PathLike) -> None:
        with replacing(path) as scratch:
            scratch.write_text(json.dumps(self._document, indent=1) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: PathLike) -> "Certificate":
        data = read_limited(path, MAX_BYTES)
        try:
            hooks: dict[str, Any] = {
                "parse_float": _no_float,
                "parse_constant": _no_float,
                "parse_int": _small_int,
            }
            document = json.loads(
                decode(data).strip("\ufeff\x1a\0"), object_pairs_hook=_without_repeats, **hooks
            )
            return cls(_tidied(document))
        except json.JSONDecodeError as error:
            cause = f"it is truncated or not JSON ({error.msg}, line {error.lineno})"
        except UnicodeError:
            cause = "it is truncated or not text"
        except RecursionError:
            cause = "it is nested too deeply"
        except InputError as error:
            cause = str(error)
        raise InputError(f"{os.fspath(path)} is not a certificate: {cause}")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Certificate) and self._document == other._document

    def __repr__(self) -> str:
        claim = self._document.get("claim")
        stated = claim.items() if isinstance(claim, dict) else ()
        shown = (
            f"{key}={value!r}" for key, value in stated if key in ("algorithm", "measure", "rho2", "theta")
        )
        return f"Certificate({', '.join(shown)})"


def _no_float(text: str) -> int:
    if text.endswith(".0"):  # as some tools rewrite the format's number
        return _small_int(text.removesuffix(".0"))
    raise InputError(f'it holds the bare number {text[:30]}, but numbers are strings such as "2/5"')


def _small_int(text: str) -> int:
    if len(text) > 18:
        raise InputError(f"it holds an integer of {len(text)} digits")
    return int(text)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {key!r:.40} appears twice")
        found[key] = value
    return found


def _tidied(document: Any) -> dict[str, Any]:
    """Forgive letter case in the format's own words. Names from a step function keep theirs."""

    def tidy(section: Any) -> Any:
        if not isinstance(section, dict):
            return section
        return _without_repeats(
            [(_FIXED_KEYS.get(key.strip().lower()) or key, v) for key, v in section.items()]
        )

    if not isinstance(document, dict):
        raise InputError("it is not a JSON object")
    document = {key: tidy(section) for key, section in tidy(document).items()}
    with contextlib.suppress(AttributeError, KeyError, TypeError):  # the checker names what is misshapen
        claim = document["claim"]
        claim["classes"] = {name: tidy(spec) for name, spec in claim["classes"].items()}
        program = claim["iteration"] = tidy(claim["iteration"])
        program["lines"] = [tidy(line) for line in program["lines"]]
        calls = [(line, "call") for line in program["lines"]]
        for section, key in [(claim, "measure"), (claim, "algorithm"), *calls]:
            if ":" not in section[key]:
                section[key] = section[key].strip().lower()
        document["proof"]["lyapunov"] = tidy(document["proof"]["lyapunov"])
    return document  # type: ignore[no-any-return]


def rate_fields(claim: Mapping[str, Any]) -> dict[str, Any]:
    """The claim's numbers as floats, each rounded so that the claim only weakens."""
    directions = {"rho2": 1, "C": 1, "theta": -1}
    return {
        key: directed_float(checker.number(claim[key]), sign)
        for key, sign in directions.items()
        if key in claim
    }


@dataclass(frozen=True, repr=False)
class Verification(Displayed):
    """`status` is "certified" or "invalid", and `reason` says what is wrong with an invalid proof."""

    status: str
    claim: dict[str, Any] | None = None
    reason: str | None = None

    @property
    def valid(self) -> bool:
        return self.status == "certified"

    def __bool__(self) -> bool:
        return self.valid

    def to_dict(self) -> dict[str, Any]:
        if self.claim is None:
            return {"status": self.status, "valid": False, "reason": self.reason}
        summary = {key: self.claim[key] for key in ("algorithm", "measure")} | rate_fields(self.claim)
        iteration = describe(self.claim["iteration"])
        return {"status": self.status, "valid": True, **summary, "iteration": iteration, "claim": self.claim}

    def __repr__(self) -> str:
        details = rate_fields(self.claim) if self.claim else {"reason": self.reason}
        return f"Verification(status={self.status!r}, {', '.join(f'{k}={v!r}' for k, v in details.items())})"

    def __str__(self) -> str:
        if self.claim is None:
            return f"invalid proof: {printable(self.reason or '')}"
        name = printable(self.claim["algorithm"])
        lines = [
            *assumptions(self.claim),
            *guarantee(self.claim),
            *iteration_lines(self.claim),
        ]
        if name not in BUILTINS:
            lines.append("The name is only a label: the proof is about the iteration printed here.")
        return indented(f"{self.status}: the proof for {name} is valid", lines)


def _require_true_name(claim: Mapping[str, Any]) -> None:
    """The checker knows no algorithm by name, so a built-in name is held against its step function."""
    name = claim["algorithm"]
    if ":" in name:
        return
    checker.require(name in BUILTINS, f"{name!r:.40} is not a built-in algorithm")
    try:
        request = Request(BUILTINS[name])
        given: dict[str, Any] = {key: checker.number(text) for key, text in claim["params"].items()}
        for key, spec in claim["classes"].items():
            given[key] = make_class({k: v if v == "inf" else checker.number(v) for k, v in spec.items()})
        checker.require(given.keys() <= request.keywords.keys(), f"it gives {name} a keyword that it lacks")
        question = request.given(given).question(claim["measure"])
    except (InputError, NoCertificate) as error:
        raise checker.Invalid(f"it is not a claim about {name}: {error}") from None
    expected = claim_of(question)
    for key in ("iteration", "residual_scale", "point"):
        checker.require(claim.get(key) == expected.get(key), f"its {key} is not that of {name}")
    if "solution" in claim:
        terms = (solution_fixed_point(question.system) or {}).get("terms")
        checker.require(claim["solution"]["terms"] == terms, f"its problem is not that of {name}")


def verify(certificate: Certificate | PathLike | Mapping[str, Any]) -> Verification:
    """Check a certificate in exact arithmetic. Nothing in it is trusted, and no code that it names is run.

    A wrong proof gives the status "invalid"; what is no certificate at all raises `ValueError`.
    """
    source = "this"
    if isinstance(certificate, str | os.PathLike):
        source, certificate = os.fspath(certificate), Certificate.load(certificate)
    if not isinstance(certificate, Certificate | Mapping):
        raise InputError(f"{certificate!r:.60} is not a certificate or a path to one")
    document = dict(certificate._document if isinstance(certificate, Certificate) else certificate)
    try:
        status = checker.check(document)
        _require_true_name(document["claim"])
    except checker.Invalid as error:
        return Verification("invalid", reason=str(error))
    except checker.Malformed as error:
        raise InputError(f"{source} is not a usable certificate: {printable(str(error))}") from None
    return Verification(status, copy.deepcopy(document["claim"]))
