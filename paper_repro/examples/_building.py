"""Heating a building at least cost, a linear program (the survey's problem 6.14)."""

from pathlib import Path

import numpy as np
from scipy.signal import cont2discrete

from paper_repro._output import LINE_STYLES
from paper_repro.examples._model_file import Model, read_model
from paper_repro.examples._report import Report, compare, panels
from solvers import MPC, QP, Solver

N = 72
METHODS = ("admm", "fadmm", "proximal-admm", "drs")


def three_rooms() -> Model:
    """Three rooms in a row, each with its air and its walls. The figures are plausible, not measured."""
    air, walls = 0.5, 8.0  # kWh/K
    to_walls, to_outside, through_windows, between_rooms = 1.2, 0.1, np.diag([0.08, 0.05, 0.1]), 0.1  # kW/K
    I, O, ones = np.eye(3), np.zeros((3, 3)), np.ones(3)
    neighbours = between_rooms * np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]])
    flows = np.block(
        [
            [-to_walls * I - through_windows - neighbours, to_walls * I],
            [to_walls * I, -(to_walls + to_outside) * I],
        ]
    )
    # The columns are the three heaters, the outside temperature, the sun, and the people.
    into_air = np.column_stack([I, through_windows @ ones, [0.5, 0.2, 0.3], ones / 3])
    into_walls = np.column_stack([O, to_outside * ones, np.zeros((3, 2))])
    capacities, C = np.repeat([air, walls], 3)[:, None], np.hstack([I, O])
    gains = np.vstack([into_air, into_walls]) / capacities
    A, B, *_ = cont2discrete((flows / capacities, gains, C, np.zeros((3, 6))), 1 / 3)
    hour = np.arange(N) / 3
    daylight = np.maximum(np.sin((hour - 7) * np.pi / 10), 0) * (hour > 7)
    weather = [-2 + 5 * np.sin((hour - 9) * np.pi / 12), 3 * daylight, 1.5 * ((hour >= 8) & (hour < 18))]
    plant = {"A": A, "Bu": B[:, :3], "Bd": B[:, 3:], "C": C, "Ts": 1200, "x0": np.repeat([22.5, 20.5], 3)}
    return Model(plant | {"disturbance": weather, "u_min": 0, "u_max": 15, "y_min": 22, "y_max": 26})


def problem(model: Model) -> QP:
    """One day from midnight, in N steps. The variables are the heating powers."""
    Bu = model.array("Bu", None, None)
    n, m = Bu.shape
    Bd, C = model.array("Bd", n, None), model.array("C", None, n)
    weather = model.array("disturbance", Bd.shape[1], None)
    if weather.shape[1] < N:
        raise ValueError(f"disturbance needs a column for each of {N} steps, but has {weather.shape[1]}")
    hour = np.arange(N) * model.positive("Ts") / 3600 % 24
    price = np.where((hour >= 10) & (hour < 16), 0.2, 0.04)
    power = model.array("u_min", m), model.array("u_max", m)
    comfort = model.array("y_min", len(C)), model.array("y_max", len(C))
    mpc = MPC(model.array("A", n, n), Bu, 0, 0, N, u_bounds=power, C=C, y_bounds=comfort, condensed=True)
    return mpc.qp(model.array("x0", n), w=(Bd @ weather[:, :N]).T, price=np.outer(price, np.ones(m)))


def run(path: Path | None = None) -> Report:
    model = read_model(path) if path else three_rooms()
    qp = problem(model)
    solutions = [
        Solver(qp, method, polish=False, tol=1e-5, max_iterations=50_000).solve() for method in METHODS
    ]
    if solutions[0].status == "infeasible":
        raise ValueError("no heating within u_min and u_max keeps the rooms between y_min and y_max")
    power = solutions[0].x.reshape(N, -1)
    # The rows after the inputs' hold each room's temperature, less what it would be unheated.
    above_minimum = (qp.A @ solutions[0].x - qp.l)[power.size :].reshape(N, -1)
    temperature = above_minimum + model.array("y_min", above_minimum.shape[1])
    hours = np.arange(N + 1) * model.positive("Ts") / 3600
    figure, (rooms, heaters, residuals) = panels(3)
    for axes, time, curves, label in (
        (rooms, hours[1:], temperature, "temperature (°C)"),
        (heaters, hours[:-1], power, "heating (kW)"),
    ):
        axes.axvspan(10, 16, color="0.9", label="dear hours")
        for zone, (curve, style) in enumerate(zip(curves.T, LINE_STYLES, strict=False), 1):
            axes.plot(time, curve, linestyle=style, label=f"zone {zone}")
        axes.set(xlabel="hour", ylabel=label)
    rooms.legend(fontsize="small")
    return compare(figure, residuals, solutions)
