"""From a family to its region."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from lmis import checker
from lmis._model import Family
from lmis._search import Proved, in_floating_point
from lmis._theorems.regions.columns import Columns
from lmis._theorems.regions.formulas import with_formulas
from lmis._theorems.regions.lines import Care, Ground, Line, Refuted
from lmis._theorems.regions.pieces import Stretch, region_document
from lmis._theorems.regions.probes import Prober, efforts
from lmis._theorems.regions.proving import Job, ProvedPiece, Prover, Run

CARE = Care(probes=5, halvings={"norm": 20, "full": 12})


class Mapped(NamedTuple):
    proved: Proved | None
    pieces: list[ProvedPiece]
    refuted: list[Refuted]  # with one range
    ground: Ground

    def refuted_across(self, count: int) -> list[tuple[Fraction, list[Refuted]]]:
        """With two ranges: at so many values of the first, the stretches of the second that are refuted."""
        first, second = self.ground.prober.family.ranges
        values = [first.at(Fraction(2 * i + 1, 2 * count)) for i in range(count)]
        return [(x, Line(self.ground, [x], second.low, second.high).refuted) for x in values]


def _jobs(ground: Ground, line: Line) -> Iterator[Job]:
    prober = ground.prober
    seeks_formulas = prober.target is None and prober.family.question.measure == "distance"
    for stretch in line.promising(CARE):
        if not seeks_formulas:
            yield Job.within(prober, [Stretch(stretch.low.value, stretch.high.value)], stretch.level)
            continue
        for low, high, level, formula in with_formulas(ground, stretch):
            job = Job.within(prober, [Stretch(low, high)], level)
            if formula is not None:
                job = job._replace(piece=replace(job.piece, rho2=formula.rho2, slowest=formula.mode))
            yield job


@in_floating_point
def map_region(family: Family, target: Fraction | None, may_search: bool, run: Run) -> Mapped:
    """`target` is the rho2 to prove, if not just any.

    With `may_search`, a searched V is tried after `norm`.
    """
    ground = Ground(Prober(efforts(family, may_search), target))
    if len(family.ranges) == 1:
        (only,) = family.ranges
        line = Line(ground, [], only.low, only.high)
        jobs, refuted = list(_jobs(ground, line)), line.refuted
    else:
        jobs, refuted = Columns(ground, run).jobs(), []
    pieces = Prover(ground.prober, run).prove(jobs)
    if not pieces:
        return Mapped(None, [], refuted, ground)
    document = region_document(family, [each.claim for each in pieces], [each.proof for each in pieces])
    return Mapped(Proved(checker.check(document), document), pieces, refuted, ground)
