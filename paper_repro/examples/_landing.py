"""The planetary soft landing, a second-order cone program (the survey's problem 6.5)."""

import numpy as np
from scipy import sparse
from scipy.signal import cont2discrete

from paper_repro.examples._report import Report, compare, panels
from solvers import Box, L2Ball, Problem, SecondOrderCone, Solver

N, PERIOD = 45, 0.33
GRAVITY, ROTATION = 3.7114, 1 / (1.02595675 * 24 * 60 * 60)
MAX_THRUST, SLOPE = 4.0, 1 / np.sqrt(3)
START, TARGET = np.array([-15.0, 20, -10, 1]), np.array([0, 0.1, 0, 0])
START_WEIGHTS = np.array([2.0, 2, 1, 1])
CONSTANT = float(START_WEIGHTS @ START**2)  # the part of the cost that no variable touches
METHODS = ("admm", "fadmm", "proximal-admm", "pdhg")


def problem() -> Problem:
    """The variables are the states x_0, ..., x_N, and then (sigma_i, u_i) for each step."""
    I, O = np.eye(2), np.zeros((2, 2))
    drift = np.block([[O, I], [-(ROTATION**2) * I, ROTATION * np.array([[0, 2], [-2, 0]])]])
    A, B, *_ = cont2discrete((drift, np.vstack([O, I]), np.eye(4), np.zeros((4, 2))), PERIOD)

    everything = sparse.eye_array(4 * (N + 1) + 3 * N, format="csr")
    states, controls, each = everything[: 4 * (N + 1)], everything[4 * (N + 1) :], sparse.eye_array(N)
    sigma, thrust = controls[::3], sparse.kron(each, np.eye(3)[1:]) @ controls
    dynamics = states[4:] - sparse.kron(each, A) @ states[:-4] - sparse.kron(each, B) @ thrust
    glide = sparse.kron(sparse.eye_array(N + 1), [[0, 1 / SLOPE, 0, 0], [1, 0, 0, 0]]) @ states
    first = states[:4]
    return Problem(
        Q=first.T @ sparse.diags_array(2 * START_WEIGHTS) @ first,
        c=sigma.T @ np.ones(N) - first.T @ (2 * START_WEIGHTS * START),
        terms=[
            (SecondOrderCone(group=2), glide),
            (L2Ball(MAX_THRUST, group=2), thrust),
            (SecondOrderCone(group=3), controls),
            (Box(lower=1), sigma),
        ],
        A=sparse.vstack([dynamics, states[-4:]]),
        b=np.concatenate([np.tile(B @ [0, -GRAVITY], N), TARGET]),
    )


def run() -> Report:
    # The units are well chosen as they are: equilibration costs iterations here.
    solutions = [
        Solver(problem(), method, polish=False, tol=1e-5, scaling="none").solve() for method in METHODS
    ]
    states, controls = np.split(solutions[0].x, [4 * (N + 1)])
    figure, (path, effort, residuals) = panels(3)
    across, height = states[0::4], states[1::4]
    path.plot(across, height, ".-", label="spacecraft")
    edges = np.array([across.min() - 2, 0, max(across.max(), 0) + 8])
    path.plot(edges, SLOPE * np.abs(edges), "k--", linewidth=1, label="glide slope")
    path.set(xlabel="range (m)", ylabel="height (m)")
    path.legend(fontsize="small")
    effort.step(PERIOD * np.arange(N), np.hypot(controls[1::3], controls[2::3]), where="post")
    effort.hlines([1, MAX_THRUST], 0, PERIOD * N, "k", "dashed", linewidth=1)
    effort.set(xlabel="time (s)", ylabel="thrust (m/s²) and its bounds", ylim=(0, 4.5))
    return compare(figure, residuals, solutions, CONSTANT)
