"""Reading NAME_problem.json. docs/formats.md has its format."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeVar

from certify._audit.enclosures import Floats
from certify._audit.floating import PRECISIONS, Interval
from certify._audit.verdicts import Malformed

FORMAT = 1
KINDS = ("u", "x", "y", "du")
FIELDS = ("x0", "x_ref", "u_ref", "u_prev", "w")
_MAX_ROWS, _MAX_SIGNALS, _MAX_ENTRIES = 600, 4000, 4_000_000
_OWN_KEYS = "format tol iterations precision limits problem lam penalty rho rows"
_PROBLEM_KEYS = "A B C D Q R R_du terminal horizon control_horizon soft du_soft fallback preview price"
T = TypeVar("T")


class Label(NamedTuple):
    kind: str
    step: int
    entry: int

    def __str__(self) -> str:
        return f"{self.kind}[{self.entry}] at step {self.step}"


class Row(NamedTuple):
    label: Label
    scale: Fraction
    weight: float  # infinite if it is hard
    moved_by: float


@dataclass(frozen=True)
class Problem:
    """Whatever may change from step to step has an entry for each. The last Q is the terminal one."""

    A: list[Floats]
    B: list[Floats]
    C: Floats
    D: Floats
    Q: list[Floats]
    R: list[Floats]
    R_du: list[Floats]
    price: Floats
    blocks: list[int]
    limits: dict[Label, Interval]  # of every quantity, though it be unlimited
    soft: dict[str, list[float]]  # by kind; infinite where a limit is hard
    fallback: bool | float
    has_preview: bool
    ranges: dict[str, list[Interval]]

    @property
    def sizes(self) -> tuple[int, int, int]:
        """The horizon, the number of states, and the number of inputs."""
        return len(self.B), len(self.B[0]), len(self.B[0][0])

    @property
    def previewed(self) -> int:
        return len(self.B) if self.has_preview else 1

    def repeats(self, field: str) -> int:
        return self.previewed if field in ("x_ref", "w") else 1


@dataclass(frozen=True)
class Record:
    """What is claimed, and then the choices of the generator, which are checked and not trusted."""

    problem: Problem
    tol: Fraction
    iterations: int
    precision: str
    lam: Fraction
    penalty: Fraction
    rho: Fraction
    rows: list[Row]


def _object(name: str, value: object, keys: list[str]) -> dict[str, object]:
    if not isinstance(value, dict):
        raise Malformed(f"{name} must be an object")
    spelling = {key.lower(): key for key in keys}
    entries = {spelling.get(str(key).strip().lower(), str(key)): each for key, each in value.items()}
    if unknown := entries.keys() - set(keys):
        raise Malformed(f"{name} has the unknown key {min(unknown)!r:.40}")
    if len(entries) != len(value):
        raise Malformed(f"{name} has a key twice")
    return entries


def _list(name: str, value: object, size: int | None = None) -> list[object]:
    if not isinstance(value, list) or not value or size not in (None, len(value)):
        raise Malformed(f"{name} has the wrong shape")
    return value


def _number(name: str, value: object, absent: float | None = None) -> float:
    if value is None and absent is not None:
        return absent
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 2**1024:
        raise Malformed(f"{name} must hold finite numbers")
    return float(value)


def _whole(name: str, value: object, least: int) -> int:
    number = _number(name, value)
    if number % 1 or number < least:
        raise Malformed(f"{name} must be a whole number, at least {least}")
    return int(number)


def _positive(name: str, value: object) -> Fraction:
    """A number, or the text of a ratio or a decimal."""
    if not isinstance(value, str):
        number = Fraction(_number(name, value))
    elif re.fullmatch(r"\d{1,400}(/[1-9]\d{0,399}|(\.\d{1,400})?([eE][-+]?\d{1,3})?)", value.strip()):
        number = Fraction(value)
    else:
        raise Malformed(f"{name} must be a number, or a ratio such as 1/1000")
    if number <= 0:
        raise Malformed(f"{name} must be positive")
    return number


def _vector(name: str, value: object, size: int, absent: float | None = None) -> list[float]:
    return [_number(name, each, absent) for each in _list(name, value, size)]


def _matrix(name: str, value: object, height: int, width: int) -> Floats:
    return [_vector(name, row, width) for row in _list(name, value, height)]


def _sizes(value: object) -> list[int]:
    """The lengths of nested lists, along their first entries."""
    sizes = []
    while isinstance(value, list) and value:
        sizes.append(len(value))
        value = value[0]
    return sizes


def _by_step(name: str, value: object, horizon: int, depth: int, read: Callable[[object], T]) -> list[T]:
    """One value of that depth, or one for each step."""
    if len(_sizes(value)) > depth:
        return [read(each) for each in _list(name, value, horizon)]
    return [read(value)] * horizon


def _intervals(name: str, lower: list[float], upper: list[float]) -> list[Interval]:
    if any(low > high for low, high in zip(lower, upper, strict=True)):
        raise Malformed(f"{name} has a lower end above its upper end")
    return [Interval(*ends) for ends in zip(lower, upper, strict=True)]


def _limits(kind: str, value: object, horizon: int, size: int) -> dict[Label, Interval]:
    name = f"{kind}_bounds"
    if value is None:
        return {Label(kind, t, i): Interval(-math.inf, math.inf) for t in range(horizon) for i in range(size)}
    low, high = _list(name, value, 2)
    lower = _by_step(name, low, horizon, 1, lambda row: _vector(name, row, size, -math.inf))
    upper = _by_step(name, high, horizon, 1, lambda row: _vector(name, row, size, math.inf))
    steps = (_intervals(name, *sides) for sides in zip(lower, upper, strict=True))
    return {Label(kind, t, i): each for t, step in enumerate(steps) for i, each in enumerate(step)}


def _weights(name: str, value: object, size: int) -> list[float]:
    weights = _vector(name, value, size, math.inf)
    if min(weights) <= 0:
        raise Malformed(f"{name} must be positive")
    return weights


def _problem(value: object) -> Problem:
    keys = [
        *_PROBLEM_KEYS.split(),
        *(f"{kind}_bounds" for kind in KINDS),
        *(f"{each}_range" for each in FIELDS),
    ]
    get = _object("problem", value, keys).get
    N, outputs = _whole("horizon", get("horizon"), 1), len(_list("C", get("C"))) if get("C") else 0
    *_, n, m = 0, 0, *_sizes(get("B"))
    blocks = [_whole("control_horizon", each, 1) for each in _list("control_horizon", get("control_horizon"))]
    if sum(blocks) != N:
        raise Malformed("the blocks of control_horizon do not add up to the horizon")
    fallback, preview = get("fallback"), get("preview")
    if not isinstance(preview, bool):
        raise Malformed("preview must be true or false")
    moves, parameters = len(blocks) * m, 2 * m + n * (1 + 2 * (N if preview else 1))
    if (
        moves > _MAX_ROWS
        or N * n > _MAX_SIGNALS
        or N * (n + outputs + m) * max(moves, parameters) > _MAX_ENTRIES
    ):
        raise Malformed("the problem is larger than any that codegen accepts")

    def matrices(name: str, height: int, width: int) -> list[Floats]:
        return _by_step(name, get(name), N, 2, lambda each: _matrix(name, each, height, width))

    def ends(name: str, size: int) -> list[Interval]:
        return _intervals(name, *_matrix(name, get(name), 2, size))

    B, sizes = matrices("B", n, m), {"u": m, "x": n, "y": outputs, "du": m}
    limits: dict[Label, Interval] = {}
    for kind, size in sizes.items():
        limits |= _limits(kind, get(f"{kind}_bounds"), N, size)
    soft = _weights("soft", get("soft"), n + outputs)
    return Problem(
        A=matrices("A", n, n),
        B=B,
        C=_matrix("C", get("C"), outputs, n) if outputs else [],
        D=_matrix("D", get("D"), outputs, m) if outputs else [],
        Q=[*matrices("Q", n, n)[:-1], _matrix("terminal", get("terminal"), n, n)],
        R=matrices("R", m, m),
        R_du=[] if get("R_du") is None else matrices("R_du", m, m),
        price=_by_step("price", get("price"), N, 1, lambda row: _vector("price", row, m)),
        blocks=blocks,
        limits=limits,
        soft={
            "u": [math.inf] * m,
            "x": soft[:n],
            "y": soft[n:],
            "du": _weights("du_soft", get("du_soft"), m),
        },
        fallback=fallback if isinstance(fallback, bool) else _number("fallback", fallback),
        has_preview=preview,
        ranges={field: ends(f"{field}_range", m if field.startswith("u") else n) for field in FIELDS},
    )


def _row(value: object) -> Row:
    get = _object("a row", value, ["kind", "step", "entry", "scale", "weight", "moved_by"]).get
    label = Label(str(get("kind"))[:9], _whole("step", get("step"), 0), _whole("entry", get("entry"), 0))
    (weight,) = _weights("weight", [get("weight")], 1)
    return Row(label, _positive("scale", get("scale")), weight, _number("moved_by", get("moved_by"), 0.0))


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(dict(pairs)) != len(pairs):
        raise Malformed("a key is given twice")
    return dict(pairs)


def read_record(text: str) -> Record:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise Malformed(f"it is not valid JSON: {error}") from None
    if isinstance(document, dict) and document.get("format", FORMAT) != FORMAT:
        raise Malformed(f"its format is not the number {FORMAT}; a later release may read it")
    get = _object("the file", document, _OWN_KEYS.split()).get
    precision, rows = str(get("precision")).strip().lower(), _list("rows", get("rows"))
    if precision not in PRECISIONS:
        raise Malformed(f"precision must be one of {', '.join(PRECISIONS)}")
    if len(rows) > 2 * _MAX_ROWS:
        raise Malformed("it has more rows than codegen writes")
    return Record(
        problem=_problem(get("problem")),
        tol=_positive("tol", get("tol")),
        iterations=_whole("iterations", get("iterations"), 1),
        precision=precision,
        lam=_positive("lam", get("lam")),
        penalty=_positive("penalty", get("penalty")),
        rho=_positive("rho", get("rho")),
        rows=[_row(each) for each in rows],
    )
