"""How many of 200 random TOS cases, in units from 1e-6 to 1e6, each tool answers, and how many it overstates.

An answer overstates if a quadratic instance is slower than it allows, by more than 1e-6: in one step for
PEPit and `norm`, and in the long run for AutoLyap and `full`.
"""

import contextlib
import io
import warnings
from collections.abc import Callable, Iterator

import numpy as np

import certify
from benchmarks.autolyap_tos import autolyap_rate
from benchmarks.pepit_tos import pepit_rate
from benchmarks.tables import Plot, Row, Table

CASES = 200


def random_cases() -> Iterator[tuple[dict, float, float, dict[str, float]]]:
    """Well-conditioned problems that converge, so that only their units are unusual."""
    rng = np.random.default_rng(0)
    while True:
        unit, lam = 10 ** rng.uniform(-6, 6), rng.uniform(0.3, 1.7)
        least = unit * 10 ** rng.uniform(-2, 0, 3)
        classes = {
            name: (m, m * 10 ** rng.uniform(0.1, 2)) for name, m in zip("fgh", least.tolist(), strict=True)
        }
        alpha = 10 ** rng.uniform(-1, 0.5) / unit
        options = {name: certify.F(*constants) for name, constants in classes.items()} | {
            "alpha": alpha,
            "lam": lam,
        }
        one_step = certify.worst_case("tos", **options).attained
        if one_step < 0.999:
            long_run = certify.worst_case("tos", lyapunov="full", **options).attained
            yield classes, alpha, lam, {"norm": one_step, "full": long_run}


def ours(lyapunov: str) -> Callable:
    def rate(classes: dict, alpha: float, lam: float) -> float | None:
        options = {name: certify.F(*constants) for name, constants in classes.items()}
        return certify.rate(
            "tos", alpha=alpha, lam=lam, measure="distance", lyapunov=lyapunov, **options
        ).rho2

    return rate


def rescaled(tool: Callable) -> Callable:
    """What a careful user would do: choose the units in which alpha is one."""
    return lambda classes, alpha, lam: tool(
        {k: (m * alpha, L * alpha) for k, (m, L) in classes.items()}, 1.0, lam
    )


def answer(tool: Callable, *case: object) -> float:
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        try:
            found = tool(*case)
        except KeyboardInterrupt:
            raise
        except BaseException:  # a peer's solver error or panic counts as no answer
            return np.nan
    return found if found is not None and found < 1 else np.nan


def tables() -> Iterator[Table]:
    cases = [case for case, _ in zip(random_cases(), range(CASES), strict=False)]

    def tally(name: str, tool: Callable, kind: str) -> Row:
        slack = np.array([answer(tool, *case) - attained[kind] for *case, attained in cases])
        false = slack[slack < -1e-6]
        return name, np.isfinite(slack).sum() - false.size, false.size, -false.min() if false.size else None

    rows = []
    for kind, name, peer in (("norm", "PEPit", pepit_rate), ("full", "AutoLyap", autolyap_rate)):
        tools = {f"splitcert, `{kind}`": ours(kind), name: peer, f"{name}, rescaled": rescaled(peer)}
        rows += [tally(*each, kind) for each in tools.items()]
    plot = Plot(f"Answers, of {CASES} cases", {"Right": "right", "Overstated": "overstated"}, is_log=False)
    yield Table("right_answers", ["Tool", *plot.series, "By up to"], rows, plot)
