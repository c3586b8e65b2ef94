"""The linear maps of a worst run, and the dimensions that they need."""

import numpy as np

from lmis._chains import Samples
from lmis._interpolants.matrices import contraction, missing_columns, with_singular_values_in
from lmis._model import Array, System

_NEARLY_SINGULAR = 1e-3  # a share of a map's `max`, which makes a smooth function look as if it had kinks


class Dimensions:
    """Of each space, by the name of anything in it. They start as the samples' own, and only grow."""

    def __init__(self, system: System, samples: Samples) -> None:
        self._spaces, self._of_spaces = system.spaces, dict(samples.dimensions)

    def __getitem__(self, name: str) -> int:
        return self._of_spaces[self._spaces[name]]

    def widen(self, name: str, dimension: int) -> None:
        self._of_spaces[self._spaces[name]] = max(self[name], dimension)

    def shape(self, A: str) -> tuple[int, int]:
        return self[f"{A}.out"], self[f"{A}.in"]


def image_scales(system: System) -> dict[str, float]:
    """A map through which a function is seen is a multiple of the identity: the one that frees it most."""
    scales = {}
    for call in system.calls:
        if call.image:
            f, A = system.oracle(call.of), system.map(call.image)
            if f.is_strong or not f.is_smooth:
                scales[call.image] = float(A.max)
            else:
                scales[call.image] = float(A.min) or _NEARLY_SINGULAR * float(A.max)
    return scales


def _fitted(system: System, samples: Samples, A: str) -> Array:
    cls, shape = system.map(A), Dimensions(system, samples).shape(A)
    matrix = contraction(cls, shape, samples.products[A, False], samples.products[A, True])
    # More columns would be more rows of a map that leads here, which would need more columns in turn.
    follows_a_map = any(system.spaces[f"{A}.in"] == system.spaces[f"{B}.out"] for B in system.maps)
    return matrix if follows_a_map else np.hstack([matrix, missing_columns(cls, matrix)])


def linear_maps(system: System, samples: Samples, dimensions: Dimensions) -> dict[str, Array]:
    """A matrix for each map. `dimensions` grow to suit them."""
    scales = image_scales(system)
    fitted = {A: _fitted(system, samples, A) for A in system.maps if A not in scales}
    for A, matrix in fitted.items():
        dimensions.widen(f"{A}.in", matrix.shape[1])
    for _ in system.maps:  # widening one map's domain may widen another's range
        for A in system.maps:
            rows, columns = dimensions.shape(A)
            if A in scales:  # it is square
                dimensions.widen(f"{A}.out", columns)
            if A in scales or system.map(A).min:  # it is not tall
                dimensions.widen(f"{A}.in", rows)
    maps: dict[str, Array] = {A: scale * np.eye(*dimensions.shape(A)) for A, scale in scales.items()}
    for A, matrix in fitted.items():
        whole = np.zeros(dimensions.shape(A))
        whole[: len(matrix), : matrix.shape[1]] = matrix
        maps[A] = with_singular_values_in(system.map(A), whole)
    return {A: maps[A] for A in system.maps}
