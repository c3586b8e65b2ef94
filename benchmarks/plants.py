"""Plants with ranges, as arguments of `MPC`, for trying the generated C."""

import json
from pathlib import Path

import numpy as np

from benchmarks.exact_mpc import FIELDS
from paper_repro import afti16

PUBLISHED = Path(__file__).with_name("published")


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


def random_controller(seed: int) -> dict:
    """A small plant with a random choice of every feature. It has a fallback wherever it needs one."""
    rng = np.random.default_rng(seed)
    n, m, N = int(rng.integers(1, 4)), int(rng.integers(1, 3)), int(rng.integers(1, 7))
    arguments = {"A": 0.6 * rng.standard_normal((n, n)), "B": rng.standard_normal((n, m)), "horizon": N}
    arguments |= {"Q": rng.random(n), "R": 0.3, "x0_range": (-2, 3), "u_prev_range": (-0.5, 0.5)}
    size = float(rng.choice([0.5, 2, 1000]))
    features = [
        {"u_bounds": (-0.8, float(rng.choice([0.7, np.inf])))},
        {"u_bounds": (-0.8, rng.uniform(0.6, 1, (N, m)))},
        {"x_bounds": (-size, rng.choice([size, np.inf], n)), "fallback": True},
        {"x_bounds": (-size, 2 * size), "soft": 50},
        {
            "C": rng.standard_normal((1, n)),
            "D": rng.integers(0, 2, (1, m)),
            "y_bounds": (-1, 1),
            "fallback": 80,
        },
        {"du_bounds": (-0.2, 0.3), "fallback": True},
        {"du_bounds": (-0.2, 0.3), "du_soft": 20},
        {"control_horizon": int(rng.integers(1, N + 1)), "R_du": 1},
        {"preview": True, "x_ref_range": (-1, 1), "w_range": (-0.1, 0.1)},
        {"u_ref_range": (0, 1), "terminal": 5},
    ]
    for feature in features:
        if rng.random() < 0.4:
            arguments |= feature
    return arguments


def published() -> dict[str, tuple[dict, float]]:
    """Each with a tolerance of 0.1% of its least input limit, or of 1 if it has none."""
    found = {}
    for path in sorted(PUBLISHED.glob("*.json")):
        arguments = {key: value for key, value in json.loads(path.read_text()).items() if key not in FIELDS}
        limit = np.abs(arguments["u_bounds"]).min()
        found[path.stem] = arguments, float(f"{limit / 1000:.3g}") if limit < 1e9 else 1e-3
    return found


def published_start(name: str) -> dict:
    """The state and the setpoint of its authors' own example."""
    entries = json.loads((PUBLISHED / f"{name}.json").read_text())
    x0 = np.array(entries["x0"], float)
    return {"x0": x0, "x_ref": np.tile(entries.get("x_ref", 0 * x0), (60, 1))}


def closed_loop(controller, arguments: dict, start: dict) -> np.ndarray:
    """Rows of the C's input, from the state `x0` and with a row of `x_ref` for each."""
    A, B = np.array(arguments["A"]), np.array(arguments["B"])
    x, u, rows = start["x0"], np.zeros(B.shape[1]), []
    for x_ref in start["x_ref"]:
        rows.append(np.concatenate([x, x_ref, 0 * u, u, 0 * x]))
        u = controller(x, x_ref=x_ref, u_prev=u).u
        x = A @ x + B @ u
    return np.array(rows)


def states(ranges: dict, count: int, seed: int = 0, previewed: int = 1) -> np.ndarray:
    """Rows of the C's input. A third are corners of the ranges, and a third are near their centre."""
    rng = np.random.default_rng(seed)
    lower, upper = np.hstack(
        [np.tile(ranges[name], previewed if name in ("x_ref", "w") else 1) for name in FIELDS]
    )
    shares = rng.random((count, len(lower)))
    shares[::3] = shares[::3].round()
    shares[1::3] = 0.5 + (shares[1::3] - 0.5) * 10 ** rng.uniform(-4, 0, (len(shares[1::3]), 1))
    return np.clip(lower + shares * (upper - lower), lower, upper)


def title(name: str) -> str:
    return name.replace("_", " ").capitalize()
