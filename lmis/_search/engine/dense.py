"""The face and the centre of an LMI that is small enough to be held as dense matrices."""

import copy
from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import Self

import numpy as np

from lmis._model import Array, NoCertificate
from lmis._search.backends import solve
from lmis._search.engine import tolerances
from lmis._search.engine.centres import Centre, analytic_centre, roomiest, zoomed
from lmis._search.engine.faces import Tight, read_face
from lmis._search.engine.lmi import LMI, Trial
from lmis._search.sdp import SDP, Block

NO_ROOM = (
    "the LMI leaves no room for one, as at the very edge of what can be proved; try parameters a little "
    "further inside"
)


class DenseLMI(LMI):
    """A kind of claim provides its `sdp`, its `worth`, and the three abstract methods below.

    The worth is an affine function of (1, z) that is positive if the claim says anything: theta, or 1 - rho2.
    """

    sdp: SDP
    worth: Array
    backend: str
    may_zoom = True
    centre: Centre | None = None
    _inner_point: Array | None = None

    @abstractmethod
    def require_worth_proving(self) -> None:
        """Raise `NoCertificate` if even the optimum, with no margin, says nothing."""

    @abstractmethod
    def narrowed(self, face: list[Tight]) -> Self:
        """The LMI in the unknowns that stay free once these things vanish exactly, or `NoCertificate`."""

    @abstractmethod
    def affordable_loss(self, z: Array) -> float:
        """How much of the cost at z may be due to the margin."""

    def worth_at(self, z: Array) -> float:
        return float(self.worth[0] + self.worth[1:] @ z)

    def with_worth(self) -> SDP:
        """The SDP with one more block, the last: the worth."""
        return replace(self.sdp, blocks=[*self.sdp.blocks, Block("worth", 0, self.worth[None])])

    # Find the face.

    def on_its_face(self) -> Self:
        if self._inner_point is not None:
            return self
        self.require_worth_proving()
        return self._with_room(tolerances.MOST_FACES)

    def _with_room(self, faces_left: int) -> Self:
        """A room of zero is a face, or else an interior too thin to see. One zoom mostly tells which."""
        first = roomiest(self.with_worth(), self.backend)
        found = zoomed(first, self.backend, 1) if self.may_zoom else first
        if not found.is_clear and not first.is_empty and faces_left:
            face = read_face(first.cones, first.duals)
            leaves_a_claim = all(tight.block < len(self.sdp.blocks) for tight in face)
            if face and leaves_a_claim:
                with suppress(NoCertificate):
                    return self.narrowed(face)._with_room(faces_left - 1)
        if (
            self.may_zoom and faces_left == tolerances.MOST_FACES
        ):  # no face has helped, so look closer at the whole LMI
            found = zoomed(found, self.backend, tolerances.MOST_ZOOMS - 1)
        if not found.is_clear:
            raise NoCertificate("parameters", NO_ROOM)
        self._inner_point = found.point
        return self

    # Centre.

    def centred(self, last: Trial | None) -> Self:
        if self._inner_point is not None:  # the face has just been found
            return self.centred_at(analytic_centre(self.with_worth(), self._inner_point))
        assert self.centre is not None, "the face comes first"
        if last is None or last.is_balanced:
            return self
        # Move towards the answer, until the worth is about the same as there.
        ratio = self.worth_at(last.z) / self.worth_at(self.centre.point)
        step_back = min(max(ratio / 2, tolerances.LEAST_STEP_BACK, -2 * last.room), 1 / 2)
        return self.centred_at(last.z + step_back * (self.centre.point - last.z))

    def centred_at(self, point: Array) -> Self:
        moved = copy.copy(self)
        moved.centre, moved._inner_point = Centre(self.with_worth(), point), None
        return moved

    # Solve.

    def cost_near(self, centre: Array) -> Array:
        """What to minimise. A kind of claim may add a second aim, weighed by the sizes at the centre."""
        return self.sdp.cost

    def solve(self, margin: float) -> Trial | None:
        assert self.centre is not None, "the centre comes first"
        view = self.centre.view(replace(self.with_worth(), cost=self.cost_near(self.centre.point)))
        unit = float(np.abs(view.cost).max())
        view = replace(view, cost=view.cost / unit)
        tolerance = min(margin * tolerances.TOLERANCE_PER_MARGIN, tolerances.LOOSEST_TOLERANCE)
        answer = solve(view.with_margin(margin), self.backend, tolerance)
        if answer.z is None:
            return None
        z = self.centre.unknowns(answer.z)
        ratio = self.worth_at(z) / self.worth_at(self.centre.point)
        return Trial(
            z,
            cost=float(self.sdp.cost @ z),
            room=view.room(answer.z),
            is_sharp=unit * view.duality_gap(answer.z, answer.dual) <= self.affordable_loss(z),
            is_balanced=1 / tolerances.BALANCED < ratio < tolerances.BALANCED,
        )
