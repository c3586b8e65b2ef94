"""Isotonic regression with the Huber loss: minimise loss(Ax - b) with x nondecreasing (from the slides)."""

import numpy as np
from scipy import sparse

from paper_repro.examples._model_file import Array
from paper_repro.examples._report import Report, compare, panels
from solvers import Huber, Orthant, Problem, Solver

LEVELS, REPEATS = 100, 3
METHODS = ("papc", "tos", "pd3o", "condat-vu", "pdhg", "admm")


def trend() -> Array:
    t = np.linspace(0, 1, LEVELS)
    return np.asarray(4 * t + 3 * np.tanh(20 * (t - 0.5)))


def data() -> tuple[sparse.sparray, Array]:
    """A measures each level a few times, and one measurement in twelve is wild."""
    rng = np.random.default_rng(0)
    A = sparse.kron(sparse.eye_array(LEVELS), np.ones((REPEATS, 1)))
    spread = np.where(rng.random(LEVELS * REPEATS) < 1 / 12, 8, 0.6)
    return A, A @ trend() + spread * rng.standard_normal(LEVELS * REPEATS)


def problem() -> Problem:
    (A, b), I = data(), sparse.eye_array(LEVELS, format="csr")
    # The slides' loss is r^2 up to |r| = 1: twice the usual one.
    return Problem(terms=[(Huber(delta=1, weight=2), A, -b), (Orthant(), I[1:] - I[:-1])])


def run() -> Report:
    solutions = [Solver(problem(), method, polish=False).solve() for method in METHODS]
    figure, (fit, residuals) = panels(2)
    levels = np.arange(LEVELS)
    fit.plot(np.repeat(levels, REPEATS), data()[1], ".", color="0.6", markersize=3, label="measurements")
    fit.plot(levels, trend(), "k--", linewidth=1, label="truth")
    fit.step(levels, solutions[0].x, where="mid", label="fit")
    fit.set(xlabel="index", ylabel="value")
    fit.legend(fontsize="small")
    return compare(figure, residuals, solutions)
