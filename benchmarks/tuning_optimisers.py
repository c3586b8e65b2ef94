"""Tuning with SciPy's optimisers in place of our descent: the estimates taken, and the optima missed."""

import math
from collections.abc import Iterator
from functools import partial
from unittest import mock

import numpy as np
from scipy.optimize import minimize

import certify
from benchmarks.tables import Plot, Table
from benchmarks.tuning import CASES
from certify._analysis.tuning import landscape, strategies
from certify._analysis.tuning.descent import Descent, descend

MOMENTUM = "tests/cases/user_steps.py:momentum"
MISSED = 1e-4  # of 1 - rho2, or of theta
CLIFF = 10  # in the cost's scale: what stands for a point with no rate


def _by_scipy(method, then_simplex, sampler, start, box, scale, radius=0.3):
    """It has our start, slopes and lower bounds, in units where the first step and a large gain are one."""
    owner = getattr(sampler, "__self__", None)
    if owner is None:  # the descent on quadratics, which solves no SDP
        return descend(sampler, start, box, scale, radius)
    first, unit = owner.best.cost, scale(owner.best.cost)

    def value(move):
        return min((owner.at(box.clipped(start + radius * move)) - first) / unit, CLIFF)

    def value_and_slopes(move):
        sample = sampler(box.clipped(start + radius * move), math.inf, owner.best.cost)
        highest = max(sample.cuts, key=lambda cut: cut.height, default=None)
        if highest is None or sample.value >= landscape.WORST:
            return min((sample.value - first) / unit, CLIFF), np.zeros(len(move))
        return (sample.value - first) / unit, highest.slopes * radius / unit

    settings = {"method": method, "bounds": (np.column_stack(box) - start[:, None]) / radius, "tol": 1e-6}
    if method == "COBYQA":
        minimize(value, 0 * start, **settings, options={"maxfev": 50 * len(start)})
    elif method is not None:
        minimize(value_and_slopes, 0 * start, jac=True, **settings, options={"maxiter": 50})
    return Descent(owner.best_point, owner.best.cost, is_settled=not then_simplex)


OPTIMISERS = {
    "SLSQP": partial(_by_scipy, "SLSQP", False),
    "SLSQP, then Nelder-Mead": partial(_by_scipy, "SLSQP", True),
    "L-BFGS-B": partial(_by_scipy, "L-BFGS-B", False),
    "COBYQA": partial(_by_scipy, "COBYQA", False),
    "Nelder-Mead": partial(_by_scipy, None, True),
}


def _run(cases, optimiser):
    """The number of estimates, and how good each rate is."""
    merits = []
    with (
        mock.patch.object(strategies, "descend", optimiser),
        mock.patch.object(landscape, "Estimate", wraps=landscape.Estimate) as estimates,
    ):
        for case in cases:
            name, *words = case.split()
            options = {flag.removeprefix("--"): v for flag, v in zip(words[::2], words[1::2], strict=True)}
            result = certify.tune(name, lyapunov="full", **options)
            merits.append(result.theta or 1 - (result.rho2 or 1))
    return estimates.call_count, np.array(merits)


def tables() -> Iterator[Table]:
    cases = (*CASES, f"{MOMENTUM} --f m=1,L=10", f"{MOMENTUM} --f m=1,L=100")
    our_count, ours = _run(cases, descend)
    rows = [("Our descent", our_count, None, None, None)]
    for name, optimiser in OPTIMISERS.items():
        count, theirs = _run(cases, optimiser)
        losses = 1 - theirs / ours
        rows.append((name, count, np.sum(losses < -MISSED), np.sum(losses > MISSED), 100 * losses.max()))
    plot = Plot(f"Estimates for {len(cases)} tunings", {"Estimates": "estimates"}, is_log=False)
    yield Table(
        "optimisers", ["Optimiser", "Estimates", "Better on", "Worse on", "Worst loss (%)"], rows, plot
    )
