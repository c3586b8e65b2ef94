"""The answer of `region`."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from certify._analysis.regions.ground import Interval, as_floats, between, instance_in_words, share_of, stated
from certify._certificates import Certificate
from certify._io import Displayed, PathLike, indented, save_figure, sentence, unmistakable
from certify._statements import RegionRate, exactly, plain, statement
from lmis._model import Family, InputError, Json
from lmis._theorems import Instance, Mapped, Refuted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WORTH_A_LINE = 1e-3  # of the box: less undecided ground than this is only the rounding of irrational edges
LINES = 32  # across two ranges, on which the refuted share is measured
MOST_SHOWN_INSTANCES = 4


@dataclass(frozen=True, repr=False, kw_only=True)
class Region(Displayed):
    """Where a rate is proved, for every real value.

    `status` is "certified" if any of the box is, and otherwise "no_certificate" with a `cause` and a
    `reason`. `share` is the part of the box that is proved. With one range, `intervals` are the proved
    ones, rounded inwards and joined; `diverging` are those on which an instance diverges, or is slower than
    the `rho2` that was asked; and `undecided` are the rest. The exact ends, and whether they belong, are in
    `certificate`.
    """

    status: str
    algorithm: str
    measure: str
    ranges: dict[str, Interval]
    rho2: float | None = None
    share: float = 0.0
    intervals: tuple[Interval, ...] | None = None
    diverging: tuple[Interval, ...] | None = None
    undecided: tuple[Interval, ...] | None = None
    certificate: Certificate | None = None
    cause: str | None = None
    reason: str | None = None
    notes: tuple[str, ...] = ()
    _family: Family = field(compare=False)
    _target: Fraction | None = field(compare=False)
    _mapped: Mapped | None = field(default=None, compare=False)

    @property
    def certified(self) -> bool:
        return self.certificate is not None

    def plot(self, path: PathLike | None = None) -> "Figure":
        """A Matplotlib figure of the three kinds of ground. It is saved if a path is given."""
        from certify._analysis.regions.plot import draw

        if self._mapped is None:
            raise InputError(f"there is no ground to draw, as {self.reason}")
        figure = draw(self._family, self._mapped, self._target)
        if path is not None:
            save_figure(figure, path)
        return figure

    @cached_property
    def _across(self) -> list[tuple[Fraction, list[Refuted]]]:
        """With two ranges: the refuted stretches of the second, at some values of the first."""
        return self._mapped.refuted_across(LINES) if self._mapped and len(self.ranges) > 1 else []

    def _instances(self) -> list[tuple[str, Instance]]:
        """Each refuting instance, and where it refutes."""
        *others, name = self.ranges
        if self._mapped and not others:
            return [(plain(str(stated(name, each.stretch))), each.instance) for each in self._mapped.refuted]
        found = [(x, each) for x, refuted in self._across for each in refuted]
        widest = sorted(found, key=lambda pair: pair[1].stretch.high - pair[1].stretch.low)[
            len(found) // 2 :
        ][:1]
        return [
            (f"{plain(str(stated(name, each.stretch)))} at {others[0]} = {exactly(x)}", each.instance)
            for x, each in widest
        ]

    def _refuted_share(self) -> float:
        *_, (low, high) = self.ranges.values()
        if len(self.ranges) == 1:
            return sum(b - a for a, b in self.diverging or ()) / (high - low)
        lengths = [each.stretch.high - each.stretch.low for _, refuted in self._across for each in refuted]
        return float(sum(lengths)) / (high - low) / LINES

    def _ground_lines(self) -> list[str]:
        fault = (
            "diverges"
            if self._target is None
            else f"is slower than rho2 = {exactly(self._target, brief=True)}"
        )
        lines, instances = [], self._instances()
        for where, instance in instances[:MOST_SHOWN_INSTANCES]:
            kind = "a linear instance" if instance.system.has_operator else "a quadratic"
            parts = ", ".join(f"{name} = {words}" for name, words in instance_in_words(instance).items())
            lines += [f"It {fault} on {kind} for every {where}:", f"  {parts}"]
        if len(instances) > MOST_SHOWN_INSTANCES:
            lines.append(
                f"It does so on {len(instances) - MOST_SHOWN_INSTANCES} more intervals, which --json prints."
            )
        refuted = self._refuted_share()
        if len(self.ranges) > 1:
            proved = f"{int(1000 * self.share) / 10:g}% of the box is proved."
            lines.append(f"{proved} On {LINES} lines across it, an instance {fault} on {refuted:.0%}.")
        if self._mapped and 1 - self.share - refuted > (WORTH_A_LINE if len(self.ranges) == 1 else 1 / LINES):
            lines += self._undecided_lines()
        return lines

    def _advice(self) -> str:
        tried = [each.question.lyapunov for each in self._mapped.ground.prober.levels] if self._mapped else []
        if tried == ["norm"]:
            return "try --lyapunov full"
        if self.measure != "residual" and self._target is None:
            return "try --measure residual"
        return "try more --history"

    def _undecided_lines(self) -> list[str]:
        verdict = f"we found no proof, and no instance that rules one out; {self._advice()}."
        if len(self.ranges) > 1:
            return [f"Where the step exists in the rest, {verdict}"]
        ((name, (low, high)),), lines = self.ranges.items(), []
        for a, b in self.undecided or ():
            if b - a > WORTH_A_LINE * (high - low):
                lines.append(f"For {name} in ({a:.6g}, {b:.6g}) {self._fault_at((a + b) / 2) or verdict}")
        return lines

    def _fault_at(self, value: float) -> str | None:
        try:
            _ = self._family.at([Fraction(f"{value:.6g}")]).system
        except InputError as error:
            return f"nothing is claimed; at {value:.6g} the input is refused: {error}."
        return None

    def to_dict(self) -> Json:
        keys = (
            "status",
            "algorithm",
            "measure",
            "ranges",
            "rho2",
            "share",
            "intervals",
            "diverging",
            "undecided",
        )
        found = {
            key: getattr(self, key) for key in (*keys, "cause", "reason") if getattr(self, key) is not None
        }
        pieces = self.certificate.claim["region"] if self.certificate else []
        instances = [{"where": where, **instance_in_words(each)} for where, each in self._instances()]
        return found | {"pieces": pieces, "instances": instances, "notes": list(self.notes)}

    def __repr__(self) -> str:
        keys = ("status", "algorithm", "measure", "share", "intervals", "reason")
        return (
            f"Region({', '.join(f'{k}={getattr(self, k)!r}' for k in keys if getattr(self, k) is not None)})"
        )

    def __str__(self) -> str:
        ground = list(map(unmistakable, self._ground_lines()))
        if self.certificate is None:
            return indented(
                f"no certificate for {self.algorithm} (measure: {self.measure})",
                [sentence(self.reason or ""), *ground],
            )
        claim = self.certificate._record
        assert isinstance(claim, RegionRate)
        defaulted = [A for A in self._family.generic.system.maps if A not in self._family.generic.classes]
        _, *lines = statement(claim, defaulted=defaulted).lines()
        if self._target is not None:
            result = f"has rho2 <= {exactly(self._target, brief=True)}"
        else:  # a gap may fall while the iterates do not settle
            is_of_iterates = self.measure in ("distance", "residual")
            quantity = self.measure.removeprefix("linear-")
            result = "converges" if is_of_iterates else f"converges in its {quantity}"
        return indented(
            f"{self.status}: {self.algorithm} {result} {plain(claim.extent)}", [*lines, *ground, *self.notes]
        )


def unproved(family: Family, target: Fraction | None) -> Region:
    return Region(
        status="no_certificate",
        algorithm=family.question.name,
        measure=family.question.measure,
        ranges={each.name: (float(each.low), float(each.high)) for each in family.ranges},
        rho2=None if target is None else float(target),
        intervals=() if len(family.ranges) == 1 else None,
        _family=family,
        _target=target,
    )


def with_ground(region: Region, mapped: Mapped) -> Region:
    region = replace(region, share=share_of(region._family, mapped), _mapped=mapped)
    if not mapped.pieces:
        region = replace(region, cause="parameters", reason="we found no proof for any part of this box")
    if len(region.ranges) > 1:
        return region
    proved = [piece.stretches[0] for piece in mapped.pieces]
    refuted = [each.stretch for each in mapped.refuted]
    left = between(region._family.ranges[0], [*proved, *refuted])
    return replace(
        region, intervals=as_floats(proved), diverging=as_floats(refuted), undecided=as_floats(left)
    )
