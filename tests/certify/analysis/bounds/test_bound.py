import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest

import certify
from certify import Algorithm, F, Operator

SMOOTH = {"f": F(0, 1)}


def gradient(x, *, f, alpha):
    return x - alpha * f.grad(x)


@pytest.mark.parametrize("L", ["1e-9", "1", "1e12"])
def test_units_do_not_matter(L):
    found = certify.bound("fista", h=F(0, L), alpha=1 / Fraction(L), steps=20)
    assert found.bound / float(L) == pytest.approx(0.00382183, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "known"),
    [
        ({"h": F(1, 10), "alpha": 0.1, "steps": 150}, 0.81**150),
        ({"h": F(1, 1.01), "alpha": 1, "steps": 12}, 0.01**24),
        ({"h": F(0, 1), "alpha": 3, "steps": 40}, 4.0**40),
    ],
)
def test_exponential_bounds_stay_tight(options, known):
    assert known <= certify.bound("fbs", measure="distance", **options).bound <= known * 1.001


def test_a_method_that_ends_exactly():
    assert certify.bound(gradient, f=F(1, 1), alpha=1, steps=30).bound == 0
    assert certify.bound("fbs", h=F(1, 1), alpha=1, steps=30, measure="distance").bound < 1e-100


def test_a_long_chain_reaches_the_tight_residual_of_drs():
    known = (99 / 100) ** 99 / 100  # Gu and Yang
    assert known <= certify.bound("drs", alpha=1, steps=100).bound <= known * 1.001


def test_long_steps_need_all_pairs():
    steps = {"alpha": [2**0.5, 2, 2**0.5, 2 + 2**0.5, 2**0.5, 2, 2**0.5], "steps": 7, **SMOOTH}
    every, near = (certify.bound(gradient, pairs=pairs, **steps) for pairs in ("all", "near"))
    assert (every.pairs, near.pairs) == ("all", "near")
    assert every.bound < 0.9 * near.bound


@pytest.mark.parametrize("name", list(certify.algorithms()))
def test_every_built_in_algorithm_has_a_bound_that_verifies_under_its_name(name):
    known = {"f": "m=1,L=4", "h": "L=1", "A": "max=1", "alpha": "1/2", "beta": 1}
    known |= {"gamma": 1} if name == "proximal-admm" else {}
    options = {key: value for key, value in known.items() if key in certify.algorithms()[name]["options"]}
    document = certify.bound(name, steps=3, **options).certificate.to_dict()
    assert certify.verify(document)
    document["claim"]["algorithm"] = "papc" if name != "papc" else "fista"
    assert not certify.verify(document)


def test_the_coefficients_are_those_of_the_running_code():
    def chaotic(x, t, *, f):
        return x - (0.5 + t) * f.grad(x), 3.9 * t * (1 - t)

    claim = certify.bound(Algorithm(chaotic, start=lambda x: (x, 0.3)), steps=90, **SMOOTH).certificate.claim
    ts = itertools.accumulate(range(89), lambda t, _: 3.9 * t * (1 - t), initial=0.3)
    assert [Fraction(*step["numbers"].values()) for step in claim["schedule"]] == [0.5 + t for t in ts]


def test_weights_that_miss_one_by_rounding_are_mended_and_the_output_says_so():
    def halpern(x, anchor, *, T, k):
        return 1 / (k + 2) * anchor + (1 - 1 / (k + 2)) * (2 * T.prox(x, 1) - x), anchor

    described = Algorithm(halpern, start=lambda x0: (x0, x0), output=lambda x, *, T: 2 * (x - T.prox(x, 1)))
    found = certify.bound(described, T=Operator(), steps=20)
    assert found.bound == pytest.approx(4 / 21**2, rel=1e-4)
    assert "rounding" in str(found)
    assert "rounding_1" in str(certify.verify(found.certificate))


def test_a_start_may_call_an_oracle():
    def tracking(x, y, *, f, alpha):
        x_next = x - alpha * y
        return x_next, y + f.grad(x_next) - f.grad(x)

    described = Algorithm(tracking, start=lambda x, *, f: (x, f.grad(x)))
    assert certify.bound(described, alpha=1, steps=4, **SMOOTH).bound == pytest.approx(1 / 18, rel=1e-5)
    assert "special start" in str(certify.rate(tracking, f=F(1, 2), alpha=0.1))


def test_a_number_state_may_start_from_its_default():
    def counted(x, count=1, *, f):
        return f.prox(x, count), count + 1

    assert certify.bound(counted, steps=4).bound == pytest.approx(1 / 40, rel=1e-5)  # 1 / (4 sum of steps)


def test_the_dual_objective_is_called_so(cli):
    assert "dual objective" in cli("bound fama --f m=1 --A max=1 --alpha 1 --steps 3").out


def test_an_output_is_measured_from_the_fixed_point(cli):
    answer = cli("bound fpda --f m=1 --A max=1 --alpha 1 --beta 1 --steps 30 --measure output")
    assert "output - output*" in answer.out and "not zero at the fixed point" in answer.out


def test_rate_points_to_bound(cli):
    for line in ("rate fista --h L=1 --alpha 1", "rate {cases}/schedules.py:nesterov --f L=1 --alpha 1"):
        assert "certify bound" in cli(line).out
    assert "certify bound" in cli("rate {cases}/schedules.py:halpern --T monotone=0").err


def test_a_curve_is_drawn(cli, tmp_path):
    answer = cli(
        f"bound fbs --h L=1 --alpha 1 --steps 1:16:5:log --pairs near --plot {tmp_path}/b.png --json"
    )
    assert np.array(answer.json["curve"]) == pytest.approx(
        np.array([[N, 1 / (4 * N)] for N in (1, 2, 4, 8, 16)]), rel=1e-4
    )
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")


def admm(y, u, *, f, g):
    x = f.prox(y - u, 1)
    y = g.prox(x + u, 1)
    return y, u + x - y


def in_place(x, y, *, f):
    y -= f.grad(y)
    return y, y + (y - x) / 2


def test_a_constant_may_appear_in_the_output_alone():
    described = Algorithm(gradient, output=lambda x, *, b: x - b)
    assert certify.bound(described, f=F(0.5, 1), alpha=1, steps=2).bound == pytest.approx(1 / 16, rel=1e-5)


CALLS = itertools.count()


@pytest.mark.parametrize(
    ("step", "options", "cause"),
    [
        (gradient, {"alpha": 1, "steps": None}, "steps"),
        (gradient, {"alpha": 1, "steps": 10_001}, "10,000"),
        (gradient, {"alpha": 1, "steps": 2.5}, "whole"),
        (gradient, {"alpha": 1, "steps": 200, "pairs": "all"}, "pairs.*too large"),
        (gradient, {"alpha": 1, "measure": "output"}, "output="),
        (gradient, {"alpha": []}, "no values"),
        (gradient, {"alpha": "[1,x]"}, "not a number"),
        (gradient, {"alpha": lambda k: 1 / (3 - k)}, "ZeroDivision.*k = 3"),
        (gradient, {"alpha": [1, -1]}, "k = 1.*negative"),
        ("proximal-point", {"alpha": [1, 1, -1]}, "positive.*k = 2"),
        ("drs", {"alpha": [1, 2]}, "k = 1.*fixed point moves"),
        (lambda x, *, f, k: x - f.grad(x) / k, {}, "(?s)k = 0.*ZeroDivision"),
        (lambda x, *, f, k: f.prox(x, 1 - k / 5), {}, "(?s)k = 5.*positive"),
        (lambda x, *, f, k: k / (k + 1) * x - f.grad(x), {}, "fixed point moves"),
        (lambda x, *, f: x - f.grad(x) / (2 + next(CALLS) % 7), {}, "differs from its trace"),
        (Algorithm(lambda x, t, *, f: (x - f.grad(x), math.inf), start=lambda x: (x, 1)), {}, "finite"),
        (Algorithm(admm, start=lambda y: (y, 0 * y)), {}, "argument of start"),
        (Algorithm(admm, start=lambda y, *, u0: (y, u0)), {}, "argument of start"),
        (Algorithm(in_place, start=lambda x: (x, x)), {}, "share one array"),
        (Algorithm(gradient, start=lambda x: (x, x)), {"alpha": 1}, "start must return"),
    ],
)
def test_bad_input_is_named(step, options, cause):
    with pytest.raises(ValueError, match=cause):
        certify.bound(step, **{"steps": 8, **SMOOTH, **options})


def test_no_certificate_says_why(cli):
    answer = cli("bound drs --alpha 1 --steps 3 --measure objective --json")
    assert (answer.code, answer.json["cause"]) == (1, "classes")
    assert "infinite" in json.dumps(answer.json)
