"""Proving the pieces that the probes suggest. One that fails is cut smaller, and tried again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

from lmis import checker
from lmis._model import Family, Json, NoCertificate, Number, fast, fraction, rounded
from lmis._search import prove
from lmis._theorems.regions.pieces import INSIDE, Piece, Stretch, prove_piece, region_document, written_ranges
from lmis._theorems.regions.probes import Prober, near

T = TypeVar("T")
MOST_ATTEMPTS = {1: 80, 2: 300}  # of pieces, by the number of ranges
MOST_CUTS = {1: 12, 2: 5}  # of one piece
PATIENCE = 4  # rounds of cutting in a row that may prove nothing
CUTS_FOR_A_FORMULA = 2  # after these, any rate will do
WIDE = 16  # a stretch whose ends are in this ratio is cut at their geometric mean
NEAR_EDGE = Fraction(1, 16)  # of a stretch that failed twice: what is cut off at an end where proofs fade
SMALLEST = Fraction(1, 5000)  # of the range: a shorter stretch at such an end is given up
INSET = Fraction(1, 250)  # of a piece with two ranges: what it leaves out along an edge that it cannot reach


class Run(Protocol):
    """Makes independent calls, perhaps in other processes."""

    def __call__(self, calls: Sequence[Callable[[], T]]) -> list[T]: ...


class Job(NamedTuple):
    piece: Piece
    level: int
    cuts: int = 0

    @staticmethod
    def within(prober: Prober, stretches: Sequence[Stretch], level: int, cuts: int = 0) -> "Job":
        """The piece between these ends. It has each end that may belong to the region."""
        piece, closed = Piece(tuple(stretches), prober.target), []
        for axis, stretch in enumerate(stretches):
            ends = [
                [place if i == axis else Fraction(1, 2) for i in range(len(stretches))] for place in (0, 1)
            ]
            points = [list(map(fraction, piece.point(places))) for places in ends]
            # At an end where the target is just met, no proof at the point has room, but a piece's may.
            has_end = [prober.is_valid(p) if prober.target else prober.holds(p, level) for p in points]
            closed.append(Stretch(stretch.low, stretch.high, *has_end))
        return Job(replace(piece, stretches=tuple(closed)), level, cuts)


class ProvedPiece(NamedTuple):
    stretches: tuple[Stretch, ...]
    level: int
    claim: Json
    proof: Json

    @property
    def typical_point(self) -> list[Number]:
        return Piece(self.stretches).point([INSIDE] * len(self.stretches))


def _degrees(job: Job, family: Family) -> tuple[int, ...]:
    if len(job.piece.stretches) == 1:
        return (1, 2, 3) if job.cuts < 2 else (1, 2)
    return (1, 2) if family.question.lyapunov == "norm" else (2,)


def _attempt(family: Family, job: Job) -> ProvedPiece | None:
    try:
        document = prove_piece(family, job.piece, _degrees(job, family)).document
    except NoCertificate:
        return None
    (claim,), (proof,) = document["claim"]["region"], document["proof"]["pieces"]
    stretches = tuple(
        Stretch(own.low, own.high, each["ends"][0] == "[", each["ends"][1] == "]")
        for own, each in zip(job.piece.stretches, claim["ranges"], strict=True)
    )
    return ProvedPiece(stretches, job.level, claim, proof)


def _cutting_point(stretch: Stretch, is_near_edge: bool) -> Fraction:
    low, high = stretch.low, stretch.high
    if is_near_edge and stretch.has_low != stretch.has_high:
        step = NEAR_EDGE * (high - low)
        return near(high - step if stretch.has_low else low + step, step / 2)
    if low > 0 and high > WIDE * low:
        return rounded(float(low * high) ** 0.5, 2)
    return near((low + high) / 2, (high - low) / 8)


class Prover:
    def __init__(self, prober: Prober, run: Run) -> None:
        self._prober, self._run, self._ranges = prober, run, prober.family.ranges

    def _has_formula(self, job: Job) -> bool:
        return self._prober.target is None and job.piece.rho2 is not None

    def _in_two(self, job: Job, axis: int, middle: Number) -> list[Job]:
        halves = []
        for ends in ({"high": middle}, {"low": middle}):
            stretches = list(job.piece.stretches)
            stretches[axis] = stretches[axis]._replace(**ends)
            half = Job.within(self._prober, stretches, job.level, job.cuts + 1)
            halves.append(half._replace(piece=replace(job.piece, stretches=half.piece.stretches)))
        return halves

    def _inset(self, job: Job) -> Job:
        """Without a strip along each edge on which proofs fade."""
        stretches = []
        for low, high, has_low, has_high in job.piece.stretches:
            step = (high - low) * fast(INSET)
            stretches.append(Stretch(low if has_low else low + step, high if has_high else high - step))
        first, second = stretches
        first = Stretch(fraction(first.low), fraction(first.high))
        return Job.within(self._prober, (first, second), job.level, job.cuts + 1)

    def _smaller(self, job: Job) -> list[Job]:
        first, *others = stretches = job.piece.stretches
        if self._has_formula(job) and job.cuts >= CUTS_FOR_A_FORMULA:
            return [Job(Piece(stretches), job.level)]
        middle = list(map(fraction, job.piece.point([INSIDE] * len(stretches))))
        is_hopeless = not (first.has_low or first.has_high or self._prober.holds(middle, job.level))
        is_sliver = first.high - first.low < SMALLEST * (self._ranges[0].high - self._ranges[0].low)
        if is_hopeless or is_sliver or job.cuts >= MOST_CUTS[len(stretches)]:
            return []
        if not others:
            return self._in_two(job, 0, _cutting_point(first, is_near_edge=job.cuts > 0))
        if job.cuts == 0 and not all(each.has_low and each.has_high for each in stretches):
            return [self._inset(job)]
        if job.cuts % 2:
            return self._in_two(job, 1, (others[0].low + others[0].high) / 2)
        return self._in_two(job, 0, _cutting_point(first, is_near_edge=False))

    def prove(self, jobs: list[Job]) -> list[ProvedPiece]:
        proved: list[ProvedPiece] = []
        left, vain_rounds = MOST_ATTEMPTS[len(self._ranges)], 0
        while (jobs := jobs[:left]) and vain_rounds < PATIENCE:
            left -= len(jobs)
            calls = [partial(_attempt, self._prober.levels[j.level], j) for j in jobs]
            tried, jobs = list(zip(jobs, self._run(calls), strict=True)), []
            vain_rounds = 0 if any(piece for _, piece in tried) else vain_rounds + 1
            for job, piece in tried:
                if piece is None:
                    jobs += self._smaller(job)
                else:
                    proved.append(piece)
        if len(self._ranges) == 1:
            proved += self._missing_ends(proved)
        return sorted(proved, key=lambda each: [(float(s.low), float(s.high)) for s in each.stretches])

    def _missing_ends(self, proved: list[ProvedPiece]) -> list[ProvedPiece]:
        """A piece cannot hold an end at which a case changes. A proof at that one point closes the gap."""
        closed, levels = set[Fraction](), dict[Fraction, int]()
        for piece in proved:
            ((low, high, has_low, has_high),) = piece.stretches
            for end, is_in in ((low, has_low), (high, has_high)):
                levels[end] = max(piece.level, levels.get(end, 0))
                closed |= {end} if is_in else set()
        ends = [end for end in levels.keys() - closed if self._prober.holds([end], levels[end])]
        return [point for end in ends if (point := self._point(end, levels[end]))]

    def _point(self, value: Fraction, level: int) -> ProvedPiece | None:
        family, stretches = self._prober.levels[level], (Stretch(value, value),)
        try:
            document = prove(family.following([value])).document
        except (NoCertificate, ZeroDivisionError):
            return None
        rates = {key: text for key, text in document["claim"].items() if key in ("rho2", "C", "theta")}
        claim = {"ranges": written_ranges(family, stretches)} | rates
        try:  # where a constant vanishes, the point's own window may lack a vector that the region's has
            checker.check(region_document(family, [claim], [document["proof"]]))
        except (checker.Invalid, checker.Malformed):
            return None
        return ProvedPiece(stretches, level, claim, document["proof"])
