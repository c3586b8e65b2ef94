"""Figure 5: the step sizes at which primal-dual methods are certified, beside the known conditions."""

from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

import certify
from paper_repro._output import Options, new_figure, save

ALPHAS = np.round(np.arange(0.05, 2.4, 0.1), 2)
PRODUCTS = np.round(np.arange(1, 32, 2) * 0.05, 2)  # alpha beta |A|^2
SHADE = "#9ecae1"
# Each method's title, and the outline of the condition in Ryu's slides.
METHODS: dict[str, tuple[str, list[tuple[float, float]]]] = {
    "pdhg": (r"PDHG: $\alpha\beta\|A\|^2 < 1$", [(0, 1), (2.4, 1)]),
    "condat-vu": (r"Condat-Vu: $\alpha L/2 + \alpha\beta\|A\|^2 < 1$", [(0, 1), (2, 0)]),
    "pd3o": (r"PD3O: $\alpha L < 2$, $\alpha\beta\|A\|^2 \leq 1$", [(0, 1), (2, 1), (2, 0)]),
}


def _theta(method: str, alpha: float, step_product: float) -> float:
    """The certified 1/k rate for |A| <= 1 and L = 1; zero without a certificate."""
    smooth: Options = {} if method == "pdhg" else {"h": certify.F(0, 1)}
    steps: Options = {"alpha": alpha, "beta": step_product / alpha}
    return (
        certify.rate(method, A=certify.LinearMap(max=1), measure="residual", **steps, **smooth).theta or 0.0
    )


def pdhg_limit() -> float:
    """The largest certified alpha beta |A|^2 among 4/3 - 10^-n."""
    return max(p for p in (4 / 3 - 10.0**-n for n in range(1, 9)) if _theta("pdhg", 1, p))


def draw(folder: Path) -> dict[str, float]:
    figure = new_figure(11, 4.1)
    rows = []
    for axes, (method, (title, outline)) in zip(
        figure.subplots(1, 3, sharey=True), METHODS.items(), strict=True
    ):
        own = [
            (method, a, p / a, _theta(method, a, p)) for a, p in product(ALPHAS.tolist(), PRODUCTS.tolist())
        ]
        certified = np.reshape([theta > 0 for *_, theta in own], (len(ALPHAS), len(PRODUCTS)))
        axes.pcolormesh(ALPHAS, PRODUCTS, certified.T, cmap=ListedColormap(["white", SHADE]), vmin=0, vmax=1)
        (known,) = axes.plot(*zip(*outline, strict=True), color="black", label="the known condition")
        limit = axes.axhline(4 / 3, color="black", linestyle=":", label="4/3: the bilinear problem diverges")
        axes.set(title=title, xlabel=r"$\alpha$" if method == "pdhg" else r"$\alpha L$")
        rows += own
    figure.axes[0].set_ylabel(r"$\alpha\beta\|A\|^2$")
    shaded = Patch(color=SHADE, label="certified 1/k rate (at the cell's centre)")
    figure.legend(handles=[shaded, known, limit], loc="outside lower center", ncols=3, frameon=False)
    save(figure, folder / "figure5", ("method", "alpha", "beta", "theta"), rows)
    return {"pdhg_largest_certified_product": pdhg_limit()}
