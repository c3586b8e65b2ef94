"""`worst-case --steps N`: real runs reach published worst cases, on instances that are in their classes."""

import json
from itertools import islice

import numpy as np
import pytest

import certify
import solvers
from certify import Algorithm, F, LinearMap, Operator


def gradient(x, *, f, alpha):
    return x - alpha * f.grad(x)


def subgradient(x, *, f, alpha):
    return x - alpha * f.subgrad(x)


def projected(x, *, f, C):
    return C.prox(x - f.grad(x), 1)


def frank_wolfe(x, *, f, C, k):
    return x + 2 / (k + 2) * (C.lmo(f.grad(x)) - x)


def steepest(x, *, f):
    return f.line_search(x, f.grad(x))


def anchored(x, anchor, *, T, k):
    y = x - T(x)
    return y + (anchor - y) / (k + 2), anchor


def extragradient(x, *, T):
    return x - T(x - T(x) / 2) / 2


SLOPE = Algorithm(gradient, output=lambda x, *, f: f.grad(x))
HALPERN = Algorithm(anchored, start=lambda x: (x, x), output=lambda x, *, T: T(x))
GAME = Algorithm(extragradient, output=lambda x, *, T: T(x))
BEST = {"measure": "objective", "iterate": "best"}

PUBLISHED = {
    "Drori and Teboulle": (gradient, {"f": F(0, 1e3), "alpha": 1e-3, "steps": 5}, 1e3 / 22, 1),
    "a chain": (gradient, {"f": F(0, 1), "alpha": 1, "steps": 40, "pairs": "near"}, 1 / 162, 2),
    "Taylor's proximal point": ("proximal-point", {"alpha": 1, "steps": 5}, 1 / 20, 1),
    "Gu and Yang": ("proximal-point", {"f": Operator(), "alpha": 1, "steps": 5}, 0.8**4 / 5, 2),
    "Lieder": (HALPERN, {"T": Operator(cocoercive=0.5), "steps": 4}, 4 / 25, 2),
    "a projection": (projected, {"f": F(0, 1), "C": "indicator", "steps": 4}, 1 / 16, 2),
    "subgradients": (subgradient, {"f": "M=1", "alpha": 0.5, "steps": 3, "radius": 1, **BEST}, 1 / 2, 4),
    "the first objective": (SLOPE, {"f": F(0, 1), "alpha": 1, "steps": 5, "initial": "objective"}, 2 / 11, 1),
    "no convexity": (
        SLOPE,
        {"f": F(-1, 1), "alpha": 1, "steps": 5, "initial": "objective", "iterate": "best"},
        4 / 17,
        1,
    ),
    "de Klerk, Glineur and Taylor": (
        steepest,
        {"f": F(0.1, 1), "steps": 2, "initial": "objective", "measure": "objective"},
        (9 / 11) ** 4,
        2,
    ),
    "a bilinear game": (GAME, {"T": "skew,lipschitz=1", "steps": 5}, (13 / 16) ** 5, 2),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_published_worst_case_is_attained_in_few_dimensions(name):
    algorithm, options, value, dimension = PUBLISHED[name]
    found = certify.worst_case(algorithm, **options)
    assert value * (1 - 1e-3) <= found.attained <= min(found.bound, value * (1 + 1e-6))
    assert all(len(vector) <= dimension for vector in found.start.values())


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        ("fista", {"h": F(0, 1), "alpha": 1}),
        ("drs", {"f": F(0, 1), "g": "indicator", "alpha": 1}),
        (
            "drs",
            {"f": F(0.5, 3, quadratic=True), "g": "M=1", "alpha": 0.8, "radius": 2, "measure": "distance"},
        ),
        ("drs", {"f": Operator(cocoercive=1), "g": "M=1", "alpha": 0.4, "radius": 2, "measure": "distance"}),
        ("fbs", {"f": "M=1", "h": F(0, 1), "alpha": 1, "radius": 2}),
        ("fama", {"f": F(1), "A": LinearMap(max=2), "alpha": 0.25}),
        ("proximal-point", {"f": Operator(cohypomonotone=0.1), "alpha": 1}),
        (frank_wolfe, {"f": F(0, 1), "C": "indicator,diameter=2"}),
        (gradient, {"f": "m=1,L=10,relative=0.2", "alpha": 0.1, "measure": "distance"}),
        (gradient, {"f": F(1, 10, quadratic=True), "alpha": [0.12, 0.18, 0.6], "measure": "distance"}),
        (Algorithm(projected, start=lambda x, *, C: C.prox(x, 1)), {"f": F(0, 1), "C": "indicator"}),
    ],
)
def test_a_tight_bound_is_attained(algorithm, options):
    found = certify.worst_case(algorithm, steps=3, **options)
    assert found.bound * (1 - 1e-3) <= found.attained <= found.bound


def test_the_plot_has_every_iterate():
    found = certify.worst_case(gradient, f=F(0, 1), alpha=1, steps=3)
    (dots,) = found.plot().axes[0].collections
    assert dots.get_offsets()[:, 0].tolist() == pytest.approx(found.iterates["x"].ravel())


def test_nothing_is_said_to_diverge_in_a_bounded_set(cli):
    line = "worst-case {cases}/wider.py:proximal_gradient --f m=1,L=10 --alpha 0.3 --g indicator"
    assert "diverges" in cli(line).out and cli(f"{line} --json").json["diverging"]
    assert "diverges" not in cli(f"{line},diameter=1").out
    assert "diverging" not in cli(f"{line},diameter=1 --json").json


def test_the_instance_runs_in_the_solvers_own_loop():
    classes = {"f": F(1), "g": F(0, 1), "A": LinearMap(min=0.5, max=1)}
    found = certify.worst_case("pdhg", **classes, alpha=0.9, beta=0.9, steps=2, measure="distance")
    start = found.start["x"], found.start["u"]
    *_, last = islice(solvers.iterate(solvers.steps.pdhg, start, **found.instance, alpha=0.9, beta=0.9), 2)
    ratio = np.sum(np.concatenate(last) ** 2) / np.sum(np.concatenate(start) ** 2)
    assert ratio == pytest.approx(found.attained) == pytest.approx(found.bound, rel=1e-3)
    A = found.instance["A"]
    assert 0.25 - 1e-12 <= np.linalg.eigvalsh(A @ A.T).min() <= np.linalg.eigvalsh(A @ A.T).max() <= 1 + 1e-12


def test_the_json_has_the_function_and_the_plot_is_drawn(cli, tmp_path):
    answer = cli(f"worst-case proximal-point --alpha 2 --steps 3 --plot {tmp_path}/run.png --json").json
    f, last = answer["instance"]["f"], np.array(answer["iterates"]["x"][-1])
    assert max(f["slopes"] @ last - f["depths"]) == pytest.approx(answer["attained"], rel=1e-6)
    assert (tmp_path / "run.png").stat().st_size > 10_000


def test_a_loose_chain_shows_how_loose_it_is():
    options = {"f": F(0, 1), "alpha": [1.4, 2, 1.4, 3.9], "steps": 6}
    found = certify.worst_case(gradient, **options, pairs="near")
    assert found.attained == pytest.approx(certify.bound(gradient, **options, pairs="all").bound, rel=1e-3)
    assert found.attained < 0.9 * found.bound and "what the chain loses" in str(found)


def test_two_properties_leave_a_gap_and_say_so():
    found = certify.worst_case(GAME, T=Operator(lipschitz=1), steps=5)
    assert found.attained == pytest.approx((13 / 16) ** 5, rel=1e-4) and "two properties" in str(found)
    assert json.dumps(found.to_dict())


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("drs --alpha 1 --steps 2 --measure objective", 1, "not smooth"),
        ("drs --f m=1,L=2 --alpha 1 --plot a.png", 2, "give --steps"),
        ("drs --alpha 1 --steps 2 --plot a.txt", 2, "must end in"),
        ("drs --alpha 1 --steps 2 --history 1", 2, "setting of a rate"),
        ("proximal-point --f m=-0.5,M=1 --alpha 1 --steps 2 --radius 1 --measure residual", 2, "not convex"),
    ],
)
def test_a_refusal_says_why(cli, line, code, words):
    answer = cli(f"worst-case {line}")
    assert answer.code == code and words in answer.out + answer.err
