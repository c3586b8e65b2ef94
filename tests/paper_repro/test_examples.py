import csv
import json
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

from paper_repro.examples import _aircraft, _building, _isotonic, _landing, _tomography
from paper_repro.examples.__main__ import main
from paper_repro.examples._model_file import read_model
from solvers import Solver

DATA = Path(__file__).resolve().parents[3] / "shared/data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared is absent")


def optimum(cost, *constraints):
    return cp.Problem(cp.Minimize(cost), list(constraints)).solve(cp.CLARABEL)


def qp_optimum(qp):
    x = cp.Variable(len(qp.q))
    return optimum(
        cp.quad_form(x, cp.psd_wrap(qp.P)) / 2 + qp.q @ x + qp.r, qp.A @ x >= qp.l, qp.A @ x <= qp.u
    )


def assert_all_reach(report, value):
    assert [row[1] for row in report.rows] == ["solved"] * len(report.rows)
    assert [row[3] for row in report.rows] == pytest.approx([value] * len(report.rows), rel=1e-4)


def test_landing():
    assert_all_reach(_landing.run(), 180.691904)  # from Clarabel


def test_building():
    assert_all_reach(_building.run(), qp_optimum(_building.problem(_building.three_rooms())))


@needs_data
def test_the_three_zone_building():
    solution = Solver(_building.problem(read_model(DATA / "building_3zone.json"))).solve()
    assert solution.objective == pytest.approx(38.763223, rel=1e-5)  # from Clarabel


@pytest.mark.parametrize("method", _tomography.METHODS)
def test_tomography(method):
    (R, b, D), x = _tomography.data(10), cp.Variable(100)
    expected = optimum(cp.sum_squares(R @ x - b) / 2 + _tomography.WEIGHT * cp.norm1(D @ x))
    assert Solver(_tomography.problem(10), method, tol=1e-4).solve().objective == pytest.approx(
        expected, rel=2e-4
    )


def test_isotonic_from_the_command_line(tmp_path):
    assert CliRunner().invoke(main, ["isotonic", "--out", str(tmp_path / "new")]).exit_code == 0
    assert (tmp_path / "new/example_isotonic.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((tmp_path / "new/example_isotonic.csv").read_text().splitlines()))
    (A, b), x = _isotonic.data(), cp.Variable(_isotonic.LEVELS)
    expected = optimum(cp.sum(cp.huber(A @ x - b)), cp.diff(x) >= 0)
    assert [float(row["objective"]) for row in rows] == pytest.approx([expected] * 6, rel=1e-5)


def test_aircraft():
    plan = _aircraft.flight(_aircraft.built_in_model())
    states, inputs = _aircraft.fly(plan)
    assert states[39, 3] == pytest.approx(10, abs=0.1)
    assert (np.abs(states[:, 1]).max(), np.abs(inputs).max()) == pytest.approx((0.5, 25))
    expected = [qp_optimum(plan.mpc.qp(x, x_ref=plan.x_targets[0])) for x in states[:12]]
    for method in _aircraft.METHODS:
        cold, warm = (_aircraft.replay(plan, states[:12], method, warm=warm) for warm in (False, True))
        assert [solution.objective for solution in cold + warm] == pytest.approx(2 * expected, rel=1e-4)
        assert sum(solution.iterations for solution in warm) < sum(solution.iterations for solution in cold)


@needs_data
def test_model_files_of_aircraft():
    built_in, published = _aircraft.built_in_model(), read_model(DATA / "afti16.json")
    assert_allclose(built_in.array("A", 4, 4), published.array("A", 4, 4), atol=1e-12)
    plan = _aircraft.flight(read_model(DATA / "boeing747.json"))
    states, _ = _aircraft.fly(plan)
    assert_allclose(states[-1, [3, 6]], plan.x_targets[-1, [3, 6]], atol=0.05)


def test_an_aircraft_of_ones_own(tmp_path):
    model = {"a": [[1]], "b": [[1]], "q": [[1]], "r": [[1]], "n": 2, "ts": 1, "U_MIN": -1, "U_MAX": 1}
    (tmp_path / "m.json").write_text(json.dumps(model | {"x_target": [[5, 5, 5]]}), encoding="utf-16")
    report = _aircraft.run(tmp_path / "m.json")
    assert [row[2:4] for row in report.rows] == [(3, 3)] * 8


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("aircraft", "{}", "m.json: the model has no B"),
        ("building", '{"Bu": [1, 2]}', "Bu has shape (2,)"),
        ("building", "[", "not valid JSON"),
        ("landing", "{}", "aircraft or building"),
    ],
)
def test_a_bad_model_is_named(name, content, message, tmp_path):
    (tmp_path / "m.json").write_text(content)
    result = CliRunner().invoke(main, [name, "--out", str(tmp_path), "--model", str(tmp_path / "m.json")])
    assert result.exit_code == 2
    assert message in result.output
