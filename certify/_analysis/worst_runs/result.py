"""The answer of `worst-case --steps N`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from certify._analysis.bounds import Bound
from certify._analysis.worst_runs.runs import Run
from certify._io import Displayed, PathLike, indented, save_figure
from certify._statements import matrix_lines
from lmis._interpolants import ConvexSet, Interpolant, Member
from lmis._model import Array, InputError, Json
from solvers._functions import Function

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TIGHT = 1e-3  # a share of the bound, which a proof's margin and the rounding of an instance explain


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class WorstRun(Displayed):
    """An instance of the classes, and the value `attained` by a real run on it, beside the certified `bound`.

    `instance` has what the step's keywords take: functions and operators, with `prox`, `grad`, `value` and
    whatever else their classes allow, and matrices. Constant vectors are zero. `start` has the vectors that
    the run begins with, `iterates` each state after 0 to N steps, and `fixed_point` each state at the
    solution, which is the origin. They are empty, and `attained` is None, if there is no instance to show.
    """

    result: Bound
    attained: float | None = None
    instance: dict[str, Function | Array] = field(default_factory=dict)
    start: dict[str, Array] = field(default_factory=dict)
    iterates: dict[str, Array] = field(default_factory=dict)
    fixed_point: dict[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _run: Run | None = None

    @classmethod
    def _of(cls, result: Bound, run: Run, notes: tuple[str, ...]) -> "WorstRun":
        vectors = [run.vectors(k) for k in range(len(run.states))]
        return cls(
            result=result,
            attained=run.attained,
            instance={**run.oracles, **run.instance.maps},
            start=run.instance.start,
            iterates={name: np.array([each[name] for each in vectors]) for name in run.instance.rest},
            fixed_point=run.instance.rest,
            notes=notes,
            _run=run,
        )

    @property
    def status(self) -> str:
        return self.result.status

    @property
    def bound(self) -> float | None:
        return self.result.bound

    @property
    def gap(self) -> float | None:
        return None if self.bound is None or self.attained is None else self.bound - self.attained

    def plot(self, path: PathLike | None = None) -> "Figure":
        """A Matplotlib figure of the instance with the iterates. It is saved if a path is given."""
        from certify._analysis.worst_runs.plot import run_figure

        if self._run is None:
            raise InputError("there is no instance to draw")
        figure = run_figure(self._run, self.bound)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _written_instance(self) -> Json:
        if self._run is None:
            return {}
        instance = self._run.instance
        written = {name: _written(member) for name, member in (instance.oracles | instance.maps).items()}
        for name, errors in instance.errors.items():
            written[name]["errors"] = errors.to_dict()
        for name, tilt in instance.tilts.items():
            written[name]["tilt"] = tilt.tolist()
        return written

    def to_dict(self) -> Json:
        found = {"attained": self.attained, "gap": self.gap, "instance": self._written_instance()}
        for key in ("start", "iterates", "fixed_point"):
            found[key] = {name: vectors.tolist() for name, vectors in getattr(self, key).items()}
        return self.result.to_dict() | found | {"notes": [*self.result.notes, *self.notes]}

    def __repr__(self) -> str:
        return f"WorstRun(status={self.status!r}, bound={self.bound}, attained={self.attained})"

    def _verdict(self, attained: float) -> str:
        found = f"A real run on this instance attains {attained:.7g}"
        if not self.bound:
            return f"{found}."
        share = attained / self.bound
        if share > 1 + TIGHT:
            return f"{found}, which is above the bound. Rounding in the run may explain it; else report it."
        if share >= 1 - TIGHT:
            return f"{found}, which is {min(share, 1):.4%} of the bound: the bound is tight."
        return f"{found}, which is {share:.3g} of the bound: the true worst case lies between the two."

    def __str__(self) -> str:
        if self._run is None or self.attained is None:
            return indented(str(self.result), list(self.notes))
        instance, lines = self._run.instance, [self._verdict(self.attained)]
        for name, member in instance.oracles.items():
            lines += _described(name, member)
        lines += [
            f"{_short(tilt)} is added to every answer of {name}'s grad."
            for name, tilt in instance.tilts.items()
        ]
        lines += [f"The gradients of {name} have errors." for name in instance.errors]
        lines += matrix_lines(instance.maps)
        lines += [f"Start: {name} = {_short(vector)}" for name, vector in self.start.items()]
        return indented(str(self.result), [*lines, *self.notes, "--json has all of the numbers."])


def _short(vector: Array) -> str:
    return "[" + ", ".join(f"{entry:.6g}" for entry in vector) + "]"


def _written(member: Member) -> Json:
    return (
        {"kind": "matrix", "matrix": member.tolist()} if isinstance(member, np.ndarray) else member.to_dict()
    )


def _described(name: str, member: Member) -> list[str]:
    if isinstance(member, np.ndarray):
        return [f"{name} is a quadratic or a linear operator, with the matrix", *matrix_lines({name: member})]
    if isinstance(member, ConvexSet):
        count, dimension = member.points.shape
        return [f"{name} is the convex hull of {count} points in R^{dimension}."]
    if isinstance(member, Interpolant):
        return [f"{name} on R^{len(member.tilt)} is {member}."]
    dimension = len(member.potential.tilt) // 2
    return [f"{name} on R^{dimension} is Kirszbraun's extension of {member.potential.count} of its values."]
