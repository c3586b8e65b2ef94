"""Controllers as people save them from MATLAB."""

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import certify
from solvers import MPC

A, B = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]])
RAMP = [0.9, 1.0, 1.1]


def cells(values):
    return np.fromiter(values, object)


@pytest.mark.parametrize("others", [{}, {"Q": np.eye(2), "R": 1}, {"Q": np.eye(2), "R": 1, "P": np.eye(2)}])
@pytest.mark.parametrize("command", ["solve", "budget --tol 1e-3"])
def test_a_controller_in_other_names_is_told_what_to_do(cli, tmp_path, command, others):
    savemat(tmp_path / "cart.mat", {"Ad": A, "Bd": B, "N": 10, "umin": -1, "umax": 1} | others)
    answer = cli(f"{command} {tmp_path}/cart.mat")
    assert answer.code == 2
    assert "rename Ad to A; rename Bd to B; rename N to horizon" in answer.err and "u_bounds" in answer.err


@pytest.mark.parametrize(
    ("plant", "saved"),
    [
        (
            {"A": np.reshape(RAMP, (3, 1, 1)), "B": np.reshape(RAMP, (3, 1, 1))},
            {"A": cells(RAMP), "B": cells(RAMP)},
        ),
        ({"A": [t * A for t in RAMP], "B": B}, {"A": cells(sparse.csc_array(t * A) for t in RAMP)}),
        ({"A": A, "B": [t * B for t in RAMP]}, {"B": cells(sparse.csc_array(t * B) for t in RAMP)}),
        ({"A": A, "B": B}, {"A": cells([sparse.csc_array(A)]), "u_bounds": cells([-0.1, 1])}),
        ({"A": A, "B": B}, {"x_ref": sparse.csc_array((2, 1)), "x0": sparse.csc_array([[1.0], [1]])}),
    ],
)
def test_cell_arrays_of_numbers_and_of_sparse_matrices(tmp_path, plant, saved):
    given = plant | {"Q": 10, "R": 0.1, "horizon": 3, "u_bounds": [-0.1, 1]}
    x0 = np.ones(np.shape(plant["A"])[-1])
    savemat(tmp_path / "plant.mat", given | {"x0": x0} | saved)
    assert certify.solve(tmp_path / "plant.mat").inputs == pytest.approx(
        certify.solve(MPC(**given), x0=x0).inputs
    )
