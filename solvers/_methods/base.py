"""What the stopping loop needs from a method."""

import math
import warnings
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

from solvers._linalg import largest
from solvers._methods.options import STEP_PARAMETERS, Options
from solvers._problems import Point, Stacked

# The step functions take symbols as well as arrays, so their arguments have no narrower type.
State: TypeAlias = Any  # a vector, or a tuple of a step function's positional arguments
Keyword: TypeAlias = Any  # an oracle, a matrix, a vector or a step size

AT_MOST_ONE = 1 + 1e-9  # the product of a step 1 / L with L may round above one
_LEAST_PENALTY, _GREATEST_PENALTY = 1e-14, 1e8
_WORTH_A_FACTORISATION = 3  # the least factor by which a penalty is changed


class Method:
    """A step function with its keywords, set up for one solve."""

    name: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]] = ("alpha",)  # those that a user may give
    needs_quadratic: ClassVar[bool] = False  # whether terms that are quadratics must join Q
    step: Callable[..., State]
    keywords: dict[str, Keyword]

    def __init__(self, form: Stacked, options: Options) -> None:
        self.form, self.options = form, options
        self._changes, self._changed_at = 0, 0

    def start(self, point: Point) -> State:
        """The state that stands for this point."""
        raise NotImplementedError

    def estimate(self, state: State) -> Point:
        raise NotImplementedError

    def retune(self, state: State, iteration: int, primal: float, dual: float) -> State:
        """Adapt `keywords` to the relative residuals, and return the state to go on from; or None."""
        return None

    @property
    def params(self) -> dict[str, float]:
        return {name: float(self.keywords[name]) for name in STEP_PARAMETERS if name in self.keywords}

    def first_step(self, given: float | None, longest: float) -> float:
        """With `adaptive` a given step is only a first guess, so it is cut to one that converges."""
        if given is None:
            return longest
        return min(given, longest) if self.options.adaptive else given

    def refusal(self, assumption: str) -> ValueError:
        return ValueError(f"method {self.name} needs {assumption}; admm has no such assumption")

    def expect(self, holds: bool, convergent_range: str) -> None:
        if not holds:
            given = ", ".join(f"{name} = {value:g}" for name, value in self.params.items())
            message = f"{self.name} is only known to converge for {convergent_range}, but {given}"
            warnings.warn(message, RuntimeWarning, stacklevel=4)

    def balanced(self, penalty: float, iteration: int, primal: float, dual: float) -> float | None:
        """Residual balancing: the survey's (4.2), with a factor that follows the imbalance.

        Changes grow ever rarer, because convergence is proved for a penalty that settles.
        """
        pause = 10 * 1.3**self._changes
        if not self.options.adaptive or iteration < self._changed_at + pause:
            return None
        factor = min(max(math.sqrt((primal + 1e-16) / (dual + 1e-16)), 1e-2), 1e2)
        # Far below the curvature, a penalty would be lost in rounding and leave a singular system.
        curvature = largest(self.form.Q.data) if self.form.explicit else 1.0
        low, high = max(1e-6 * curvature, _LEAST_PENALTY), _GREATEST_PENALTY
        proposed = min(max(penalty * factor, min(low, penalty)), max(high, penalty))
        if 1 / _WORTH_A_FACTORISATION < proposed / penalty < _WORTH_A_FACTORISATION:
            return None
        self._changes, self._changed_at = self._changes + 1, iteration
        return proposed
