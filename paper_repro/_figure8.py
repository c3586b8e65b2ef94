"""Figure 8: what we certify after N steps, beside the orders in Table 3.1 of the survey."""

from pathlib import Path
from typing import NamedTuple

import certify
from certify import Algorithm, F, LinearMap
from paper_repro._output import Options, Step, Traced, new_figure, save
from solvers import steps

STEPS = [1, 2, 4, 8, 16, 32, 64, 128]


def _ama(u: Traced, *, f: Traced, g: Traced, A: Traced, alpha: float) -> Traced:
    """AMA for Ax = y, written with x itself, which `steps.ama` hides inside Ax."""
    return g.conj.prox(u + alpha * (A @ _primal(u, f=f, A=A)), alpha)


def _fama(u: Traced, v: Traced, t: float, *, f: Traced, g: Traced, A: Traced, alpha: float) -> Traced:
    u_next, t_next = _ama(v, f=f, g=g, A=A, alpha=alpha), (1 + (1 + 4 * t * t) ** 0.5) / 2
    return u_next, u_next + (t - 1) / t_next * (u_next - u), t_next


def _primal(u: Traced, *, f: Traced, A: Traced) -> Traced:
    return f.conj.grad(-(A.T @ u))


class Entry(NamedTuple):
    method: str
    quantity: str
    order: int  # the survey's power of 1/N, for this quantity; squared where it is a norm
    algorithm: str | Step | Algorithm
    options: Options


_MAP: Options = {"A": LinearMap(max=1), "alpha": 1}
_STRONG = {"f": F(1), **_MAP}
ENTRIES = [
    Entry("ADMM", "Lagrangian gap at the averages", 1, "admm", {**_MAP, "measure": "gap"}),
    Entry("ADMM", "squared residual", 1, "admm", {**_MAP, "measure": "residual"}),
    Entry("AMA", "squared distance of x", 1, Algorithm(_ama, output=_primal), _STRONG),
    Entry(
        "PDA",
        "Lagrangian gap at the averages",
        1,
        "pda",
        {**_MAP, "h": F(0, 1), "alpha": "1/2", "beta": 1, "measure": "gap"},
    ),
    Entry(
        "FADMM",
        "dual objective",
        2,
        "fadmm",
        {**_STRONG, "g": F(1, quadratic=True), "alpha": 0.9, "measure": "objective"},
    ),
    Entry("FAMA", "dual objective", 2, "fama", {**_STRONG, "measure": "objective"}),
    Entry(
        "FAMA",
        "squared distance of x",
        2,
        Algorithm(_fama, start=lambda u: (u, u, 1), output=_primal),
        _STRONG,
    ),
    Entry("FPDA", "squared distance of x", 2, steps.fpda, {**_STRONG, "beta": 1, "measure": "output"}),
]


def certified(entry: Entry, counts: list[int]) -> list[float]:
    """The bound after each number of steps, over the squared distance at the start."""
    if entry.options.get("measure") == "gap":
        theta = certify.rate(entry.algorithm, **entry.options).theta
        return [1 / (theta * N) if theta else float("nan") for N in counts]
    curve = certify.bound(entry.algorithm, steps=counts, pairs="near", **entry.options).curve
    return [value or float("nan") for _, value in curve]


def draw(folder: Path) -> dict[str, float]:
    figure, rows = new_figure(11, 6), []
    for axes, entry in zip(figure.subplots(2, 4, sharex=True, sharey=True).flat, ENTRIES, strict=True):
        values = certified(entry, STEPS)
        rows += [(entry.method, entry.quantity, N, value) for N, value in zip(STEPS, values, strict=True)]
        axes.loglog(STEPS, values, "o-", label="certified")
        guide = [values[-1] * (STEPS[-1] / N) ** entry.order for N in STEPS]
        axes.loglog(STEPS, guide, "k--", linewidth=1, label=f"$1/N^{entry.order}$".replace("^1", ""))
        axes.set_title(f"{entry.method}\n{entry.quantity}", fontsize=10)
        axes.legend(frameon=False)
    figure.supxlabel("steps $N$")
    figure.supylabel("bound, over the first squared distance")
    save(figure, folder / "figure8", ["method", "quantity", "steps", "bound"], rows)
    return {"entries": len(ENTRIES)}
