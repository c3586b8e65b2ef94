"""A pytest plugin that moves every SDP's data and answer by a few units in the last place.

Processors and BLAS builds round differently. A test that fails under this plugin passes elsewhere by luck.
LAST_BITS_SEED chooses the moves. They depend on nothing else but the numbers, as a processor's do.
"""

import os
import zlib
from types import SimpleNamespace

import clarabel
import numpy as np

UNITS = 4
SEED = int(os.environ.get("LAST_BITS_SEED", "0"))
Solver = clarabel.DefaultSolver


def moved(numbers) -> list[float]:
    numbers = np.array(numbers, float)
    rng = np.random.default_rng([SEED, zlib.crc32(numbers.tobytes())])
    return (
        numbers + np.spacing(numbers) * rng.integers(-UNITS, UNITS + 1, numbers.shape) * (numbers != 0)
    ).tolist()


class MovedSolver:
    def __init__(self, P, q, A, b, cones, settings):
        parts = {name: getattr(A, name) for name in ("shape", "indices", "indptr", "has_canonical_format")}
        self._solver = Solver(
            P, moved(q), SimpleNamespace(data=moved(A.data), **parts), moved(b), cones, settings
        )

    def update(self, b):
        self._solver.update(b=moved(b))

    def solve(self):
        found = self._solver.solve()
        parts = {name: getattr(found, name) for name in dir(found) if not name.startswith("_")}
        return SimpleNamespace(**parts | {"x": moved(found.x), "z": moved(found.z)})


def pytest_configure():
    clarabel.DefaultSolver = MovedSolver
