"""The box of parameters p over which a deadline holds, and the values that a matrix takes on a box."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from certify._deployment.deadline.precision import Format
from solvers._splittings import Enclosure

# Every bound that is computed here in doubles is raised by this share. It covers their own rounding, and
# leaves room for the second checker, which allows a thousandth of it for its own.
SLACK = 1e-6
# No coefficient is taken to be known better than this, since the second
# checker's fixed point has no exact zero.
RESOLUTION = 1e-60


class Box(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray

    @property
    def largest(self) -> np.ndarray:
        return np.asarray(np.maximum(np.abs(self.lower), np.abs(self.upper)))

    def widened(self, margin: np.ndarray | float) -> "Box":
        return Box(self.lower - margin, self.upper + margin)

    def image(self, matrix: Enclosure) -> "Box":
        """A box that holds matrix @ p for every p in this one."""
        centre = matrix.value @ ((self.lower + self.upper) / 2)
        spread = np.abs(matrix.value) @ ((self.upper - self.lower) / 2)
        doubt = (matrix.error + SLACK * matrix.magnitude + RESOLUTION) @ self.largest
        return Box(centre, centre).widened(spread + doubt)


@dataclass(frozen=True)
class Ranges:
    """`named` has the two ends of x0, x_ref, u_ref, u_prev and w, of which the second and last are repeated
    for each of the `previewed` steps."""

    named: dict[str, np.ndarray]
    previewed: int
    real: Format

    def fields(self) -> dict[str, np.ndarray]:
        """The ends of each field of the C's input."""
        return {
            name: np.tile(ends, self.previewed if name in ("x_ref", "w") else 1)
            for name, ends in self.named.items()
        }

    @property
    def box(self) -> Box:
        """Of all the fields and the number 1. The ends may be rounded on their way into the code."""
        ends = Box(*np.hstack([*self.fields().values(), np.ones((2, 1))]))
        return ends.widened(8 * self.real.unit * ends.largest)

    @property
    def of_u_prev(self) -> slice:
        sizes = {name: ends.shape[1] for name, ends in self.fields().items()}
        start = sizes["x0"] + sizes["x_ref"] + sizes["u_ref"]
        return slice(start, start + sizes["u_prev"])
