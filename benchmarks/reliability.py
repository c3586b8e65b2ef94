"""How often a random TOS problem is certified within 1e-6 of its optimum.

The optimum is bounded from below by a concrete instance in the classes, so a small gap
proves the answer near-optimal whatever the SDP solver reported.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

import certify
from benchmarks.tables import Table
from lmis._instances import corner_rate, iteration_matrix
from lmis._model.question import Question
from lmis._search.attainment import attaining_instance
from solvers import steps

CASES = 2000


def random_case(rng: np.random.Generator) -> dict:
    """Each constant is log-uniform from 1e-6 to 1e6, with m = 0, L = inf and m = L mixed in."""

    def function_class(smooth: bool) -> certify.F:
        m, L = sorted(10 ** rng.uniform(-6, 6, 2))
        if rng.random() < 0.1:
            return certify.F(m, m)
        return certify.F(0 if rng.random() < 0.3 else m, L if smooth or rng.random() < 0.7 else math.inf)

    classes = {"f": function_class(False), "g": function_class(False), "h": function_class(True)}
    return {**classes, "alpha": 10 ** rng.uniform(-6, 6), "lam": rng.uniform(0.05, 2.2)}


def gaps(count: int, seed: int = 0) -> Iterator[tuple[float, dict]]:
    """Certified minus attained rho2, on cases where no instance is slower than 0.999; inf if uncertified."""
    rng = np.random.default_rng(seed)
    while count:
        case = random_case(rng)
        params = {name: Fraction(case[name]) for name in ("alpha", "lam")}
        question = Question(
            certify.Algorithm(steps.tos), params, {name: case[name] for name in "fgh"}, "distance"
        )
        system = question.system
        attained = corner_rate(system)
        if attained < 0.999 and (matrices := attaining_instance(question)):
            attained = max(attained, np.linalg.norm(iteration_matrix(system, matrices), 2) ** 2)
        if attained < 0.999:
            count -= 1
            yield (certify.rate("tos", measure="distance", **case).rho2 or math.inf) - attained, case


def tables() -> Iterator[Table]:
    found = np.array([gap for gap, _ in gaps(CASES)])
    row = (f"{CASES:,}", np.isfinite(found).sum(), np.sum(found <= 1e-6), np.sum(found < -1e-8))
    yield Table("reliability", ["Random TOS cases", "Certified", "Within 1e-6", "Below an instance"], [row])
