"""Equivalent methods agree iterate by iterate, and the fast ones keep their published bounds."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from solvers import QP, Box, L1Norm, Quadratic, steps
from solvers._functions import restarted

rng = np.random.default_rng(0)
A, B, root = rng.standard_normal((4, 6)), rng.standard_normal((4, 5)), rng.standard_normal((6, 6))
P, q, c = root @ root.T + np.eye(6), 3 * rng.standard_normal(6), rng.standard_normal(4)
x0, u0 = rng.standard_normal(6), rng.standard_normal(4)
smooth, l1, box = Quadratic(P, q), L1Norm(0.6), Box(-0.3, 0.4)
zero = SimpleNamespace(prox=lambda v, t: v, grad=np.zeros_like)
NORM2, M = np.linalg.norm(A, 2) ** 2, np.linalg.eigvalsh(P)[0]
COUNT = 25

# The dual of min smooth(x) + l1(y) with Ax - y = c, written out by hand.
dual_f = Quadratic(A @ np.linalg.solve(P, A.T), A @ np.linalg.solve(P, q))
dual_g = SimpleNamespace(prox=lambda v, t: np.clip(v - t * c, -0.6, 0.6))
COUPLED = {"f": smooth, "g": l1, "A": A, "B": steps.MINUS_IDENTITY, "c": c}


def flat(states):
    return np.array([np.concatenate(state) for state in states])


@pytest.mark.parametrize("lam", [1, 1.7])
def test_admm_is_drs_on_the_dual(states, lam):
    expected = states(COUNT, steps.drs, u0, f=dual_f, g=dual_g, alpha=0.8, lam=lam)
    assert_allclose(states(COUNT, steps.admm, u0, **COUPLED, alpha=0.8, lam=lam), expected, atol=1e-10)


def test_ama_is_fbs_on_the_dual(states):
    expected = states(COUNT, steps.fbs, u0, f=dual_g, h=dual_f, alpha=0.1, lam=1.2)
    assert_allclose(states(COUNT, steps.ama, u0, **COUPLED, alpha=0.1, lam=1.2), expected, atol=1e-10)


def test_mm_is_proximal_point_on_the_dual(states):
    dual = Quadratic(dual_f.P, dual_f.q + c)
    expected = states(COUNT, steps.proximal_point, u0, f=dual, alpha=0.8, lam=1)
    assert_allclose(states(COUNT, steps.mm, u0, f=smooth, A=A, b=c, alpha=0.8), expected, atol=1e-10)


def test_pdhg_is_linearized_admm(states):
    """With the roles of x and u exchanged, PDHG takes its dual step first, as ADMM does."""
    penalty, step = 0.7, 0.9 / (0.7 * NORM2)
    keywords = {"f": smooth, "g": l1, "A": sparse.csr_array(A), "c": 0, "alpha": penalty, "beta": step}
    admm = states(COUNT + 1, steps.linearized_admm, (x0, A @ x0, u0), **keywords)
    pairs = [(u, x) for (_, _, u), (x, _, _) in zip([(x0, None, u0), *admm], admm, strict=False)]
    pdhg = states(COUNT, steps.pdhg, pairs[0], f=l1.conj, g=smooth.conj, A=-A.T, alpha=penalty, beta=step)
    assert_allclose(flat(pdhg), flat(pairs[1:]), atol=1e-10)


def test_pd3o_is_tos_when_a_is_the_identity(states):
    alpha, u = 1 / smooth.L, q / 10
    pd3o = states(COUNT, steps.pd3o, (x0, u), f=box, g=l1, h=smooth, A=np.eye(6), alpha=alpha, beta=1 / alpha)
    z = [x - alpha * (smooth.grad(x) + u) for x, u in [(x0, u), *pd3o]]
    assert_allclose(
        states(COUNT, steps.tos, z[0], f=l1, g=box, h=smooth, alpha=alpha, lam=1), z[1:], atol=1e-10
    )


def test_pd3o_is_papc_without_f(states):
    keywords = {"g": l1, "h": smooth, "A": A, "alpha": 1 / smooth.L, "beta": smooth.L / NORM2}
    pd3o = states(COUNT + 1, steps.pd3o, (x0, u0), f=zero, **keywords)
    pairs = [(x, u) for (_, u), (x, _) in zip([(x0, u0), *pd3o], pd3o, strict=False)]
    assert_allclose(flat(states(COUNT, steps.papc, pairs[0], **keywords)), flat(pairs[1:]), atol=1e-10)


@pytest.mark.parametrize("step", [steps.pd3o, steps.condat_vu])
def test_without_h_it_is_pdhg(states, step):
    keywords = {"f": smooth, "g": l1, "A": A, "alpha": 0.3, "beta": 3 / NORM2}
    expected = flat(states(COUNT, steps.pdhg, (x0, u0), **keywords))
    assert_allclose(flat(states(COUNT, step, (x0, u0), h=zero, **keywords)), expected, atol=1e-10)


def test_proximal_admm_minimises_the_lagrangian_with_proximal_terms(states):
    alpha, beta, gamma, y0 = 0.8, 2.0, 0.5, np.ones(5)
    keywords = {"f": smooth, "g": Quadratic(np.eye(5)), "A": A, "B": B, "c": c}
    [(x, y, u)] = states(
        1, steps.proximal_admm, (x0, y0, u0), **keywords, alpha=alpha, beta=beta, gamma=gamma
    )
    assert_allclose(P @ x + q + A.T @ (u0 + alpha * (A @ x + B @ y0 - c)) + (x - x0) / beta, 0, atol=1e-10)
    assert_allclose(y + B.T @ u + (y - y0) / gamma, 0, atol=1e-10)
    assert_allclose(u, u0 + alpha * (A @ x + B @ y - c))


def test_fadmm_is_the_surveys_algorithm_5(states):
    rho, t = 0.8, 1
    y = y_hat = box.prox(u0 / rho, 1)
    u = u_hat = u0 - rho * y
    keywords = COUPLED | {"g": box, "c": 0, "alpha": rho}
    for state in states(COUNT, steps.fadmm, (u, -y, u, -y, 1), **keywords):
        x = np.linalg.solve(P + rho * A.T @ A, A.T @ (rho * y_hat - u_hat) - q)
        y_next = box.prox(A @ x + u_hat / rho, 1)
        u_next, t_next = u_hat + rho * (A @ x - y_next), (1 + np.sqrt(1 + 4 * t * t)) / 2
        y_hat, u_hat = y_next + (t - 1) / t_next * (y_next - y), u_next + (t - 1) / t_next * (u_next - u)
        y, u, t = y_next, u_next, t_next
        assert_allclose(state[:2], [u, -y], atol=1e-10)


def test_fama_keeps_the_bound_that_ama_breaks(states):
    """Goldstein et al. 2014, Theorem 4, on Nesterov's hard quadratic, whose dual is known exactly."""
    n = 200
    D, target = np.eye(n, n + 1) - np.eye(n, n + 1, 1), -np.eye(n)[0]
    best = np.linalg.solve(D @ D.T, -target)
    keywords = {"f": Quadratic(np.eye(n + 1)), "g": Box(0, 0), "A": D, "B": steps.MINUS_IDENTITY, "c": target}
    k = np.arange(1, 401)
    bound = 2 * best @ best / (0.25 * (k + 1) ** 2)

    def gaps(step, *start, **more):
        run = np.array([state[0] for state in states(len(k), step, start, **keywords, alpha=0.25, **more)])
        return np.sum(((run - best) @ D) ** 2, axis=1) / 2

    assert (gaps(steps.fama, np.zeros(n), np.zeros(n), 1) <= bound).all()
    assert (gaps(steps.ama, np.zeros(n), lam=1) > bound).any()


def test_fpda_keeps_its_bound(states, reference):
    """Chambolle and Pock 2011, 5.1: |x_k - x*| <= tau_k times the first distance, and tau_k ~ 1 / (m k)."""
    best = reference(QP(P, q, A, -0.03, 0.04))[2]
    active = np.abs(np.abs(A @ best - 0.005) - 0.035) < 1e-7
    multipliers = np.linalg.lstsq(A[active].T, -(P @ best + q))[0]
    tau = 5 / M
    sigma = 1 / (tau * NORM2)
    distance2 = np.sum((x0 - best) ** 2) / tau**2 + multipliers @ multipliers / (tau * sigma)
    keywords = {"f": smooth, "g": Box(-0.03, 0.04), "A": A, "alpha": tau, "beta": sigma}
    for x, _, _ in states(300, steps.fpda, (x0, np.zeros(4), 1), **keywords):
        tau /= np.sqrt(1 + 2 * M * tau)
        assert np.sum((x - best) ** 2) <= tau**2 * distance2
    assert active.any()
    assert tau * M * 300 == pytest.approx(1, rel=0.05)


def test_restart_regains_a_linear_rate(states):
    keywords = {"f": zero, "h": Quadratic(np.diag([1, 1e-3])), "alpha": 1}
    plain, again = (
        np.abs([x for x, _, _ in states(1000, step, (np.ones(2), np.ones(2), 1), **keywords)[-50:]]).max()
        for step in (steps.fista, restarted(steps.fista))
    )
    assert again < 1e-4 * plain
