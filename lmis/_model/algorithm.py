"""A step function, with what else a user may say about it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Step: TypeAlias = Callable[..., Any]  # a user's function, which may take and return anything


@dataclass(frozen=True)
class Algorithm:
    """A step function with optional facts about it. A bare step function serves wherever this does.

    Args:
        step: Takes the states, then after a `*` its oracles and parameters, and returns the next states.
        name: A label for results and certificates.
        residual_scale: A function of some parameters, which makes the residual |s+ - s| / scale.
        estimate: The oracle whose point estimates the solution, where the objective is taken.
        ranges: Bounds on parameters for `tune`, as in {"lam": (0, 2)}.
        citation: A reference to print with results.
        start: For `bound`: builds the first states, numbers too, from the states that it names. Distances
            and residuals count those alone.
        output: For `bound`: a function of the last states whose squared norm is the measure "output".

    >>> def heavy_ball(x, x_old, *, f, alpha, beta):
    ...     return x - alpha * f.grad(x) + beta * (x - x_old), x
    >>> from_rest = Algorithm(heavy_ball, start=lambda x: (x, x))
    """

    step: Step
    name: str = field(default="", kw_only=True)
    residual_scale: Step | None = field(default=None, kw_only=True)
    estimate: str | None = field(default=None, kw_only=True)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict, kw_only=True)
    citation: str = field(default="", kw_only=True)
    start: Step | None = field(default=None, kw_only=True)
    output: Step | None = field(default=None, kw_only=True)
