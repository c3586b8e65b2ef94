"""No bound or rate for the wider classes is below a real run. Only the skew operator is linear."""

import functools
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import certify
from certify import F, Operator
from solvers import Box, Huber, L1Norm

CASES = Path(__file__).parents[2] / "cases"
METHODS = SimpleNamespace(**runpy.run_path(CASES / "methods.py") | runpy.run_path(CASES / "wider.py"))

generators = st.integers(0, 10**6).map(np.random.default_rng)
counts, reaches = st.sampled_from([1, 2, 4]), st.sampled_from([0.1, 1, 3, 30])


@functools.cache
def bound(name, N, **options):
    return certify.bound(getattr(METHODS, name), steps=N, **options).bound


@functools.cache
def rate(name, **options):
    return certify.rate(getattr(METHODS, name), **options).rho2


def run(step, x, N, **keywords):
    points = [x]
    for _ in range(N):
        points.append(step(points[-1], **keywords))
    return points


def box_around_zero(rng):
    return Box(-rng.random(3), rng.random(3))


class Wavy:
    """The sum of x^2 + 3 sin(x)^2: not convex, and least at zero alone."""

    m, L, pl, qg, rsi = -4, 8, "0.17", 2, "0.69"

    @staticmethod
    def value(x):
        return np.sum(x**2 + 3 * np.sin(x) ** 2)

    @staticmethod
    def grad(x):
        return 2 * x + 3 * np.sin(2 * x)


def test_the_wavy_function_has_its_constants():
    x = np.linspace(1e-3, 40, 40_000)
    values, slopes = x**2 + 3 * np.sin(x) ** 2, Wavy.grad(x)
    assert np.all(slopes**2 >= 2 * float(Wavy.pl) * values) and np.all(slopes >= float(Wavy.rsi) * x)


@given(generators, counts, st.sampled_from(["best", "last"]))
def test_projected_subgradients_of_a_norm(rng, N, iterate):
    weights, first = rng.random(3), rng.standard_normal(3)
    f, C = L1Norm(weights / np.linalg.norm(weights)), box_around_zero(rng)
    first = C.prox(first / np.linalg.norm(first), 1)
    gaps = [f.value(x) for x in run(METHODS.projected_subgradient, first, N, f=f, C=C, alpha=0.5)]
    classes = {"f": F(M=1), "C": F(indicator=True)}
    certified = bound("projected_subgradient", N, alpha=0.5, radius=1, iterate=iterate, **classes)
    assert (min(gaps) if iterate == "best" else gaps[-1]) <= certified


@given(generators, counts)
def test_frank_wolfe_on_a_box(rng, N):
    widths, low = rng.random(3), rng.uniform(-0.7, 0.3, 3)
    f, C = Huber(rng.uniform(0.1, 1)), Box(low, low + widths / np.linalg.norm(widths))
    x = C.prox(rng.standard_normal(3), 1)
    for k in range(N):
        x = METHODS.frank_wolfe(x, f=f, C=C, k=k)
    gap = f.value(x) - f.value(C.prox(np.zeros(3), 1))
    assert gap <= bound("frank_wolfe", N, f=F(0, 1), C=F(indicator=True, diameter=1))


@given(generators, counts, reaches)
def test_a_first_projection(rng, N, reach):
    low, first = rng.uniform(-1, 1, 3), reach * rng.standard_normal(3)
    f, g = Huber(rng.uniform(0.01, 1)), Box(low, low + rng.random(3))
    best = g.prox(np.zeros(3), 1)
    last = run(METHODS.proximal_gradient, g.prox(first, 1), N, f=f, g=g, alpha=1)[-1]
    certified = bound("projected_first", N, f=F(0, 1), g=F(indicator=True), alpha=1)
    assert f.value(last) - f.value(best) <= certified * np.sum((first - best) ** 2)


@given(generators, counts, reaches)
def test_alternating_projections(rng, N, reach):
    C, D, first = box_around_zero(rng), box_around_zero(rng), reach * rng.standard_normal(3)
    last = run(METHODS.alternating.step, first, N, C=C, D=D)[-1]
    certified = bound("alternating", N, C=F(indicator=True), D=F(indicator=True))
    assert np.sum((last - C.prox(last, 1)) ** 2) <= certified * (first @ first)


@given(generators, counts, reaches)
def test_the_least_gradient_without_convexity(rng, N, reach):
    points = run(METHODS.gradient, reach * rng.standard_normal(2), N, f=Wavy, alpha=1 / 8)
    certified = bound("slope", N, f=F(Wavy.m, Wavy.L), alpha=1 / 8, initial="objective", iterate="best")
    assert min(np.sum(Wavy.grad(x) ** 2) for x in points) <= certified * Wavy.value(points[0])


@given(generators, reaches)
def test_rates_from_growth_alone(rng, reach):
    x = reach * rng.standard_normal(1)
    after = METHODS.gradient(x, f=Wavy, alpha=1 / 8)
    assert Wavy.value(after) <= rate("gradient", f=F(Wavy.m, Wavy.L, pl=Wavy.pl), alpha=1 / 8) * Wavy.value(x)
    after = METHODS.gradient(x, f=Wavy, alpha=0.01)
    assert after @ after <= rate("gradient", f=F(Wavy.m, Wavy.L, rsi=Wavy.rsi), alpha=0.01) * (x @ x)


@given(generators, counts, reaches)
def test_quadratic_growth_with_a_flat_stretch(rng, N, reach):
    """The slope is 4 x up to 1, stays at 4 up to 3, and then rises again; so f >= x^2."""
    f = SimpleNamespace(grad=lambda x: 4 * (np.clip(x, -1, 1) + x - np.clip(x, -3, 3)))
    first, *_, last = run(METHODS.gradient, reach * rng.standard_normal(2), N, f=f, alpha=0.25)
    assert last @ last <= rate("gradient", f=F(0, 4, qg=2), alpha=0.25) ** N * (first @ first)


@given(generators, counts, reaches)
def test_upper_growth_of_a_nonsmooth_function(rng, N, reach):
    """Half the square of the largest entry."""
    f = SimpleNamespace(subgrad=lambda x: np.where(np.arange(3) == np.argmax(np.abs(x)), x, 0))
    first = reach * rng.choice([1, -1, rng.random()], 3)
    last = run(METHODS.subgradient, first, N, f=f, alpha=0.5)[-1]
    assert np.max(last**2) / 2 <= bound("subgradient", N, f=F(qg_upper=1), alpha=0.5) * (first @ first)


@settings(max_examples=15)
@given(generators, st.sampled_from([1, 2]), reaches)
def test_exact_searches_on_huber(rng, N, reach):
    f, first = Huber(rng.uniform(0.05, 1)), reach * rng.standard_normal(4)
    last = run(METHODS.steepest, first, N, f=f)[-1]
    assert f.value(last) <= bound("steepest", N, f=F(0, 1)) * (first @ first)
    state = first, first
    for _ in range(N):
        state = METHODS.conjugate_gradient.step(*state, f=f)
    assert f.value(state[0]) <= bound("conjugate_gradient", N, f=F(0, 1)) * (first @ first)


@given(generators, counts, reaches, st.booleans())
def test_relative_errors(rng, N, reach, is_opposed):
    def noisy(x):
        exact = x + 9 * Huber(0.5).grad(x)
        error = -exact if is_opposed else rng.standard_normal(2)
        return exact + 0.2 * np.linalg.norm(exact) * error / np.linalg.norm(error)

    points = run(
        METHODS.gradient, reach * rng.standard_normal(2), N, f=SimpleNamespace(grad=noisy), alpha=0.1
    )
    first, last = (x @ x for x in (points[0], points[-1]))
    options = {"f": F(1, 10, relative="0.2"), "alpha": 0.1}
    assert (
        last
        <= min(rate("gradient", **options) ** N, bound("gradient", N, measure="distance", **options)) * first
    )


@given(generators, counts)
def test_a_skew_operator(rng, N):
    square = rng.standard_normal((4, 4))
    S = (square - square.T) / np.linalg.norm(square - square.T, 2)
    first, *_, last = run(METHODS.extragradient.step, rng.standard_normal(4), N, T=S.dot, alpha=0.5)
    certified = bound("extragradient", N, T=Operator(lipschitz=1, skew=True), alpha=0.5)
    assert np.sum((S @ last) ** 2) <= certified * (first @ first)
