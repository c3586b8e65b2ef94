"""Figure 7: rate against gain. The fastest parameters need not be the most robust.

With errors of at most epsilon in an oracle, the iterates end within gain * epsilon of the fixed point.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import certify
from certify import F
from paper_repro._output import LINE_STYLES, Options, Step, Traced, new_figure, save

L = 10  # and m = 1
_ROOT = math.sqrt(L)
_RATIO, _RHO = (_ROOT - 1) / (_ROOT + 1), 1 - 1 / _ROOT
# Each method's usual alpha, beta and eta. The figure keeps beta and eta, and varies alpha.
MOMENTUM = {
    "gradient": (2 / (L + 1), 0, 0),
    "heavy ball": (4 / (_ROOT + 1) ** 2, _RATIO**2, 0),
    "Nesterov": (1 / L, _RATIO, _RATIO),
    "triple momentum": ((1 + _RHO) / L, _RHO**2 / (2 - _RHO), _RHO**2 / (2 - _RHO) / (1 + _RHO)),
}
SHARES = np.arange(4, 57) / 40  # of the usual alpha
DRS_ALPHAS, DRS_LAMS = (0.2, 0.25, 0.316), np.arange(4, 40) / 20
PANELS = {
    "drs": (r"DRS, $f \in F(1, \infty)$, $g \in F(0, 10)$: $\lambda$ varies", "the prox of $f$", (4, 8)),
    "momentum": (r"Momentum, $f \in F(1, 10)$: $\alpha$ varies", "the gradient", (1.3, 3.5)),
}


class Row(NamedTuple):
    """A number that is not certified, or that a method lacks, is NaN."""

    panel: str
    method: str
    alpha: float
    lam: float
    beta: float
    eta: float
    rho2: float
    gain: float


def momentum(
    x: Traced, before: Traced, *, f: Traced, alpha: Traced, beta: Traced, eta: Traced
) -> tuple[Traced, Traced]:
    velocity = x - before
    return x + beta * velocity - alpha * f.grad(x + eta * velocity), x


def _row(panel: str, method: str, algorithm: str | Step, classes: Options, **values: float) -> Row:
    options: Options = classes | {name: f"{value:.4g}" for name, value in values.items()}
    rho2 = certify.rate(algorithm, measure="distance", **options).rho2
    gain = certify.gain(algorithm, inexact="f", **options).gain if rho2 else None
    alpha, lam, beta, eta = (float(options.get(name, "nan")) for name in ("alpha", "lam", "beta", "eta"))
    return Row(panel, method, alpha, lam, beta, eta, rho2 or math.nan, gain or math.nan)


def _rows() -> Iterator[Row]:
    for alpha in DRS_ALPHAS:
        for lam in DRS_LAMS:
            yield _row("drs", f"alpha = {alpha}", "drs", {"f": F(1), "g": F(0, L)}, alpha=alpha, lam=lam)
    for name, (alpha, beta, eta) in MOMENTUM.items():
        for share in SHARES:
            yield _row("momentum", name, momentum, {"f": F(1, L)}, alpha=share * alpha, beta=beta, eta=eta)


def draw(folder: Path) -> dict[str, float]:
    rows, figure = list(_rows()), new_figure(10, 4.3)
    for axes, (panel, (title, oracle, limits)) in zip(figure.subplots(1, 2), PANELS.items(), strict=True):
        methods = dict.fromkeys(row.method for row in rows if row.panel == panel)
        for method, style in zip(methods, LINE_STYLES, strict=False):
            # A gain far off the scale would draw a spike through the picture. The table has them all.
            drawn = [row for row in rows if row.method == method and row.gain < 3 * max(limits)]
            rho2, gain = np.array([(row.rho2, row.gain) for row in drawn]).T
            (curve,) = axes.plot(rho2, gain, linestyle=style, label=method.replace("alpha", r"$\alpha$"))
            fastest = rho2.argmin()
            axes.plot(rho2[fastest], gain[fastest], "o", color=curve.get_color())
        axes.plot([], [], "o", color="grey", label="the fastest of each")
        axes.set(title=title, xlabel=r"rate $\rho^2$ without errors", ylabel=f"gain of errors in {oracle}")
        axes.set(xlim=(0.42, 1), ylim=limits)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper right", fontsize=9)
    save(figure, folder / "figure7", Row._fields, rows)
    return {"rates_without_a_gain": sum(math.isnan(row.gain) and row.rho2 < 1 for row in rows)}
