"""What all pictures share. They avoid pyplot, so they touch no global state."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SYMBOLS = {name: rf"$\{name}$" for name in ("alpha", "beta", "gamma", "eta", "theta")}
_SYMBOLS |= {"lam": r"$\lambda$", "rho2": r"$\rho^2$"}


def label(name: str) -> str:
    return _SYMBOLS.get(name, name.replace("$", r"\$"))


def new_figure() -> tuple["Figure", "Axes"]:
    """A Matplotlib figure and its axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.8, 5), layout="constrained")
    return figure, figure.subplots()
