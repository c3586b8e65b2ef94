"""The picture of real runs under their bound."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from certify._io import label, new_figure
from lmis._model import LINEAR_MEASURES, LINEAR_OBJECTIVE, Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUANTITIES = {
    "distance": "$\\|s_k - s^*\\|^2$",
    "residual": "least $r_i^2$ so far",
    "gap": "mean gap so far",
    LINEAR_OBJECTIVE: "$F(x_k) - F^*$",
    "objective": "least $F - F^*$ so far",
}


def validation_figure(
    algorithm: str, measure: str, runs: Sequence[tuple[str, Array]], bound: Array
) -> "Figure":
    figure, axes = new_figure()
    first_k = 0 if measure in LINEAR_MEASURES else 1
    first = "$F(x_0) - F^*$" if measure == LINEAR_OBJECTIVE else "$\\|s_0 - s^*\\|^2$"
    colours: dict[str, str] = {}
    for kind, curve in runs:
        is_new = kind not in colours
        axes.plot(
            first_k + np.arange(len(curve)),
            np.where(curve > 0, curve, np.nan),
            label=kind if is_new else None,
            color=colours.setdefault(kind, f"C{len(colours)}"),
            linewidth=2 if kind == "worst case" else 0.7,
        )
    axes.plot(first_k + np.arange(len(bound)), bound, "k--", linewidth=1.6, label="certified bound")
    axes.set(
        title=f"{label(algorithm)}: real runs and the certificate",
        xlabel="iteration $k$",
        xscale="linear" if measure in LINEAR_MEASURES else "log",
        ylabel=f"{_QUANTITIES[measure]}, over {first}",
        yscale="log",
    )
    axes.set_ylim(bottom=max(bound.min() * 1e-6, 1e-24), top=bound.max() * 5)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
