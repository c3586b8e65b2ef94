"""Each table of the C against the exact one, and each constant against what docs/rounding.md needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from certify._audit.c_text import Program
from certify._audit.condensed import is_limited
from certify._audit.enclosures import Floats, Matrix
from certify._audit.floating import Format, Interval, dot, norm_bound
from certify._audit.record import Record
from certify._audit.scaled import Scaled
from certify._audit.verdicts import SLACK, require

ROOT_EXCESS = 1.001  # the most by which Newton's method may leave a square root too large
_LARGEST_ENTRY = 1e6  # of the step's tables, so that the allowance for underflow covers what they make of it
_SECOND_ORDER = 1 + 1e-7  # a number that was rounded to a double on its way has that error too


def padded(count: int) -> int:
    return (count + 3) // 4 * 4


@dataclass(frozen=True)
class Subject:
    """All that is known of one controller."""

    record: Record
    scaled: Scaled
    program: Program
    wide: Format
    real: Format

    @property
    def rows(self) -> int:
        return len(self.record.rows)

    @property
    def parameters(self) -> int:
        return len(self.scaled.unlimited.rows[0])

    @property
    def is_mixed(self) -> bool:
        return self.wide != self.real

    @property
    def units(self) -> list[float]:
        return [float(1 / row.scale) for row in self.record.rows]

    @property
    def u_prev(self) -> slice:
        """Its place among the parameters."""
        _, n, m = self.record.problem.sizes
        start = n + self.record.problem.previewed * n + m
        return slice(start, start + m)

    @property
    def margin(self) -> float:
        """For the rounding of any one line that adds and multiplies nonnegative numbers, in the C or here."""
        return 1 + self.wide.gamma(padded(self.rows) + padded(self.parameters) + 32) + SLACK

    def at_least(self, name: str, needed: float, why: str) -> None:
        require(self.program.number(name) >= self.margin * needed, f"{name} is too small {why}")


def _is_near(
    stored: float, exact: Fraction | float, roundings: int, number: Format, floor: float = 0.0
) -> bool:
    """A limit beyond the format is stored as its largest number, which no point with a bound comes near."""
    if exact >= number.huge or exact <= -number.huge:
        return stored == (number.huge if exact > 0 else -number.huge)
    allowed = Fraction(roundings * number.eps * _SECOND_ORDER) * abs(Fraction(exact)) + Fraction(floor)
    return abs(Fraction(stored) - Fraction(exact)) <= allowed


def _check_vector(subject: Subject, name: str, exact: Sequence[Fraction], roundings: int) -> None:
    pairs = zip(subject.program.vector(name, len(exact)), exact, strict=True)
    require(
        all(_is_near(*pair, roundings, subject.wide) for pair in pairs), f"{name} is not that of the problem"
    )


def _check_limits(
    subject: Subject, prefix: str, limits: list[Interval], scales: list[Fraction] | None
) -> None:
    """Those of the rows have `scales`. The others are rounded inwards, unless no number lies between them."""
    wide, names = subject.wide, (f"{prefix}LOWER", f"{prefix}UPPER")
    lower, upper = (subject.program.vector(name, len(limits)) for name in names)
    for i, limit in enumerate(limits):
        exact = [Fraction(end) * scales[i] if scales and math.isfinite(end) else end for end in limit]
        is_near = all(
            _is_near(*pair, 2, wide, wide.tiny) for pair in zip((lower[i], upper[i]), exact, strict=True)
        )
        is_inside = limit.lower <= lower[i] and upper[i] <= limit.upper
        is_placed = bool(scales) or is_inside or limit.upper - limit.lower <= 2 * wide.eps * abs(lower[i])
        require(
            is_near and is_placed and lower[i] <= upper[i],
            f"{' and '.join(names)} are not the problem's limits",
        )


def _factor(subject: Subject, prefix: str) -> Floats:
    factor = subject.program.matrix(f"{prefix}_FACTOR", subject.rows, subject.program.settings["USED_RANK"])
    require(max(abs(entry) for row in factor for entry in row) <= _LARGEST_ENTRY, "the factor is too large")
    return factor


def _symmetric_step(subject: Subject, prefix: str) -> Floats:
    size, count = padded(subject.rows), padded(subject.rows) // 4
    tiles = iter(subject.program.matrix(f"{prefix}_STEP", count * (count + 1) // 2, 16))
    whole = [[0.0] * size for _ in range(size)]
    for i in range(0, size, 4):
        for j in range(0, i + 1, 4):
            for place, entry in enumerate(next(tiles)):
                whole[i + place // 4][j + place % 4] = entry
                if j < i:
                    whole[j + place % 4][i + place // 4] = entry
    used = subject.rows
    padding = [*whole[used:], *(row[used:] for row in whole)]
    require(not any(map(any, padding)), f"{prefix}_STEP is not padded with zeros")
    return [row[:used] for row in whole[:used]]


def _product_error(subject: Subject, prefix: str, number: Format, exact: Matrix) -> float:
    """A computed product of the step's matrix with x is within this times |x| of the exact one."""
    program, size, rank = subject.program, subject.rows, subject.program.settings["USED_RANK"]
    if program.settings["LOW_RANK"]:
        factor, spectrum = _factor(subject, prefix), program.vector(f"{prefix}_SPECTRUM", rank)
        diagonal, pull = program.vector(f"{prefix}_DIAGONAL", size), program.vector(f"{prefix}_PULL", size)
        require(max(map(abs, spectrum + pull)) <= 4, f"{prefix}_SPECTRUM or {prefix}_PULL is too large")
        pulled = exact.like(factor).scaled(pull)
        stored = (pulled @ pulled.transposed().scaled(spectrum)).plus_diagonal(diagonal)
        sizes = [[abs(own * entry) for entry in row] for own, row in zip(pull, factor, strict=True)]
        weighted = [[abs(own) * entry for own, entry in zip(spectrum, row, strict=True)] for row in sizes]
        magnitudes = [[dot(left, right) for right in sizes] for left in weighted]
        for i, entry in enumerate(diagonal):
            magnitudes[i][i] += abs(entry)
        gamma = number.gamma((padded(size) + padded(rank)) // 4 + 10)
    else:
        whole = _symmetric_step(subject, prefix)
        stored, magnitudes = exact.like(whole), [[abs(entry) for entry in row] for row in whole]
        gamma = number.gamma(padded(size) // 4 + 3)
    misses, places = (stored - exact).magnitudes(), range(size)
    error = [[gamma * magnitudes[i][j] + misses[i][j] for j in places] for i in places]
    return norm_bound([[max(error[i][j], error[j][i]) for j in places] for i in places])


def _check_step(subject: Subject) -> None:
    record, program, eps = subject.record, subject.program, subject.wide.eps
    exact = (-subject.scaled.resolvent).plus_diagonal([0.5] * subject.rows).times(record.lam)
    keep, why = 1 - record.lam / 2, "for the distance of the step's tables from those of this problem"
    require(_is_near(program.number("KEEP"), keep, 1, subject.wide), "KEEP is not 1 - lam / 2")
    require(_is_near(program.number("UNRELAX"), 1 / record.lam, 1, subject.wide), "UNRELAX is not 1 / lam")
    limit_error = 6 * eps if any(map(is_limited, subject.scaled.change)) else 2 * eps
    growth = (
        _product_error(subject, "WIDE", subject.wide, exact) + 2 * limit_error + (4 + 8 * abs(keep)) * eps
    )
    subject.at_least("GROWTH", growth, why)
    real_growth = 0.0
    if subject.is_mixed:
        real_growth = _product_error(subject, "REAL", subject.real, exact) + 24 * subject.real.eps
    subject.at_least("REAL_GROWTH", real_growth, why)
    subject.at_least("AMPLIFY", float(1 / (1 - record.rho)), "for rho")
    rate = (record.rho + Fraction(program.number("REAL_GROWTH"))) * (1 + 4 * Fraction(eps))
    require(program.number("RATE") >= rate, "RATE is too small for rho")


def _check_noise(subject: Subject) -> None:
    wide, units, exact = subject.wide, subject.units, subject.scaled.unlimited.transposed()
    stored = subject.program.matrix("UNLIMITED", subject.parameters, subject.rows)
    gamma, needed = wide.gamma(padded(subject.parameters) // 4 + 3), []
    for column, misses in zip(stored, (exact.like(stored) - exact).magnitudes(), strict=True):
        errors = (gamma * abs(entry) + miss for entry, miss in zip(column, misses, strict=True))
        needed.append(max(float(subject.record.lam), 1) * math.hypot(*errors))
    for j, change in enumerate(subject.scaled.change):
        if is_limited(change):
            needed[subject.u_prev.start + j] += 6 * wide.eps / units[j]
    entries = sum(abs(entry) for column in stored for entry in column) + sum(1 / unit for unit in units)
    needed[-1] += math.sqrt(subject.real.tiny) + 8 * wide.tiny * entries
    pairs = zip(subject.program.vector("NOISE", subject.parameters), needed, strict=True)
    require(
        all(noise >= subject.margin * least for noise, least in pairs),
        "NOISE is too small for the distance of UNLIMITED from this problem's plan without limits",
    )


def _check_gains(subject: Subject) -> None:
    m, units, real = len(subject.scaled.change), subject.units, subject.real
    readout = subject.scaled.resolvent.part(slice(m)).plus_diagonal([-1.0] * m).magnitudes()
    why = "for the first input"
    subject.at_least("GAIN", max(units[j] * math.hypot(*row) for j, row in enumerate(readout)), why)
    subject.at_least("NOISE_GAIN", max(units[:m]) * (1 + 4 / subject.record.lam) + math.sqrt(real.tiny), why)
    subject.at_least("OWN_GAIN", 6 * subject.wide.eps + (3 * real.eps if subject.is_mixed else 0), why)


def _check_norm(subject: Subject) -> None:
    program, size = subject.program, padded(subject.rows)
    require(program.number("NORM_MARGIN") >= 1 + subject.wide.gamma(size + 16), "NORM_MARGIN is too small")
    require(
        program.number("NORM_FLOOR") >= math.sqrt(4 * size * subject.wide.tiny), "NORM_FLOOR is too small"
    )
    excess = 1.01 * math.sqrt(size + 1)  # of the first guess, which is the sum of the magnitudes
    for _ in range(min(program.settings["ROOT_STEPS"], 100)):
        excess = (excess + 1 / excess) / 2
    require(excess <= (1 + ROOT_EXCESS) / 2, "ROOT_STEPS is too small")


def _factor_error(subject: Subject) -> float:
    """Entry (i, k) of FACTOR FACTOR' is within this times LENGTH[i] LENGTH[k] of the coupling."""
    factor, lengths = _factor(subject, "WIDE"), subject.program.vector("LENGTH", subject.rows)
    is_long = all(
        own > 0 and own >= math.hypot(*row) * (1 + 1e-12) for own, row in zip(lengths, factor, strict=True)
    )
    require(is_long, "LENGTH is too small for the factor")
    if subject.is_mixed:
        pairs = (
            pair
            for rows in zip(_factor(subject, "REAL"), factor, strict=True)
            for pair in zip(*rows, strict=True)
        )
        is_copy = all(
            abs(own - wide) <= subject.real.eps * abs(wide) + subject.real.tiny for own, wide in pairs
        )
        require(is_copy, "REAL_FACTOR is not WIDE_FACTOR, rounded")
    stored = subject.scaled.coupling.like(factor)
    misses = (stored @ stored.transposed() - subject.scaled.coupling).magnitudes()
    return max(miss / lengths[i] / lengths[k] for i, row in enumerate(misses) for k, miss in enumerate(row))


def _check_hard_limits(subject: Subject, factor_error: float) -> None:
    _check_vector(subject, "HARD_COMPLIANCE", subject.scaled.own_compliance, 1)
    roundings = padded(subject.rows) + padded(subject.program.settings["USED_RANK"]) + 20
    subject.at_least(
        "HARD_GROWTH", factor_error + subject.wide.gamma(roundings), "for the factor of this problem"
    )
    allowances = subject.program.vector("ALLOWANCE", subject.rows)
    for row, allowance, unit in zip(subject.record.rows, allowances, subject.units, strict=True):
        require(
            1.01 * allowance * unit <= row.moved_by, f"ALLOWANCE moves {row.label} by more than is stated"
        )
        require(
            row.label.kind != "u" or row.moved_by <= subject.record.tol,
            f"{row.label} is moved by more than tol",
        )


def check_tables(subject: Subject) -> None:
    scaled, scales = subject.scaled, [row.scale for row in subject.record.rows]
    _check_vector(subject, "UNIT", [1 / each for each in scales], 1)
    _check_vector(subject, "COMPLIANCE", scaled.compliance, 1)
    _check_limits(subject, "", scaled.limits, scales)
    _check_limits(subject, "U_", scaled.limits[: len(scaled.change)], None)
    _check_limits(subject, "CHANGE_", scaled.change, None)
    _check_noise(subject)
    _check_step(subject)
    _check_gains(subject)
    _check_norm(subject)
    factor_error = _factor_error(subject)
    # Even where only the search uses the factor, a wrong one would make every call slow.
    require(
        factor_error <= 1e-9 + 8 * subject.wide.eps, "WIDE_FACTOR is not a factor of this problem's coupling"
    )
    if subject.program.settings["FALLBACK"]:
        _check_hard_limits(subject, factor_error)
