"""CT reconstruction with total variation: minimise |Rx - b|^2 / 2 + weight |Dx|_1 (from the slides)."""

import numpy as np
from scipy import sparse

from paper_repro.examples._model_file import Array
from paper_repro.examples._report import Report, compare, panels
from solvers import L1Norm, Problem, Quadratic, Solver

SIDE, ANGLES, NOISE, WEIGHT = 32, 12, 0.1, 0.2
METHODS = ("pdhg", "condat-vu", "pd3o", "papc", "linearized-admm", "admm")
# Each ellipse: its centre, its half-axes, and the density that it adds.
_ELLIPSES = (
    (0, 0, 0.75, 0.9, 1),
    (0, 0, 0.62, 0.77, -0.7),
    (-0.25, 0.1, 0.16, 0.35, -0.3),
    (0.25, -0.3, 0.2, 0.2, 0.5),
    (0.2, 0.35, 0.15, 0.12, 0.3),
)


def phantom(side: int) -> Array:
    x, y = np.meshgrid(*[np.linspace(-1, 1, side)] * 2)
    layers = [density * (np.hypot((x - cx) / a, (y - cy) / b) <= 1) for cx, cy, a, b, density in _ELLIPSES]
    return np.asarray(np.sum(layers, axis=0)).ravel()


def radon(side: int) -> sparse.sparray:
    """At each angle, a pixel is shared between the two detectors nearest to its shadow."""
    x, y = (grid.ravel() for grid in np.meshgrid(*[np.arange(side) - (side - 1) / 2] * 2))
    detectors = np.arange(-0.75 * side, 0.75 * side)[:, None]
    shadows = (x * np.cos(angle) + y * np.sin(angle) for angle in np.arange(ANGLES) * np.pi / ANGLES)
    return sparse.vstack([sparse.csr_array(np.maximum(1 - np.abs(detectors - at), 0)) for at in shadows])


def data(side: int = SIDE) -> tuple[sparse.sparray, Array, sparse.sparray]:
    """R, b and the two-dimensional difference D."""
    R, I = radon(side), sparse.eye_array(side, format="csr")
    b = R @ phantom(side) + NOISE * np.random.default_rng(0).standard_normal(R.shape[0])
    return R, b, sparse.vstack([sparse.kron(I, I[1:] - I[:-1]), sparse.kron(I[1:] - I[:-1], I)])


def problem(side: int = SIDE) -> Problem:
    R, b, D = data(side)
    return Problem(terms=[(Quadratic(sparse.eye_array(len(b))), R, -b), (L1Norm(WEIGHT), D)])


def run() -> Report:
    solutions = [
        Solver(problem(), method, polish=False, tol=1e-4, max_iterations=50_000).solve() for method in METHODS
    ]
    R, b, _ = data()
    plain = sparse.linalg.lsqr(R, b, iter_lim=30)[0]
    figure, (*pictures, residuals) = panels(4)
    titles = "phantom", f"least squares, {ANGLES} angles", "with total variation"
    for axes, image, title in zip(pictures, (phantom(SIDE), plain, solutions[0].x), titles, strict=True):
        axes.imshow(image.reshape(SIDE, SIDE), cmap="gray", vmin=0, vmax=1)
        axes.set(title=title, xticks=[], yticks=[])
    return compare(figure, residuals, solutions)
