"""Figure 9: designed schedules against the best constant steps."""

from pathlib import Path
from typing import NamedTuple

import certify
from certify import F
from paper_repro._output import Options, Step, Traced, new_figure, save


def gradient(x: Traced, *, f: Traced, alpha: Traced) -> Traced:
    return x - alpha * f.grad(x)


class Method(NamedTuple):
    title: str
    algorithm: str | Step
    options: Options
    measure: str
    designed: str  # the parameter that is drawn
    most_steps: int


class Row(NamedTuple):
    method: str
    steps: int
    designed: float | None
    constant: float | None
    alpha: str  # the designed values, with spaces between them
    lam: str


METHODS = {
    "gradient": Method("Gradient descent, $L = 1$", gradient, {"f": F(0, 1)}, "objective", "alpha", 7),
    "fbs": Method(r"FBS, $L_h = 1$, $\lambda = 1$", "fbs", {"h": F(0, 1), "lam": 1}, "objective", "alpha", 5),
    "tos": Method(
        "TOS, $m_f = 0.1$, $L_f = L_h = 1$", "tos", {"f": F("0.1", 1), "h": F(0, 1)}, "distance", "lam", 4
    ),
}
_MEASURES = {
    "objective": r"$(F - F^\star) / \|x_0 - x^\star\|^2$",
    "distance": r"$\|z_N - z^\star\|^2 / \|z_0 - z^\star\|^2$",
}
_SYMBOLS = {"alpha": r"step size $\alpha_k$", "lam": r"relaxation $\lambda_k$"}


def _row(name: str, found: certify.TunedBound) -> Row:
    alpha, lam = (" ".join(map(str, found.params.get(each, []))) for each in ("alpha", "lam"))
    return Row(
        name, int(found.steps), found.bound, found.constant.bound if found.constant else None, alpha, lam
    )


def draw(folder: Path) -> dict[str, float]:
    figure, rows, gains = new_figure(11, 6.2), [], {}
    for (above, below), (name, method) in zip(figure.subplots(2, 3).T, METHODS.items(), strict=True):
        counts = range(1, method.most_steps + 1)
        # These designs are too short to pay for starting workers.
        options = method.options | {"measure": method.measure, "workers": 1}
        designs = [certify.tune(method.algorithm, steps=N, **options) for N in counts]
        own = [_row(name, found) for found in designs]
        above.plot(counts, [row.constant for row in own], "s--", color="grey", label="best constant")
        above.plot(counts, [row.designed for row in own], "o-", color="C0", label="designed")
        above.set(title=method.title, xlabel="steps $N$", xticks=counts, ylim=(0, None))
        above.set_ylabel(f"certified {_MEASURES[method.measure]}")
        above.grid(alpha=0.3)

        longest = designs[-1]
        assert longest.bound and longest.constant and longest.constant.bound
        below.bar(counts, longest.params[method.designed], color="C0")
        below.plot(counts, longest.constant.params[method.designed], "s--", color="grey")
        below.set(xlabel=f"step $k$ of {method.most_steps}", xticks=counts, ylabel=_SYMBOLS[method.designed])
        rows += own
        gains[f"{name}_share_of_constant"] = longest.bound / longest.constant.bound
    figure.axes[0].legend(frameon=False)
    save(figure, folder / "figure9", Row._fields, rows)
    return gains
