"""The result of a sweep."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from certify._analysis.sweeps.plan import CERTIFIED, ESTIMATE, PENDING, STATUSES
from certify._io import Displayed, PathLike, indented, save_figure, save_table
from lmis._model import LINEAR_MEASURES, Json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLEARLY_BELOW_ONE = 1 - 5e-7  # an estimate of rho2 = 1 may be off by this much


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Sweep(Displayed):
    """Rates on a grid. `values` has one dimension for each of `axes`, in order, and NaN where there is none.

    A point's `status` is "estimate" (floating point, unproved), "certified", "no_certificate", "failed",
    or "pending" if the sweep was interrupted.
    """

    algorithm: str
    measure: str
    lyapunov: str
    axes: dict[str, np.ndarray]
    values: np.ndarray
    resumed: int = 0  # points taken from an earlier run's file
    notes: tuple[str, ...] = ()
    _codes: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int8))
    _setups: np.ndarray = field(default_factory=lambda: np.zeros(0, str))  # each point's fingerprint

    @property
    def rate_name(self) -> str:
        return "rho2" if self.measure in LINEAR_MEASURES else "theta"

    @property
    def rho2(self) -> np.ndarray | None:
        return self.values if self.measure in LINEAR_MEASURES else None

    @property
    def theta(self) -> np.ndarray | None:
        return None if self.measure in LINEAR_MEASURES else self.values

    @property
    def status(self) -> np.ndarray:
        return np.take(np.array(STATUSES, dtype=object), self._codes)

    @property
    def complete(self) -> bool:
        return not (self._codes == PENDING).any()

    @property
    def converges(self) -> np.ndarray:
        """Where rho2 < 1 or theta > 0. An estimate must clear the solver's own error."""
        if self.measure not in LINEAR_MEASURES:
            return np.asarray(self.values > 0)
        return np.asarray(self.values < np.where(self._codes == CERTIFIED, 1, _CLEARLY_BELOW_ONE))

    @property
    def best(self) -> dict[str, float] | None:
        """The coordinates and the rate of the best convergent point."""
        if not self.converges.any():
            return None
        flat = np.nanargmin(self.values) if self.measure in LINEAR_MEASURES else np.nanargmax(self.values)
        index = np.unravel_index(flat, self.values.shape)
        point = {name: float(axis[i]) for (name, axis), i in zip(self.axes.items(), index, strict=True)}
        return {**point, self._rate_column: float(self.values[index])}

    @property
    def _rate_column(self) -> str:
        """PDHG has a parameter theta, which may be an axis."""
        return f"rate_{self.rate_name}" if self.rate_name in self.axes else self.rate_name

    def _header(self) -> list[str]:
        return [*self.axes, self._rate_column, "status", "setup"]

    def _rows(self, indices: tuple[np.ndarray, ...]) -> Iterator[list[float | str]]:
        columns = [axis[i].tolist() for axis, i in zip(self.axes.values(), indices, strict=True)]
        columns += [each[indices].tolist() for each in (self.values, self._codes, self._setups)]
        for *point, value, code, setup in zip(*columns, strict=True):
            if code != PENDING:
                yield [*point, value, STATUSES[code], setup]

    def save(self, path: PathLike) -> None:
        """Write the finished points as CSV."""
        size, shape = self.values.size, self.values.shape
        blocks = (np.unravel_index(np.arange(i, min(i + 4096, size)), shape) for i in range(0, size, 4096))
        save_table(path, self._header(), (row for indices in blocks for row in self._rows(indices)))

    def plot(self, path: PathLike | None = None) -> "Figure":
        """A Matplotlib figure: a curve for one axis, a heat map for two. It is saved if a path is given."""
        from certify._analysis.sweeps.plot import Rates, sweep_figure

        figure = sweep_figure(Rates(*(getattr(self, name) for name in Rates._fields)))
        if path is not None:
            save_figure(figure, path)
        return figure

    def _counts(self) -> dict[str, int]:
        counts = np.bincount(self._codes.ravel(), minlength=len(STATUSES))
        return {status: int(count) for status, count in zip(STATUSES, counts, strict=True) if count}

    def to_dict(self) -> Json:
        return {
            "status": "complete" if self.complete else "interrupted",
            **{key: getattr(self, key) for key in ("algorithm", "measure", "lyapunov", "best", "resumed")},
            "counts": self._counts(),
            "axes": {name: axis.tolist() for name, axis in self.axes.items()},
            self.rate_name: self.values.tolist(),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        sizes = {name: len(axis) for name, axis in self.axes.items()}
        return (
            f"Sweep(algorithm={self.algorithm!r}, measure={self.measure!r}, axes={sizes}, best={self.best})"
        )

    def __str__(self) -> str:
        grid = " x ".join(f"{len(axis)} {name}" for name, axis in self.axes.items())
        lines = [f"{int(self.converges.sum()):,} of {self.values.size:,} points converge."]
        lines.append(
            "Statuses: " + ", ".join(f"{count:,} {status}" for status, count in self._counts().items())
        )
        if best := self.best:
            lines.append("Best: " + ", ".join(f"{name} = {value:.12g}" for name, value in best.items()))
        if (self._codes == ESTIMATE).any():
            lines.append("These are floating-point estimates, not proofs; --certify proves each point.")
        if self.resumed:
            lines.append(f"{self.resumed:,} points were taken from the earlier output.")
        state = "swept" if self.complete else "interrupted"
        return indented(
            f"{state}: {self.algorithm} over {grid} (measure: {self.measure})", [*lines, *self.notes]
        )
