"""The answer of `bound`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from certify._certificates import Certificate
from certify._io import Displayed, PathLike, indented, label, new_figure, save_figure, sentence
from certify._statements import changing_step_lines, statement
from lmis._model import InputError, Json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, kw_only=True)
class Bound(Displayed):
    """The measure after `steps` steps is at most `bound` times the squared distance at the start.

    `status` is "certified" or "no_certificate", with `cause` and `reason` as in `Result`. `bound` is rounded
    up. If several numbers of steps were asked for, this is about the largest, and `curve` pairs each with its
    bound, or with None.

    If `steps` is "all", the measure after k steps is at most `bound` / k^`order` times that distance, for
    every k >= 1. `formula` is the sharper factor that the same proof gives, and `curve` has some of its
    values.
    """

    status: str
    algorithm: str
    measure: str
    steps: int | str
    pairs: str | None = None
    bound: float | None = None
    order: int | None = None
    formula: str | None = None
    certificate: Certificate | None = None
    cause: str | None = None
    reason: str | None = None
    curve: tuple[tuple[int, float | None], ...] = ()
    notes: tuple[str, ...] = ()
    _defaulted: tuple[str, ...] = field(default=(), compare=False)

    @property
    def certified(self) -> bool:
        return self.certificate is not None

    def plot(self, path: PathLike | None = None) -> "Figure":
        """A Matplotlib figure of the bound against the number of steps. It is saved if a path is given."""
        if not (points := [(N, value) for N, value in self.curve if value]):
            raise InputError("there is no certified bound to draw")
        figure, axes = new_figure()
        axes.plot(*zip(*points, strict=True), "o-")
        is_wide = points[-1][0] >= 10 * points[0][0] and points[-1][1] > 1e-12 * points[0][1]
        axes.set(xlabel="steps $N$", xscale="log" if is_wide else "linear", yscale="log")
        axes.set(
            ylabel=f"{self.measure} after $N$ steps, over $\\|s_0 - s^*\\|^2$",
            title=f"{label(self.algorithm)}: certified bounds",
        )
        axes.grid(alpha=0.3)
        if path is not None:
            save_figure(figure, path)
        return figure

    def to_dict(self) -> Json:
        keys = (
            "status",
            "algorithm",
            "measure",
            "steps",
            "bound",
            "order",
            "formula",
            "pairs",
            "cause",
            "reason",
        )
        found = {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
        return found | {"curve": [list(point) for point in self.curve], "notes": list(self.notes)}

    def __repr__(self) -> str:
        keys = ("status", "algorithm", "measure", "steps", "bound", "order", "reason")
        return (
            f"Bound({', '.join(f'{k}={getattr(self, k)!r}' for k in keys if getattr(self, k) is not None)})"
        )

    def __str__(self) -> str:
        is_curve = len(self.curve) > 1 and self.steps != "all"
        table = [f"{N:>7,} steps: {value or 'no certificate'}" for N, value in self.curve] if is_curve else []
        if self.certificate is None:
            return indented(
                f"no certificate for {self.algorithm} (measure: {self.measure})",
                [sentence(self.reason or ""), *table],
            )
        how = "every k" if self.steps == "all" else f"pairs: {self.pairs}"
        claim = self.certificate._record
        lines = [*statement(claim, defaulted=self._defaulted).lines(), *changing_step_lines(claim), *table]
        return indented(
            f"{self.status}: {self.algorithm} (measure: {self.measure}, {how})",
            [*lines, *self.notes],
        )
