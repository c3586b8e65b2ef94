"""Checking each controller in a folder, stage by stage."""

import json
import os
import re
from fractions import Fraction
from pathlib import Path

from certify._audit.c_text import RELEASED_CODE, Program, read_program
from certify._audit.condensed import condense
from certify._audit.deadline import check_deadline, parameter_box
from certify._audit.floating import PRECISIONS
from certify._audit.left_out import check_left_out
from certify._audit.record import Record, read_record
from certify._audit.scaled import scale
from certify._audit.statement import Statement, check_prose, state
from certify._audit.tables import Subject, check_tables, padded
from certify._audit.verdicts import Imprecise, Invalid, Malformed, require

_SUFFIX = "_problem.json"
_MAX_BYTES = 10**8
_BITS = (384, 1024, 4096)  # the first is enough unless the plant grows fast or is badly scaled


def _text(path: Path) -> str:
    """As people save it: in any Unicode encoding, and with any line ending."""
    if not path.is_file():
        raise Malformed(f"{path.name} is missing")
    if path.stat().st_size > _MAX_BYTES:
        raise Malformed(f"{path.name} is larger than the limit of 100 MB")
    data = path.read_bytes()
    return data.decode(json.detect_encoding(data), errors="replace").replace("\r\n", "\n").replace("\r", "\n")


def _check_settings(record: Record, program: Program) -> None:
    problem, (wide, real) = record.problem, PRECISIONS[record.precision]
    horizon, n, m = problem.sizes
    wanted = {
        "NX": n,
        "NU": m,
        "HORIZON": horizon,
        "PREVIEW": problem.previewed,
        "USED_ROWS": len(record.rows),
    }
    wanted |= {"WIDE_BITS": wide.bits, "REAL_BITS": real.bits, "MAX_ITERATIONS": record.iterations}
    for name, value in wanted.items():
        require(
            program.settings[name] == value, f"{name} is {program.settings[name]} in the C, and not {value}"
        )
    require(program.real_type == real.c_type, f"the header's numbers are not of the type {real.c_type}")
    require(program.state_size == padded(len(record.rows)), "the header's warm start has the wrong size")
    require(program.has_preview == problem.has_preview, "the header and the problem differ on the preview")
    require(program.settings["USED_RANK"] > 0, "USED_RANK is zero")
    require(
        bool(problem.fallback) or not program.settings["FALLBACK"],
        "the C has a fallback, and the problem none",
    )
    tolerance = Fraction(program.number("TOLERANCE"))
    require(tolerance <= record.tol, f"the C stops at an error of {float(tolerance):g}, which exceeds tol")
    require(tolerance < real.huge, "the tolerance in the C is the number that stands for no bound")


def _check_mathematics(record: Record, program: Program, bits: int) -> Subject:
    condensed = condense(record.problem, bits)
    subject = Subject(record, scale(record, condensed), program, *PRECISIONS[record.precision])
    require(
        bool(program.settings["FALLBACK"]) or not subject.scaled.relaxed,
        "the C calls a relaxed optimum proved",
    )
    box = parameter_box(subject)
    check_tables(subject)
    check_left_out(subject, condensed, box)
    check_deadline(subject, box)
    return subject


def _with_enough_bits(record: Record, program: Program) -> Subject:
    for bits in _BITS[:-1]:
        try:
            return _check_mathematics(record, program, bits)
        except Imprecise:
            continue
    return _check_mathematics(record, program, _BITS[-1])


def _check_controller(folder: Path, name: str) -> Statement:
    text, header = _text(folder / f"{name}{_SUFFIX}"), _text(folder / f"{name}.h")
    try:
        record = read_record(text)
    except (Malformed, OverflowError) as error:
        raise Malformed(f"{name}{_SUFFIX} cannot be read: {error}") from None
    program = read_program(header, _text(folder / f"{name}.c"), name, *PRECISIONS[record.precision])
    require(
        program.digest in RELEASED_CODE,
        f"the code around the numbers was edited, or is from a later release; its digest is {program.digest}",
    )
    _check_settings(record, program)
    try:
        subject = _with_enough_bits(record, program)
    except (OverflowError, ZeroDivisionError):
        raise Invalid("its numbers are too large or too small for their rounding to be bounded") from None
    check_prose(f"{name}.h", header, subject)
    if (folder / f"{name}.md").exists():
        check_prose(f"{name}.md", _text(folder / f"{name}.md"), subject)
    return state(name, subject)


def check_folder(folder: str | os.PathLike[str]) -> list[Statement]:
    """A statement for each controller in it. Raises `Invalid` or `Malformed` unless all are confirmed."""
    path, statements = Path(folder), []
    files = sorted(each.name for each in path.iterdir())
    names = [
        file.removesuffix(_SUFFIX)
        for file in files
        if re.fullmatch(rf"[A-Za-z_]\w*{_SUFFIX}", file, re.ASCII)
    ]
    # A controller that has lost its problem must not pass because of another one beside it.
    for name in (
        file.removesuffix("_certificate.json") for file in files if file.endswith("_certificate.json")
    ):
        if name not in names and f"{name}.c" in files:
            raise Malformed(
                f"{name}{_SUFFIX} is missing; releases up to 1.1.0 wrote none, so run codegen again"
            )
    if not names:
        raise Malformed(f"it has no file NAME{_SUFFIX}, which codegen writes beside the C")
    for name in names:
        try:
            statements.append(_check_controller(path, name))
        except Invalid as error:
            raise Invalid(f"{name}: {error}") from None
    return statements
