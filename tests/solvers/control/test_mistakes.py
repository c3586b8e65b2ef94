import warnings

import numpy as np
import pytest
from scipy.io import savemat

import certify
from solvers import MPC

TWO = {"A": [[1, 0.1], [0, 1]], "B": [[1, 0], [0, 1]], "Q": 1, "R": 1, "horizon": 2}
DRIFTING = np.array([[[1, 0.1], [0, 0.9]], [[1, 0.12], [0, 0.9]]])


@pytest.fixture(autouse=True)
def no_compiler(monkeypatch):
    monkeypatch.setenv("CC", "absent")


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("u_bounds", [[-1, 1], [-1, 1]], "[[-1.0, -1.0], [1.0, 1.0]]"),
        ("du_bounds", [[-2, 2], [-1, 3]], "[[-2.0, -1.0], [2.0, 3.0]]"),
        ("x_bounds", [[0, None], [0, None]], "[[0.0, 0.0], [null, null]]"),
        ("x0_range", [[0, 1], [0, 2]], "[[0.0, 0.0], [1.0, 2.0]]"),
    ],
)
def test_a_pair_for_each_entry_is_pointed_out(name, given, meant):
    with pytest.warns(UserWarning, match=name) as warned:
        MPC(**TWO, **{name: given})
    assert str(warned[0].message).endswith(meant)


def test_the_released_reading_stays():
    with pytest.warns(UserWarning, match="pair for each"):
        mpc = MPC(**TWO, u_bounds=[[-1, 1], [-1, 1]])
    assert certify.solve(mpc, x0=0).inputs[0] == pytest.approx([-1, 1])


@pytest.mark.parametrize("given", [[[-1, 1], [-2, 2]], [[-1, 1], [-1, 1], [-1, 1]]])
def test_pairs_that_cannot_be_read_get_a_hint(given):
    with pytest.raises(ValueError, match=r"\(lower, upper\)"):
        MPC(**TWO, u_bounds=given)


@pytest.mark.parametrize(
    "changes",
    [
        {"u_bounds": [[-2, -1], [1, 2]]},
        {"u_bounds": [[0, 0], [1, 2]]},
        {"x_bounds": [[None, None], [None, 0.8]]},
        {"x_bounds": [None, [-1, 1]]},
        {"x_ref_range": [[0, -5], [0, 5]]},
        {"A": DRIFTING},
    ],
)
def test_ordinary_arguments_get_no_warning(changes):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        MPC(**TWO | changes)
    assert warned == []


@pytest.mark.parametrize("command", ["solve", "budget --tol 1e-3", "codegen --tol 1e-3 --out c"])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"u_bounds": [[-1, 1], [-1, 1]]}, "pair for each entry"),
        ({"A": np.moveaxis(DRIFTING, 0, -1)}, "A is read with the step as its first index"),
        ({"x_ref": [[5, 5], [0, 0]]}, "x_ref is read with the step as its first index"),
        ({"W": [[1, 0], [0, 1]]}, "'W' is read as w"),
    ],
)
def test_a_warning_reaches_the_user_once(cli, tmp_path, monkeypatch, command, changes, words):
    monkeypatch.chdir(tmp_path)
    savemat("two.mat", TWO | {"u_bounds": [-1, 1], "x0": 0, "x0_range": [-1, 1]} | changes)
    answer = cli(f"{command} two.mat")
    assert answer.code == 0 and answer.err.startswith("warning: ") and answer.err.count(words) == 1
