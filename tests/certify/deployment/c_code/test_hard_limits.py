import json

import numpy as np
import pytest

import certify
from benchmarks import c_programs, plants
from benchmarks.controller_bounds import trial
from benchmarks.exact_mpc import ExactPlans, largest_error
from solvers import MPC
from tests.tools import needs

pytestmark = needs("gcc")
PUBLISHED = plants.published()
CART = {"A": [[1, 0.1], [0, 1]], "B": [[0.005], [0.1]], "Q": [10, 1], "R": 0.1, "horizon": 6}
CART |= {"u_bounds": (-1, 1), "x0_range": (-2, 2)}


@needs("gcc", "g++")
@pytest.mark.parametrize(
    ("name", "precision", "counted"),
    [("cessna", "mixed", True), ("reactor", "double", True), ("quadcopter", "mixed", False)],
)
def test_a_published_controller_keeps_every_promise(name, precision, counted):
    found = trial(*PUBLISHED[name], precision, 40, 3, counted=counted)
    assert (found.faults, found.missed) == (0, 0) and found.can_be_met > 20
    assert not counted or 0.1 < found.work_share <= 1


def test_every_feature_at_once_keeps_every_promise():
    arguments = CART | {
        "Q": np.outer(np.linspace(1, 2, 6), [10, 1]),
        "R_du": 0.2,
        "control_horizon": [1, 1, 3],
        "du_bounds": (-0.3, 0.4),
        "x_bounds": ([-50, -1.5], [2, 1.5]),
        "C": [[1, 0.5]],
        "D": [[0.2]],
        "y_bounds": (-1, 1),
        "soft": [None, None, 30],
        "fallback": 500,
        "preview": True,
        "x_ref_range": (-1, 1),
        "w_range": (-0.02, 0.02),
    }
    found = trial(arguments, 1e-4, "double", 60, 6, counted=False)
    assert (found.faults, found.missed) == (0, 0) and 10 < found.can_be_met < 60


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_the_cessna_keeps_its_pitch_and_says_when_it_cannot(precision):
    arguments, tol = PUBLISHED["cessna"]
    budget = certify.budget(MPC(**arguments), tol=tol, precision=precision)
    controller = budget.compile()
    for height in (40, 70, 100, -55):  # it rides on the limit, where rounding must not end in status 3
        start = {"x0": np.array([0, 0, 0, height]), "x_ref": np.zeros((20, 4))}
        assert 0.348 < np.abs(plants.closed_loop(controller, arguments, start)[:, 1]).max() < 0.349 + 2e-6
    assert controller([0, 0, 0, 40]).violation < 1e-6
    diving = controller([0.2, 0.349, 0.5, 0], u_prev=-0.25)
    assert diving.status == 3 and diving.violation > 0.01 and -0.262 <= diving.u[0] <= -0.119
    stuck = controller([0, 0, 0, 0], u_prev=0.9)  # no input is within reach of that one
    assert stuck.status == 3 and 0.262 - 1e-7 < stuck.u[0] <= 0.262
    facts = budget.to_dict()
    assert 0 < facts["sample"]["relaxed"] < facts["sample"]["states"] and "A sample, not a bound" in str(
        budget
    )
    assert facts["sample"]["operations"] < facts["operations"]


def test_the_preview_is_used_and_its_length_checked():
    arguments = CART | {"preview": True, "x_ref_range": (-1, 1)}
    controller = certify.budget(MPC(**arguments), tol=1e-6).compile()
    later = np.outer([0, 0, 0, 0, 0.1, 0.1], [1, 0])
    wanted = certify.solve(MPC(**arguments), x0=0, x_ref=later, tol=1e-10).inputs[0]
    assert wanted[0] > 0.01 and controller(0, x_ref=later).u == pytest.approx(wanted, abs=1e-6)
    with pytest.raises(ValueError, match="for each of the 6 steps"):
        controller(0, x_ref=later[:5])


def test_a_limit_that_was_left_out_gets_no_proof_where_it_binds(tmp_path):
    arguments = CART | {"x_bounds": (-100, 100), "soft": 1e4, "Q": 0}
    made = certify.codegen(MPC(**arguments), 1e-6, tmp_path)
    assert len(json.loads((tmp_path / "mpc_problem.json").read_text())["rows"]) == 6
    inputs = np.pad([[9.0, 9], [100, 1]], ((0, 0), (0, 6)))
    answers, exact = c_programs.answers(c_programs.build(tmp_path, []), inputs), ExactPlans(arguments)
    assert list(answers.status) == [0, 1] and largest_error(exact(inputs[1]), answers.u[1]) > 0.5
    assert answers.error_bound[1] > 1e300 and certify.verify(tmp_path) and made.iterations < 60


def test_forces_that_might_reach_a_limit_that_was_left_out_end_in_status_3():
    """The two limits are nearly opposite, so they hold the second input at 1e5 with forces of 1e10."""
    limits = {"C": [[1, 1e-5], [1, -1e-5]], "y_bounds": ([1, None], [None, -1]), "u_bounds": (-2e10, 2e10)}
    mpc = MPC(np.zeros((2, 2)), np.eye(2), 0, 1, 1, **limits, x0_range=(0, 1), fallback=1)
    out = certify.budget(mpc, tol=10).compile()(0)
    assert out.status == 3 and np.abs(out.u).max() <= out.error_bound + 1e-4 <= 10


def test_the_vectorised_c_gives_the_same_inputs(tmp_path, monkeypatch):
    """With four rows and AVX-512, GCC 12 miscompiles a sum that skips rows of a table."""
    monkeypatch.setenv("CC", "absent")
    arguments, tol = PUBLISHED["reactor"]
    inputs = plants.states(certify.codegen(MPC(**arguments), tol, tmp_path).to_dict()["ranges"], 12)
    answers = c_programs.answers(c_programs.build(tmp_path, ["-O3", "-march=native"]), inputs)
    exact = ExactPlans(arguments)
    assert all(largest_error(exact(row), u) <= tol for row, u in zip(inputs, answers.u, strict=True))


def test_a_limit_of_2e20_is_kept_as_given():
    """Without its limit, the input would be -1e21 / (1 + 1e-2)."""
    mpc = MPC(1000, 1, 1, 0.01, 1, u_bounds=(-2e20, 2e20), x0_range=(-1e18, 1e18))
    out = certify.budget(mpc, tol=1e9).compile()(1e18)
    assert out.status == 0 and abs(out.u[0] + 2e20) <= out.error_bound
    with pytest.raises(ValueError, match="1e20 or more is read as none"):
        certify.solve(mpc, x0=1e18, certified=True, tol=1e9)


@pytest.mark.parametrize("huge", [1e17, 1e20, 1e30, 1e300])
def test_a_huge_limit_that_stands_for_none_costs_nothing(huge, monkeypatch):
    monkeypatch.setenv("CC", "absent")
    limits = {"u_bounds": (-huge, huge), "x_bounds": (-huge, huge)}
    facts = certify.budget(MPC(**CART | limits), tol=1e-9).to_dict()
    assert facts["iterations"] < 30 and facts["rounding"] < 1e-12 and facts["sample"] is None
    assert certify.solve(MPC(**CART | {"u_bounds": (-huge, huge)}), x0=1, certified=True).status == "solved"


@needs("arm-none-eabi-gcc")
def test_the_crazyflie_fits_in_200_kb_and_proves_its_authors_flight(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "absent")
    arguments, tol = PUBLISHED["crazyflie"]
    made = certify.codegen(MPC(**arguments), tol, tmp_path, precision="mixed")
    assert c_programs.footprint(tmp_path)["flash"] < 200_000
    monkeypatch.delenv("CC")
    controller, A, B = made.budget.compile(), np.array(arguments["A"]), np.array(arguments["B"])
    start = plants.published_start("crazyflie")
    x = start["x0"]
    for x_ref in start["x_ref"][:15]:  # it leaves the ranges, so the limits that have no row need some room
        out = controller(x, x_ref=x_ref)
        assert out.status == 0
        x = A @ x + B @ out.u
