"""No certified rate may be better than a closed form, or than what an instance attains."""

from fractions import Fraction
from itertools import islice, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certify
import solvers
from certify import F, LinearMap

units = st.integers(-6, 6).map(lambda power: Fraction(10) ** power)
seeds = st.integers(0, 2**32 - 1)


def between(low, high):
    return st.fractions(Fraction(low), Fraction(high), max_denominator=1000)


def exact_rate(result):
    claim = result.certificate.claim
    return Fraction(claim.get("rho2") or claim["theta"])


@given(units, between("1/100", 1), between(1, 1000), between("1/100", 10), between("1/10", 2))
def test_drs_meets_giselsson_and_boyd(unit, m, ratio, alpha, lam):
    L = m * ratio
    delta = max((alpha * L - 1) / (alpha * L + 1), (1 - alpha * m) / (1 + alpha * m))
    tight = (abs(1 - lam / 2) + lam / 2 * delta) ** 2
    result = certify.rate("drs", f=F(m * unit, L * unit), alpha=alpha / unit, lam=lam, measure="distance")
    assert tight <= exact_rate(result) <= tight + Fraction(1, 10**6)


@given(units, between("1/100", "39/10"), between("1/100", "3/2"))
def test_residual_rate_meets_its_closed_form(unit, alpha, share):
    lam = share * (2 - alpha / 2)
    tight = alpha**2 * lam * (2 - alpha / 2 - lam) / unit**2
    result = certify.rate("tos", h=F(0, unit), alpha=alpha / unit, lam=lam, measure="residual")
    assert result.certified == (tight > 0)
    assert not result.certified or tight * (1 - Fraction(1, 10**6)) <= exact_rate(result) <= tight


@given(
    st.lists(between(0, 5), min_size=6, max_size=6), between("1/100", 1), between("1/10", 2), st.booleans()
)
def test_tos_is_never_faster_than_a_scalar_quadratic(constants, alpha, lam, full):
    ends = [sorted(constants[i : i + 2]) for i in (0, 2, 4)]
    slowest = max(
        (1 + lam * ((1 - alpha * g - alpha * h) / (1 + alpha * f) - 1) / (1 + alpha * g)) ** 2
        for f, g, h in product(*ends)
    )
    classes = {name: F(*pair) for name, pair in zip("fgh", ends, strict=True)}
    result = certify.rate(
        "tos", **classes, alpha=alpha, lam=lam, measure="distance", lyapunov="full" if full else "norm"
    )
    assert exact_rate(result) >= slowest if result.certified else result.cause in ("classes", "parameters")


def spectral_radius(step, sizes, **keywords):
    starts = (tuple(np.split(unit, np.cumsum(sizes)[:-1])) for unit in np.eye(sum(sizes)))
    columns = [np.concatenate(next(islice(solvers.iterate(step, start, **keywords), 1))) for start in starts]
    return np.abs(np.linalg.eigvals(columns)).max()


@settings(max_examples=24)
@given(st.sampled_from(["pdhg", "condat_vu", "pd3o", "papc"]), seeds)
def test_primal_dual_rates_are_never_below_a_random_instance(name, seed):
    rng = np.random.default_rng(seed)
    classes = {"f": (rng.uniform(0.1, 1), 5), "g": (0, rng.uniform(0.5, 4)), "h": (0.2, 1)}
    classes.pop({"pdhg": "h", "papc": "f"}.get(name), None)
    params = {"alpha": rng.uniform(0.1, 0.7), "beta": rng.uniform(0.1, 0.9)}
    result = certify.rate(name, A=LinearMap(max=1), **{k: F(*v) for k, v in classes.items()}, **params)
    assert result.measure == "distance"
    for _ in range(8):
        A = rng.standard_normal((2, 3))
        oracles = {}
        for key, ends in classes.items():
            basis = np.linalg.qr(rng.standard_normal((2, 2) if key == "g" else (3, 3)))[0]
            oracles[key] = solvers.Quadratic(basis * rng.choice(ends, len(basis)) @ basis.T)
        radius = spectral_radius(
            getattr(solvers.steps, name), [3, 2], A=A / np.linalg.norm(A, 2), **oracles, **params
        )
        assert radius**2 <= result.rho2


@pytest.mark.parametrize(
    "name", ["pdhg", "condat-vu", "pd3o", "papc", "linearized-admm", "linearized-mm", "proximal-mm", "ama"]
)
@settings(max_examples=5)
@given(between("1/20", "19/20"), between("1/20", "19/20"), between("1/10", 10), between("1/10", 10))
def test_the_slides_conditions_are_certified(name, first, second, L, norm):
    alpha = 2 * first / L
    options = {"alpha": alpha, "beta": second / (alpha * norm**2), "A": LinearMap(max=norm)}
    if name in ("condat-vu", "pd3o", "papc", "proximal-mm"):
        options["h"] = F(0, L)
    if name == "condat-vu":
        options["beta"] *= 1 - first
    if name in ("proximal-mm", "ama"):
        del options["beta"]
    if name == "ama":
        options |= {"f": F(L), "alpha": 2 * first * L / norm**2}
    result = certify.rate(name, measure="residual", **options)
    assert result.certified
    assert certify.verify(result.certificate)


@settings(max_examples=12)
@given(st.sampled_from(["distance", "objective", "residual"]), between("1/10", "1/2"), between("1/2", 1))
def test_a_searched_function_is_never_worse(measure, alpha, lam):
    options = {
        "f": F(int(measure == "distance"), 2),
        "h": F(0, 1),
        "alpha": alpha,
        "lam": lam,
        "measure": measure,
    }
    norm, full = (exact_rate(certify.rate("tos", lyapunov=kind, **options)) for kind in ("norm", "full"))
    assert full <= norm if measure == "distance" else full >= norm


@pytest.mark.parametrize("unit", [Fraction(1, 10**6), 10**6])
def test_primal_dual_rates_do_not_depend_on_units(unit):
    def rho2(c, norm):
        steps = {"alpha": Fraction(1, 2) / c, "beta": Fraction(3, 2) * c / norm**2}
        return certify.rate(
            "pdhg", f=F(c / 2, 10 * c), g=F(0, 4 * c / norm**2), A=LinearMap(max=norm), **steps
        ).rho2

    assert rho2(Fraction(unit), Fraction(1000)) == pytest.approx(rho2(Fraction(1), Fraction(1)), abs=1e-5)


def test_random_classes_are_certified_near_their_optimum():
    from benchmarks.reliability import gaps

    assert all(-1e-8 < gap <= 1e-6 for gap, _ in gaps(60, seed=1))


def test_constants_far_apart_still_give_an_objective_rate():
    assert certify.rate("tos", f=F(0, 1e6), h=F(0, 1e-6), alpha=1e-8, measure="objective").certified


@pytest.mark.parametrize("root", [10, 100, 1000])
def test_the_triple_momentum_rate_is_proved_when_ill_conditioned(cli, root):
    rho = 1 - Fraction(1, root)  # Van Scoy, Freeman and Lynch
    beta = rho**2 / (2 - rho)
    params = f"--alpha {(1 + rho) / root**2} --beta {beta} --eta {beta / (1 + rho)}"
    answer = cli(f"rate {{cases}}/user_steps.py:momentum --f m=1,L={root**2} {params} --json").json
    assert rho**2 <= answer["rho2"] <= rho**2 + 2e-5
