import json
import shlex

import numpy as np
import pytest
from scipy.io import savemat

import certify
from benchmarks import plants
from benchmarks.exact_mpc import ExactPlans
from solvers import MPC

CART = {"A": [[1, 0.1], [0, 1]], "B": [[0.005], [0.1]], "Q": [10, 1], "R": 0.1, "horizon": 6}
CART |= {"u_bounds": [-1, 1], "x_bounds": [[-np.inf, -np.inf], [np.inf, 0.2]], "soft": 100, "x0": [-0.1, 0.1]}


@pytest.mark.parametrize("name", ["mpc", "published"])
def test_the_cases(shared, cli, name):
    for case in json.loads((shared / f"cases/{name}.json").read_text()):
        answer = cli(case["run"].format(shared=shlex.quote(str(shared))) + " --json")
        assert answer.code == case["exit"] and case.get("names", "") in answer.err
        for path, wanted in case.get("expect", {}).items():
            got = answer.json
            for key in path.split("."):
                got = got[int(key) if key.isdigit() else key]
            assert wanted[0] <= got <= wanted[1] if isinstance(wanted, list) else got == wanted


def test_every_format_gives_the_optimal_plan(tmp_path):
    savemat(tmp_path / "cart.mat", CART | {"terminal": [], "condensed": True})
    savemat(tmp_path / "struct.mat", {"mpc": CART})
    np.savez(tmp_path / "cart.npz", **CART)
    (tmp_path / "cart.json").write_text(
        json.dumps({key.upper(): value for key, value in CART.items()}), "utf-16"
    )
    optimum = np.array(ExactPlans(CART)([*CART["x0"], *[0] * 6]), float)
    for path in tmp_path.iterdir():
        assert certify.solve(path, tol=1e-10).inputs.ravel() == pytest.approx(optimum, abs=1e-7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"u_bound": [0, 1]}, "did you mean 'u_bounds'"),
        ({"Soft": 1}, "twice"),
        ({"R": None}, "R is missing"),
        ({"horizon": None}, "horizon is missing"),
        ({"x0": None}, "x0 is missing"),
        ({"x0": [1, 2, 3]}, "x0 has the wrong shape"),
        ({"condensed": "no"}, "true or false"),
        ({"soft": True}, "soft must be"),
        ({"horizon": 1e12}, "too long"),
    ],
)
def test_a_bad_file_is_named(cli, tmp_path, changes, message):
    (tmp_path / "cart.json").write_text(json.dumps(CART | changes))
    answer = cli(f"solve {tmp_path}/cart.json")
    assert answer.code == 2 and message in answer.err


def test_out_of_time_the_plan_so_far_keeps_the_input_limits(cli, tmp_path):
    (tmp_path / "cart.json").write_text(
        json.dumps(CART | {"x0": [-9, 0], "du_bounds": [-0.1, 0.1], "u_prev": 0.7})
    )
    answer = cli(f"solve {tmp_path}/cart.json --time-limit 1e-9 --json")
    plan = np.ravel(answer.json["inputs"])
    assert (answer.code, answer.json["status"]) == (1, "time_limit")
    assert np.abs(plan).max() <= 1 and np.abs(np.diff(plan, prepend=0.7)).max() <= 0.1 + 1e-15


@pytest.mark.parametrize("plant", [plants.aircraft, plants.cart, plants.badly_scaled])
def test_a_certified_plan_is_proved_against_the_plant_itself(plant):
    """At the least tolerance, where condensing in floating point would already be felt."""
    mpc, (n, m) = MPC(**plant()), np.shape(plant()["B"])[-2:]
    x0, price = 0.3 * np.array(plant()["x0_range"][1]), np.linspace(0, 0.01, mpc.horizon * m).reshape(-1, m)
    with pytest.raises(ValueError, match="out of reach") as refusal:
        certify.solve(mpc, x0=x0, price=price, certified=True, tol=1e-16)
    tol = str(refusal.value).split()[-3]
    solution = certify.solve(mpc, x0=x0, price=price, certified=True, tol=tol)
    optimum = ExactPlans(plant(), price)([*x0, *[0] * (2 * n + 2 * m)])
    misses = [float(best - u) for best, u in zip(optimum, solution.inputs.ravel().tolist(), strict=True)]
    assert np.linalg.norm(misses) <= solution.error_bound <= float(tol) <= 1e-3
    assert solution.objective == pytest.approx(
        certify.solve(mpc, x0=x0, price=price, tol=1e-9).objective, rel=1e-6
    )


@pytest.mark.parametrize("name", ["Aeq", "G", "Qf", "P", "Rd", "u_hi", "ylim", "yref", "slew_rate", "con"])
def test_a_workspace_variable_that_may_be_part_of_the_problem_is_not_skipped(cli, tmp_path, name):
    savemat(tmp_path / "cart.mat", CART | {name: {"x_max": 1} if name == "con" else np.eye(2)})
    answer = cli(f"solve {tmp_path}/cart.mat")
    assert answer.code == 2 and f"unknown key '{name}'" in answer.err


def test_other_workspace_variables_are_skipped_with_a_warning(tmp_path):
    savemat(tmp_path / "cart.mat", CART | {"Ts": 0.1, "nx": 2, "Aeq": []})
    with pytest.warns(UserWarning, match="is ignored") as warned:
        assert certify.solve(tmp_path / "cart.mat").status == "solved"
    assert len(warned) == 2


def test_matlabs_rows_and_cell_arrays_give_a_value_for_each_step(tmp_path):
    ramp = np.linspace(0.1, 0.6, 6)
    varying = {"B": [each * np.array(CART["B"]) for each in ramp], "u_bounds": [-1, ramp], "u_ref": 2 * ramp}
    cells = {key: np.fromiter(varying[key], object) for key in ("B", "u_bounds")}
    savemat(tmp_path / "cart.mat", CART | varying | cells)
    given = CART | varying
    keywords = {key: given.pop(key) for key in ("x0", "u_ref")}
    wanted = certify.solve(MPC(**given), **keywords).inputs
    assert certify.solve(tmp_path / "cart.mat").inputs == pytest.approx(wanted)
