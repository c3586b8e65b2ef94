"""Designing the steps of gradient descent, beside the best bounds that are published."""

import time
from collections.abc import Iterator

import certify
from benchmarks.tables import Plot, Table

# Das Gupta, Van Parys and Ryu's, for the objective.
BEST_KNOWN = {2: 0.065946, 5: 0.024071, 10: 0.010622}
STEPS = (2, 5, 10, 25)


def gradient(x, *, f, alpha):
    return x - alpha * f.grad(x)


def tables() -> Iterator[Table]:
    rows = []
    for steps in STEPS:
        began = time.perf_counter()
        found = certify.tune(gradient, f="L=1", steps=steps, measure="objective")
        seconds = time.perf_counter() - began
        assert found.certified
        rows.append((f"{steps} steps", seconds, found.bound, BEST_KNOWN.get(steps), found.constant.bound))
    series = {"Designed": "designed", "Best known": "best known", "Best constant step": "best constant step"}
    yield Table("schedules", ["Gradient descent", "Time (s)", *series], rows, Plot("Certified bound", series))
