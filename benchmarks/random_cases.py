"""Steps that users might write, with random classes and parameters."""

from fractions import Fraction

import numpy as np

from certify import F, Operator


def extragradient(x, *, T, g, t, a):
    y = g.prox(x - t * T(x), t)
    return g.prox(x - a * t * T(y), a * t)


def popov(x, y, *, T, g, t, a):
    x = g.prox(x - t * T(y), t)
    return x, g.prox(x - a * t * T(y), a * t)


def tseng(x, *, T, g, t, a):
    y = g.prox(x - t * T(x), t)
    return x + a * (y - t * (T(y) - T(x)) - x)


def reflected(x, old, *, T, g, t, a):
    return g.prox(x - t * T(x + a * (x - old)), t), x


def optimistic(x, old, *, T, g, t, a):
    return g.prox(x - t * T(x) - a * t * (T(x) - T(old)), t), x


def inertial(x, old, *, T, g, t, a):
    y = x + a / 3 * (x - old)
    return g.prox(y - t * T(y), t), x


def two_steps(x, *, T, g, t, a):
    x = g.prox(x - t * T(x), t)
    return g.prox(x - a * t * T(x), a * t)


def inertial_drs(z, old, *, T, g, t, a):
    z, old = z + a / 4 * (z - old), z
    x = g.prox(z, t)
    return z + T.prox(2 * x - z, t) - x, old


def two_drs(z, *, T, g, t, a):
    for lam in (1, a):
        x = g.prox(z, t)
        z = z + lam * (T.prox(2 * x - z, t) - x)
    return z


def alternating(x, *, T, g, t, a):
    return x + a * (g.prox(T.prox(x, t), t) - x)


def unstructured(rng: np.random.Generator):
    """Two or three calls on random averages of what is known, whose fixed points need solve nothing."""
    plan = [(rng.integers(2), rng.random() < 0.5) for _ in range(rng.integers(2, 4))]
    weights = [rng.multinomial(4, np.ones(n + 1) / (n + 1)).tolist() for n in range(len(plan) + 1)]

    def step(x, *, T, g, t, a):
        known = [x]
        for (which, forward), row in zip(plan, weights, strict=False):
            v = sum(c * each for c, each in zip(row, known, strict=True)) / 4
            known.append(g.prox(v, t) if which else v - t * T(v) if forward else T.prox(v, a * t))
        return (sum(c * each for c, each in zip(weights[-1], known, strict=True)) + known[-1]) / 5

    return step


STEPS = (
    extragradient,
    popov,
    tseng,
    reflected,
    optimistic,
    inertial,
    two_steps,
    inertial_drs,
    two_drs,
    alternating,
)
FORWARD = (
    F(0, 1),
    F("0.1", 1),
    Operator(lipschitz=1),
    Operator("0.1", 1),
    Operator(cocoercive=1),
    Operator(0, 2, "0.3"),
)
BACKWARD = (F(), F(0, 3), F("0.2"), Operator(), Operator(lipschitz=2), Operator(cocoercive="0.5"))


def random_case(seed: int) -> tuple:
    rng = np.random.default_rng(seed)
    step = unstructured(rng) if rng.random() < 0.25 else STEPS[rng.integers(len(STEPS))]
    return step, {
        "T": FORWARD[rng.integers(len(FORWARD))],
        "g": BACKWARD[rng.integers(len(BACKWARD))],
        "t": Fraction(int(rng.integers(5, 120)), 100),
        "a": Fraction(1) if rng.random() < 0.4 else Fraction(int(rng.integers(3, 15)), 10),
        "lyapunov": "full" if rng.random() < 0.5 else None,
    }
