"""Figure 10: where the method of Chambolle and Pock converges, as one theorem in theta and the steps."""

from pathlib import Path

import numpy as np

import certify

THETAS, PRODUCTS = (0.5, 1.5), (0, 2.5)


def draw(folder: Path) -> dict[str, float]:
    # With alpha = 1 and |A| <= 1, beta is the product of the steps.
    found = certify.region("pdhg", A="max=1", alpha=1, theta=THETAS, beta=PRODUCTS, measure="residual")
    assert found.certificate is not None
    found.certificate.save(folder / "figure10.json")

    figure, theta = found.plot(), np.linspace(*THETAS)
    (axes,) = figure.axes
    axes.plot(theta, 4 / (1 + 2 * theta), "k--", label=r"$4/(1 + 2\theta)$")
    axes.plot([1, 1], [0, 1], color="C0", linewidth=4, solid_capstyle="butt", label="the textbook condition")
    axes.set(title="Chambolle-Pock", xlabel=r"$\theta$", ylabel=r"$\alpha\beta\|A\|^2$")
    axes.legend(loc="upper right")
    for suffix in (".png", ".pdf"):
        certify.save_figure(figure, folder / f"figure10{suffix}")
    return {"share_proved": found.share}
