"""Certificates: saving, loading, verifying and explaining them."""

import contextlib
import copy
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from certify._certificates.names import require_true_name, with_own_names
from certify._io import (
    Displayed,
    PathLike,
    indented,
    printable,
    read_limited,
    replacing,
    unmistakable,
)
from certify._statements import (
    Claim,
    EveryStepBound,
    ExactStyle,
    LinearRate,
    StepsBound,
    iteration_lines,
    read_claim,
    statement,
)
from lmis import checker
from lmis._model import WEAKER, InputError, Json, directed_float

if TYPE_CHECKING:
    from certify._statements import Explanation

_WORDS = (
    "format claim proof algorithm params classes iteration measure solution point rho2 C theta "
    "residual_scale lyapunov decrease floor ceiling m L monotone lipschitz cocoercive min max "
    "states constants pinned lines next name call of input step dual image augmented "
    "history basis matrix gaps quadratic cohypomonotone inexact gain epsilon points steps start iterations "
    "schedule numbers fixed_point output bound links from to multipliers V "
    "region pieces ranges place ends counter order weight first early"
)
_FIXED_KEYS = {key.lower(): key for key in _WORDS.split()}


class Certificate:
    """A claim with its proof. Holding one proves nothing: `verify` does."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document = document

    def to_dict(self) -> Json:
        return copy.deepcopy(dict(self._document))

    @property
    def claim(self) -> Json:
        return copy.deepcopy(dict(self._document["claim"]))

    @cached_property
    def _record(self) -> Claim:
        """The claim as a typed record. Only a certificate that the checker has accepted has one."""
        return read_claim(self._document["claim"])

    def save(self, path: PathLike) -> None:
        """Write it as JSON, atomically."""
        proof = self._document.get("proof", {})
        is_long = len(proof.get("links", ())) > 20 or "pieces" in proof or "first" in proof
        with replacing(path) as scratch:
            scratch.write_text(
                json.dumps(self._document, indent=None if is_long else 1) + "\n", encoding="utf-8"
            )

    def explain(self, *, sharp: bool = False) -> "Explanation":
        """The proof for people to read: see `certify.explain`."""
        return explain(self, sharp=sharp)

    @classmethod
    def load(cls, path: PathLike) -> "Certificate":
        try:
            return cls(_tidied(checker.read_json(read_limited(path, checker.MAX_BYTES))))
        except checker.Malformed as error:
            raise InputError(f"{os.fspath(path)} is not a certificate: {printable(str(error))}") from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Certificate) and self._document == other._document

    def __repr__(self) -> str:
        claim = self._document.get("claim")
        stated = claim.items() if isinstance(claim, dict) else ()
        shown = (
            f"{key}={value!r}"
            for key, value in stated
            if key in ("algorithm", "measure", "rho2", "theta", "gain", "steps", "bound")
        )
        return f"Certificate({', '.join(shown)})"


def _lists(claim: Json, proof: Json) -> Iterator[tuple[Json, str]]:
    """Where the format has a list of objects. An outer one comes before those inside it."""
    yield from (
        (claim, "iterations"),
        (claim, "schedule"),
        (claim, "region"),
        (proof, "links"),
        (proof, "pieces"),
    )
    yield from ((piece, "ranges") for piece in claim.get("region", ()))


def _tidied(document: object) -> Json:
    """Forgive letter case in the format's own words. Names from a step function keep theirs."""

    def tidy(section: object) -> Any:
        if not isinstance(section, dict):
            return section
        return checker.without_repeats(
            [(_FIXED_KEYS.get(key.strip().lower()) or key, v) for key, v in section.items()]
        )

    if not isinstance(document, dict):
        raise checker.Malformed("it is not a JSON object")
    document = {key: tidy(section) for key, section in tidy(document).items()}
    with contextlib.suppress(AttributeError, KeyError, TypeError):  # the checker names what is misshapen
        claim = document["claim"]
        claim["classes"] = {name: tidy(spec) for name, spec in claim["classes"].items()}
        proof, programs = document["proof"], sorted(claim.keys() & {"iteration", "start", "output"})
        claim.update({key: tidy(claim[key]) for key in programs})
        for section, key in _lists(claim, proof):
            if isinstance(section.get(key), list):
                section[key] = [tidy(each) for each in section[key]]
        for section, key in [
            *((each, "lyapunov") for each in (proof, *proof.get("pieces", ()))),
            *((link, "V") for link in proof.get("links", ())),
        ]:
            if key in section:
                section[key] = tidy(section[key])
        words = [(claim, "measure"), (claim, "algorithm")]
        for program in [*claim.get("iterations", ()), *map(claim.get, programs)]:
            program["lines"] = [tidy(line) for line in program["lines"]]
            words += [(line, "call") for line in program["lines"]]
        for section, key in words:
            if ":" not in section[key]:
                section[key] = section[key].strip().lower()
    return document


def rate_fields(claim: Json) -> dict[str, float]:
    """An accepted claim's numbers as floats, each rounded so that the claim only weakens.

    Every result needs these, and most never need the whole record, which is slow to read.
    """
    return {
        key: directed_float(checker.number(claim[key]), way) for key, way in WEAKER.items() if key in claim
    }


@dataclass(frozen=True, repr=False)
class Verification(Displayed):
    """`status` is "certified" or "invalid", and `reason` says what is wrong with an invalid proof."""

    status: str
    claim: Json | None = None
    reason: str | None = None

    @property
    def valid(self) -> bool:
        return self.status == "certified"

    def __bool__(self) -> bool:
        return self.valid

    @cached_property
    def _record(self) -> Claim | None:
        return None if self.claim is None else read_claim(self.claim)

    def to_dict(self) -> Json:
        if self.claim is None or (claim := self._record) is None:
            return {"status": self.status, "valid": False, "reason": self.reason}
        summary: Json = {"algorithm": claim.algorithm, "measure": claim.measure, **rate_fields(self.claim)}
        if isinstance(claim, EveryStepBound):
            summary |= {"steps": "all", "order": claim.order}
        elif isinstance(claim, StepsBound):
            summary["steps"] = claim.steps
        if isinstance(claim, LinearRate) and claim.inexact:
            summary["inexact"] = list(claim.inexact)
        iteration = [unmistakable(line) for program in claim.iterations for line in program.as_step()]
        return {"status": self.status, "valid": True, **summary, "iteration": iteration, "claim": self.claim}

    def __repr__(self) -> str:
        details = rate_fields(self.claim) if self.claim else {"reason": self.reason}
        return f"Verification(status={self.status!r}, {', '.join(f'{k}={v!r}' for k, v in details.items())})"

    def __str__(self) -> str:
        if (claim := self._record) is None:
            return f"invalid proof: {printable(self.reason or '')}"
        lines = [*statement(claim, ExactStyle()).lines(), *iteration_lines(claim)]
        if not claim.is_builtin:
            lines.append("The name is only a label: the proof is about the iteration printed here.")
        name = unmistakable(printable(claim.algorithm))
        return indented(f"{self.status}: the proof for {name} is valid", lines)


def _checked(certificate: Certificate | PathLike | Mapping[str, object]) -> tuple[Json, Verification]:
    source = "this"
    if isinstance(certificate, str | os.PathLike):
        source, certificate = os.fspath(certificate), Certificate.load(certificate)
    if not isinstance(certificate, Certificate | Mapping):
        raise InputError(f"{certificate!r:.60} is not a certificate or a path to one")
    document: Json = dict(certificate._document if isinstance(certificate, Certificate) else certificate)
    try:
        status = checker.check(document)
        require_true_name(document["claim"])
    except checker.Invalid as error:
        return document, Verification("invalid", reason=str(error))
    except checker.Malformed as error:
        raise InputError(f"{source} is not a usable certificate: {printable(str(error))}") from None
    return document, Verification(status, copy.deepcopy(document["claim"]))


def verify_certificate(certificate: Certificate | PathLike | Mapping[str, object]) -> Verification:
    return _checked(certificate)[1]


def explain(
    certificate: Certificate | PathLike | Mapping[str, object], *, sharp: bool = False
) -> "Explanation":
    """Write out a certificate's proof for people to read, after trying to shorten it.

    The claim shown may be weaker than the certificate's, where that makes a long proof much shorter, and then
    says so. A wrong proof gives the status "invalid". What is no certificate, or is too large to read, raises
    `ValueError`.

    Args:
        certificate: A `Certificate`, its dictionary, or the path of its file.
        sharp: Give up no more than 0.01% of the claim, however long the proof.

    >>> import certify
    >>> explain(certify.rate("drs", f="m=1,L=10", alpha="0.3").certificate).certificate["claim"]["rho2"]
    '100/169'
    """
    from certify._statements import Explanation, explained

    document, verdict = _checked(certificate)
    if not verdict:
        return Explanation(verdict.status, reason=verdict.reason)
    return explained(document, with_own_names(document["claim"]), _has_true_name, sharp)


def _has_true_name(claim: Json) -> bool:
    try:
        require_true_name(claim)
    except checker.Invalid:
        return False
    return True
