"""Plants with ranges, as arguments of `MPC`, for trying the generated C."""

import numpy as np

from benchmarks.exact_mpc import FIELDS
from paper_repro import afti16


def _around_zero(*sizes: float) -> tuple[np.ndarray, np.ndarray]:
    return -np.array(sizes, float), np.array(sizes, float)


def aircraft() -> dict:
    """The AFTI-16, which is unstable, with soft limits on its two angles."""
    A, B, C = afti16(0.05)
    return {
        "A": A,
        "B": B,
        "C": C,
        "Q": [0, 100, 0, 100],
        "R": 0.1,
        "horizon": 10,
        "u_bounds": (-25, 25),
        "y_bounds": _around_zero(0.5, 100),
        "soft": 1000,
        "x0_range": _around_zero(1000, 3, 100, 20),
        "x_ref_range": _around_zero(0, 0, 0, 10),
    }


def cart() -> dict:
    """A cart whose motor fades, with every kind of limit and of range."""
    fading = np.linspace(1, 0.6, 8)
    return {
        "A": [[1, 0.1], [0, 1]],
        "B": np.multiply.outer(fading, [[0.005], [0.1]]),
        "horizon": 8,
        "Q": [10, 1],
        "R": 0.1,
        "R_du": 0.5,
        "terminal": [[30, 3], [3, 4]],
        "u_bounds": (-0.9 * fading[:, None], 1.1),
        "du_bounds": (-0.2, 0.3),
        "du_soft": 30,
        "x_bounds": (-np.inf, [np.inf, 0.8]),
        "C": [[1, 0.5]],
        "D": [[0.2]],
        "y_bounds": (0.1, 2),
        "soft": 100,
        "x0_range": ([-3, -1], [2, 2]),
        "x_ref_range": ([0, 0], [1, 0]),
        "u_ref_range": _around_zero(0.1),
        "w_range": _around_zero(0.01, 0.02),
    }


def badly_scaled() -> dict:
    """A random plant whose states' units span ten decades, and whose inputs' units span five."""
    rng = np.random.default_rng(1)
    states, inputs = np.array([1e-5, 1, 1e5, 1e2]), np.array([1e-3, 1, 1e2])
    A, B = rng.standard_normal((4, 4)), rng.standard_normal((4, 3))
    A *= 1.1 / np.abs(np.linalg.eigvals(A)).max()
    return {
        "A": A * np.outer(states, 1 / states),
        "B": B * np.outer(states, 1 / inputs),
        "horizon": 7,
        "Q": states**-2,
        "R": 0.01 * inputs**-2,
        "u_bounds": (-0.3 * inputs, 0.7 * inputs),
        "x0_range": _around_zero(*5 * states),
        "w_range": _around_zero(*0.1 * states),
    }


def states(ranges: dict, count: int, seed: int = 0) -> np.ndarray:
    """Rows of the C's input. A third are corners of the ranges, and a third are near their centre."""
    rng = np.random.default_rng(seed)
    lower, upper = np.hstack([ranges[name] for name in FIELDS])
    shares = rng.random((count, len(lower)))
    shares[::3] = shares[::3].round()
    shares[1::3] = 0.5 + (shares[1::3] - 0.5) * 10 ** rng.uniform(-4, 0, (len(shares[1::3]), 1))
    return np.clip(lower + shares * (upper - lower), lower, upper)
