import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import certify
from certify import F, LinearMap, Operator


def resolvent(H, alpha):
    return np.linalg.inv(np.eye(len(H)) + alpha * H)


def one_step(found, alpha, lam):
    """TOS, written out again on the reported matrices."""
    f, g, z = found.matrices["f"], found.matrices["g"], found.start
    x_b = resolvent(g, alpha) @ z
    x_a = resolvent(f, alpha) @ (2 * x_b - z - alpha * found.matrices.get("h", 0 * f) @ x_b)
    return np.sum((z + lam * (x_a - x_b)) ** 2) / np.sum(z**2)


@given(st.integers(0, 10**6))
def test_quadratics_of_the_classes_attain_the_one_step_rate(seed):
    rng = np.random.default_rng(seed)
    unit, (m, L) = 10 ** rng.uniform(-6, 6), np.sort(10 ** rng.uniform(-2, 1, (2, 3)), axis=0)
    L[rng.integers(2)] *= rng.choice([1, math.inf])
    classes = {name: F(low * unit, high * unit) for name, low, high in zip("fgh", m, L, strict=True)}
    alpha, lam = rng.uniform(0.1, 1) / (unit * L[2]), rng.uniform(0.3, 1.4)
    found = certify.worst_case("tos", **classes, alpha=alpha, lam=lam)
    assert -1e-8 <= found.rho2 - one_step(found, alpha, lam) <= 1e-5
    assert found.attained == pytest.approx(one_step(found, alpha, lam), abs=1e-7)
    for name, H in found.matrices.items():
        spectrum = np.linalg.eigvalsh(H)
        assert (H == H.T).all()
        assert classes[name].m * (1 - 1e-9) <= spectrum[0] <= spectrum[-1] <= classes[name].L * (1 + 1e-9)


@pytest.mark.parametrize("g", [Operator(lipschitz=1), Operator(cocoercive=1), Operator(0.2, 3, 0.1)])
def test_linear_operators_attain_it_too(g):
    found = certify.worst_case("drs", f=Operator(monotone=0.5), g=g, alpha=1, lam=1.4)
    assert found.rho2 - one_step(found, 1, 1.4) == pytest.approx(0, abs=1e-5)
    G = found.matrices["g"]
    assert np.linalg.eigvalsh((G + G.T) / 2 - float(g.monotone) * np.eye(len(G))).min() > -1e-9
    assert np.linalg.eigvalsh((G + G.T) / 2 - float(g.cocoercive) * G.T @ G).min() > -1e-9
    assert np.linalg.norm(G, 2) <= g.lipschitz + 1e-9


def test_admm_gets_a_function_and_a_matrix(cli):
    answer = cli("worst-case admm --f m=1,L=10 --A min=1,max=3 --alpha 1 --json").json
    singular = np.linalg.svdvals(answer["matrices"]["A"])
    assert answer["attained"] == pytest.approx(100 / 121, abs=1e-5)
    assert 1 - 1e-9 <= singular.min() <= singular.max() <= 3 + 1e-9


def test_a_primal_dual_method_reports_its_gap():
    found = certify.worst_case("pdhg", f=F(1), g=F(0, 1), A=LinearMap(max=1), alpha=0.9, beta=0.9)
    assert found.attained == pytest.approx(1 / 1.9**2, abs=1e-6)
    assert found.gap == found.rho2 - found.attained > 0.01
    assert "between" in str(found)


@pytest.mark.parametrize(
    "line",
    [
        "tos --f m=1,L=7 --g m=0.03,L=2 --h m=0.01,L=0.05 --alpha 0.6 --lam 1.7",
        "tos --f m=1 --g L=5 --h L=1/9 --alpha 0.45 --lam 1.5 --lyapunov full",
        "tos --h L=1 --alpha 2 --lam 0.5",
        "tos --f L=1 --h L=1 --alpha 0.5",
        "drs --f monotone=1 --g lipschitz=1 --alpha 2",
        "admm --f m=1e3,L=1e4 --A min=1,max=3 --alpha 1e3",
        "ama --f m=1 --A max=1 --alpha 1.9",
        "pd3o --h m=1,L=4 --g L=2 --A max=1 --alpha 0.4 --beta 2",
        "pdhg --g L=1 --A max=1 --alpha 0.5 --beta 1",
        "linearized-admm --f m=1 --g L=2 --A max=2 --alpha 0.9 --beta 0.2",
        "proximal-mm --h L=1 --A max=2 --alpha 1",
        "{cases}/user_steps.py:momentum --f m=1,L=10 --alpha 0.1 --beta 0.5 --eta 0.5 --history 1",
    ],
)
def test_validation_passes_the_certified_rate_and_catches_a_better_one(cli, line):
    true = cli(f"validate {line} --trials 2 --steps 40 --json")
    assert (true.code, true.json["violations"]) == (0, [])
    assert max(true.json["closest"], true.json["closest_decrease"]) <= 1 + 1e-6
    too_good = true.json["rho2"] * 0.9 if "rho2" in true.json else true.json["theta"] * 5
    false = cli(f"validate {line} --trials 2 --steps 40 --claim {too_good} --json")
    assert (false.code, false.json["status"]) == (1, "violated")


def test_validation_notices_a_claim_too_good_by_a_hair(panel_b, tmp_path):
    options = {**panel_b, "alpha": 0.6, "lam": 1.7}
    true = certify.validate("tos", **options, plot=tmp_path / "runs.png")
    assert {kind for kind, _ in true.runs} == {
        "quadratic",
        "Huber-like",
        "l1",
        "indicator",
        "ill-conditioned",
        "worst case",
    }
    assert (tmp_path / "runs.png").stat().st_size > 10_000
    assert certify.validate("tos", **options, claim=true.result.rho2 - 1e-6).status == "violated"


def three_blocks(y, z, u, *, f, g, h, A, B, C):
    x = f.image(A).prox(-y - z - u, 1)
    y = g.image(B).prox(-x - z - u, 1)
    z = h.image(C).prox(-x - y - u, 1)
    return y, z, u + x + y + z


def test_a_refusal_shows_divergence_that_needs_three_dimensions():
    maps = {name: LinearMap(max=2) for name in "ABC"}
    found = certify.rate(three_blocks, f=F(0.01), **maps, measure="distance").diverging
    M = {name: np.array(matrix) for name, matrix in found["matrices"].items()}
    assert M["f"].shape == (3, 3) and np.linalg.eigvalsh(M["f"]).min() >= 0.01 * (1 - 1e-9)
    assert all(np.linalg.norm(M[name], 2) <= 2 + 1e-12 for name in maps)

    def block(H, A, target):
        return A @ np.linalg.solve(M[H] + A.T @ A, A.T @ target)

    y, z, u = np.split(np.eye(9), 3)
    x = block("f", M["A"], -y - z - u)
    y = block("g", M["B"], -x - z - u)
    z = block("h", M["C"], -x - y - u)
    radius = np.abs(np.linalg.eigvals(np.vstack([y, z, u + x + y + z]))).max()
    assert radius**2 == pytest.approx(found["rho2"], rel=1e-6) and radius > 1.001
