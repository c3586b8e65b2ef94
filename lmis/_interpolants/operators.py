"""Operators through given points, for the classes that have one property.

Each such class is the nonexpansive maps N in other coordinates: the graph of T is a linear image of N's.
And N extends to every point, by Kirszbraun's theorem. Here it is a part of the gradient of a function in
F(-1, 1), which has the value 0 and the gradient (0, N p) at each (p, 0) (Azagra, Le Gruyer and Mudarra).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import root

from lmis._chains import Sample
from lmis._interpolants.functions import Interpolant, lowest
from lmis._model import Array, F, InputError, Json, Operator

_SOLVED = 1e-12  # the residual of an equation for p, relative to its terms
_MOST_ITERATIONS = 2000


def coordinates(cls: Operator, natural: float) -> Array | None:
    """The matrix from a point x and its image u to p and N p; None if the class has two properties.

    `natural` is a slope. With it, a prox of step 1 / natural takes one value of N.
    """
    m = float(cls.monotone)
    beta, r = float(cls.cocoercive), float(cls.cohypomonotone)
    if cls.skew or cls.is_linear:
        return None
    if beta and not m and cls.lipschitz * cls.cocoercive >= 1:  # which cocoercivity implies
        return np.array([[1, 0], [-1, 2 * beta]])
    if cls.is_smooth:
        return None
    weight = 1 / natural - r if 1 / natural > r else 1 / natural
    monotone_pair = np.array([[1, r], [-m, 1]])  # x + r u, and u - m x
    weight /= 1 + m * weight
    return np.asarray(np.array([[1, weight], [1, -weight]]) @ monotone_pair)


@dataclass(frozen=True, eq=False)
class OperatorInterpolant:
    """The operator whose graph has the pairs (x, Tx) = `graph` @ (p, N p), for every p."""

    potential: Interpolant
    graph: Array
    m: float  # of strong monotonicity

    def _nonexpansive(self, p: Array) -> Array:
        return self.potential.grad(np.append(p, np.zeros_like(p)))[len(p) :]

    def _pair(self, weights: tuple[float, float], v: Array) -> Array:
        """The x and the Tx that add up to v with these weights."""
        of_p, of_Np = weights @ self.graph
        if abs(of_Np) >= abs(of_p):
            raise InputError("this operator has no single value there; use its prox, with another step")
        v = np.asarray(v, float)

        def contraction(p: Array) -> Array:
            return np.asarray((v - of_Np * self._nonexpansive(p)) / of_p)

        p = v / of_p
        if abs(of_Np) > _SOLVED * abs(of_p):
            p = root(lambda p: p - contraction(p), p, tol=_SOLVED).x  # quick, but not sure as the loop is
            for _ in range(_MOST_ITERATIONS):
                before, p = p, contraction(p)
                if np.linalg.norm(p - before) <= _SOLVED * np.linalg.norm(p):
                    break
        return np.asarray(self.graph @ [p, self._nonexpansive(p)])

    def grad(self, x: Array) -> Array:
        _, image = self._pair((1, 0), x)
        return np.asarray(image)

    def prox(self, v: Array, step: float) -> Array:
        x, _ = self._pair((1, step), v)
        return np.asarray(x)

    def to_dict(self) -> Json:
        return {"kind": "operator", "graph": self.graph.tolist(), "potential": self.potential.to_dict()}


def operator(
    cls: Operator, to_nonexpansive: Array, samples: Sequence[Sample], dimension: int
) -> OperatorInterpolant:
    zero, lifted = np.zeros(dimension), []
    for sample in samples:
        p, Np = to_nonexpansive @ np.array([sample.x, sample.u])
        lifted.append(Sample(np.append(p, zero), np.append(zero, Np), 0.0))
    potential = lowest(F(-1, 1), lifted, np.zeros(2 * dimension))
    return OperatorInterpolant(potential, np.linalg.inv(to_nonexpansive), float(cls.monotone))
