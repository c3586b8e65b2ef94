"""The one-step contraction of TOS in PEPit. Run alone, it is the peer of `certify rate`."""

import math

from PEPit import PEP
from PEPit.functions import ConvexFunction, SmoothStronglyConvexFunction, StronglyConvexFunction
from PEPit.primitive_steps import proximal_step

PANEL_B = {"f": (1, 7), "g": (0.03, 2), "h": (0.01, 0.05)}


def pepit_rate(classes: dict[str, tuple[float, float]], alpha: float, lam: float) -> float | None:
    problem = PEP()

    def declare(m: float, L: float):
        if math.inf > L:
            return problem.declare_function(SmoothStronglyConvexFunction, mu=m, L=L)
        return (
            problem.declare_function(StronglyConvexFunction, mu=m)
            if m
            else problem.declare_function(ConvexFunction)
        )

    f, g, h = (declare(*classes[name]) for name in "fgh")

    def step(z):
        x_b = proximal_step(z, g, alpha)[0]
        x_a = proximal_step(2 * x_b - z - alpha * h.gradient(x_b), f, alpha)[0]
        return z + lam * (x_a - x_b)

    first, second = problem.set_initial_point(), problem.set_initial_point()
    problem.set_initial_condition((first - second) ** 2 <= 1)
    problem.set_performance_metric((step(first) - step(second)) ** 2)
    return problem.solve(verbose=0, solver="CLARABEL")


if __name__ == "__main__":
    print(pepit_rate(PANEL_B, 0.6, 1.7))
