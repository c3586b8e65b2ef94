"""The picture of real runs under their bound."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from certify._io import label, new_figure
from lmis._model import Array


def validation_figure(algorithm: str, measure: str, runs: Sequence[tuple[str, Array]], bound: Array) -> Any:
    figure, axes = new_figure()
    first = 0 if measure == "distance" else 1
    kinds = list(dict.fromkeys(kind for kind, _ in runs))
    for index, (kind, curve) in enumerate(runs):
        is_new = all(kind != earlier for earlier, _ in runs[:index])
        style: dict[str, Any] = {
            "linewidth": 2 if kind == "worst case" else 0.7,
            "color": f"C{kinds.index(kind)}",
        }
        axes.plot(
            first + np.arange(len(curve)), np.where(curve > 0, curve, np.nan), label=kind * is_new, **style
        )
    axes.plot(first + np.arange(len(bound)), bound, "k--", linewidth=1.6, label="certified bound")
    quantity = {
        "distance": "$\\|s_k - s^*\\|^2$",
        "residual": "least $r_i^2$ so far",
        "gap": "mean gap so far",
        "objective": "least $F - F^*$ so far",
    }
    axes.set(
        xlabel="iteration $k$",
        ylabel=f"{quantity[measure]}, over $\\|s_0 - s^*\\|^2$",
        yscale="log",
    )
    axes.set(
        xscale="log" if first else "linear",
        title=f"{label(algorithm)}: real runs and the certificate",
    )
    axes.set_ylim(bottom=max(bound.min() * 1e-6, 1e-24), top=bound.max() * 5)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
