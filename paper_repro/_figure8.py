"""Figure 8: what we certify after N steps, beside the orders in Table 3.1 of the survey."""

from pathlib import Path
from typing import NamedTuple

import certify
from certify import Algorithm, F, LinearMap
from paper_repro import _survey_methods as methods
from paper_repro._output import Options, Step, new_figure, save
from solvers import steps

STEPS = [1, 2, 4, 8, 16, 32, 64, 128]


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
    Entry("AMA", "squared distance of x", 1, methods.AMA, _STRONG),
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
        methods.FAMA,
        _STRONG,
    ),
    Entry("FPDA", "squared distance of x", 2, steps.fpda, {**_STRONG, "beta": 1, "measure": "output"}),
]


# For every k: the file of each theorem, and what it is about. The gaps' rates hold for every k as they are.
THEOREMS: dict[tuple[str, str], tuple[str, str | Algorithm, Options]] = {
    ("ADMM", "squared residual"): ("admm_residual", "admm", {**_MAP, "measure": "residual"}),
    ("AMA", "squared distance of x"): ("ama_distance", methods.AMA, _STRONG),
    ("FAMA", "dual objective"): (
        "fama_objective",
        methods.RATIONAL_FAMA,
        {**_STRONG, "measure": "objective"},
    ),
    ("FAMA", "squared distance of x"): ("fama_distance", methods.RATIONAL_FAMA_WITH_X, _STRONG),
    ("FPDA", "squared distance of x"): ("fpda_distance", methods.RATIONAL_FPDA, {"f": F(1), "A": _MAP["A"]}),
}


def certified(entry: Entry, counts: list[int]) -> list[float]:
    """The bound after each number of steps, over the squared distance at the start."""
    if entry.options.get("measure") == "gap":
        theta = certify.rate(entry.algorithm, **entry.options).theta
        return [1 / (theta * N) if theta else float("nan") for N in counts]
    curve = certify.bound(entry.algorithm, steps=counts, pairs="near", **entry.options).curve
    return [value or float("nan") for _, value in curve]


def _for_every_k(entry: Entry, folder: Path) -> list[float] | None:
    """The theorem's bound at the steps that are drawn, if there is one. Its certificate is saved."""
    if entry.options.get("measure") == "gap":
        return certified(entry, STEPS)
    if (theorem := THEOREMS.get((entry.method, entry.quantity))) is None:
        return None
    name, algorithm, options = theorem
    found = certify.bound(algorithm, steps="all", **options)
    assert found.certificate and found.bound and found.order
    found.certificate.save(folder / f"figure8_{name}.json")
    return [found.bound / N**found.order for N in STEPS]


def draw(folder: Path) -> dict[str, float]:
    figure, rows = new_figure(11, 6), []
    for axes, entry in zip(figure.subplots(2, 4, sharex=True, sharey=True).flat, ENTRIES, strict=True):
        values = certified(entry, STEPS)
        rows += [(entry.method, entry.quantity, N, value) for N, value in zip(STEPS, values, strict=True)]
        axes.loglog(STEPS, values, "o-", label="for this $N$")
        order = f"$1/N^{entry.order}$".replace("^1", "")
        if proved := _for_every_k(entry, folder):
            variant = ",\nwith rational momentum" if entry.order == 2 else ""
            axes.loglog(STEPS, proved, "k-", linewidth=1, label=f"{order}, for every $N${variant}")
        else:
            guide = [values[-1] * (STEPS[-1] / N) ** entry.order for N in STEPS]
            axes.loglog(STEPS, guide, "k--", linewidth=1, label=f"{order}, not proved")
        axes.set_title(f"{entry.method}\n{entry.quantity}", fontsize=10)
        axes.legend(frameon=False, fontsize=9, loc="lower left")
    figure.supxlabel("steps $N$")
    figure.supylabel("bound, over the first squared distance")
    save(figure, folder / "figure8", ["method", "quantity", "steps", "bound"], rows)
    return {"entries": len(ENTRIES)}
