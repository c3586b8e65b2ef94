"""What the engine needs of a kind of claim."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from lmis._model import Array
from lmis._search.engine.tolerances import MARGIN, ROUNDING_NOISE

Document: TypeAlias = dict[str, Any]  # a certificate, as JSON
Tick: TypeAlias = Callable[[int], object]  # counts finished work, for a progress bar


class Proved(NamedTuple):
    status: str  # the checker's own word
    document: Document
    is_sharp: bool = True  # false for a last resort, which may be well short of the best that the LMI allows


class Trial(NamedTuple):
    """A solver's answer, and how good it is."""

    z: Array  # the unknowns
    cost: float  # of the claim: the lower, the stronger
    room: float  # the least eigenvalue of all blocks
    is_sharp: bool  # the margin has cost the claim no more than it can afford
    is_balanced: bool = True  # the answer has about size one, so the coordinates suit it
    dual: Array | None = None

    @property
    def is_inside(self) -> bool:
        return self.room > -ROUNDING_NOISE


class LMI(ABC):
    """Matrices that must be semidefinite, affine in unknowns; and a cost to minimise.

    There are two families. A `DenseLMI` is a rate, a gain or a theorem over a range. A chain, which is a
    bound after N steps, is far larger and sparse.
    """

    least_margin = MARGIN  # of the first solve from the centre

    @abstractmethod
    def solve_quickly(self) -> Trial | None:
        """The first attempt: one solve, in the coordinates in which the LMI was built."""

    @abstractmethod
    def on_its_face(self) -> "LMI":
        """The same LMI without the directions in which no solution has room, or `NoCertificate`."""

    @abstractmethod
    def centred(self, last: Trial | None) -> "LMI":
        """The same LMI in coordinates in which its solutions have size one. `last` is the latest answer."""

    @abstractmethod
    def solve(self, margin: float) -> Trial | None:
        """The least cost with this much room in every block. None if the solver has no answer."""

    @abstractmethod
    def rounded(self, trial: Trial) -> Document:
        """A certificate with rationals near the answer, which meet the face's equations exactly."""
