"""No certified bound is below a real run, and no edit of a chain passes."""

import copy
import functools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import certify
from certify import F, LinearMap
from solvers import Box, Huber, L1Norm, steps
from solvers._functions import as_function

seeds, counts = st.integers(0, 10**6), st.sampled_from([1, 2, 5, 14])
reaches = st.sampled_from([0.1, 1, 3, 10, 30])


@functools.cache
def bound(name, N, measure, **options):
    return certify.bound(name, steps=N, measure=measure, **options).bound


@given(seeds, counts, reaches, st.sampled_from([1, 0.6, 1.2]))
def test_fista_on_huber_and_l1(seed, N, reach, alpha):
    rng = np.random.default_rng(seed)
    f, h = L1Norm(rng.uniform(0, 0.3, 3)), Huber(rng.uniform(0.01, 1))  # both are least at zero
    first = reach * rng.standard_normal(3)
    state = first, first, 1
    for _ in range(N):
        state = steps.fista(*state, f=f, h=h, alpha=alpha)
    gap = f.value(state[0]) + h.value(state[0])
    assert gap <= bound("fista", N, "objective", h=F(0, 1), alpha=alpha) * (first @ first)


def test_a_huber_function_attains_the_bound_of_gradient_descent():
    N, x = 40, np.ones(1)
    f = Huber(1 / (2 * N + 1))
    certified = certify.bound(lambda x, *, f: x - f.grad(x), f=F(0, 1), steps=N).bound
    for _ in range(N):
        x = x - f.grad(x)
    assert f.value(x) <= certified <= f.value(x) * 1.0001


@given(seeds, counts, reaches)
def test_pdhg_with_a_box_and_l1(seed, N, reach):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((2, 3))
    keywords = {"f": Box(-rng.random(3), rng.random(3)), "g": L1Norm(), "A": A / np.linalg.norm(A, 2)}
    states = [(reach * rng.standard_normal(3), reach * rng.standard_normal(2))]  # (0, 0) is a fixed point
    for _ in range(N):
        states.append(steps.pdhg(*states[-1], alpha=0.9, beta=0.9, **keywords))
    first, before, last = (np.concatenate(states[k]) for k in (0, -2, -1))
    certified = bound("pdhg", N, "residual", A=LinearMap(max=1), alpha=0.9, beta=0.9)
    assert (last - before) @ (last - before) <= certified * (first @ first)


@given(seeds, counts, reaches)
def test_the_dual_objective_of_fama(seed, N, reach):
    """Minimise |x|^2 / 2 on one box, with x = y in another: the dual is Huber plus l1."""
    rng = np.random.default_rng(seed)
    width = rng.uniform(0.05, 1)

    class Boxed:
        m = 1

        def prox(self, v, step):
            return np.clip(v / (1 + step), -width, width)

    keywords = {"f": as_function(Boxed()), "g": Box(-0.1, 0.1), "A": np.eye(3), "B": steps.MINUS_IDENTITY}
    first = reach * rng.standard_normal(3)
    state = first, first, 1
    for _ in range(N):
        state = steps.fama(*state, c=0.0, alpha=1, **keywords)
    gap = Huber(width).value(state[0]) + 0.1 * np.abs(state[0]).sum()
    assert gap <= bound("fama", N, "objective", f=F(1), A=LinearMap(max=1), alpha=1) * (first @ first)


@functools.cache
def chain():
    return certify.bound("fista", h=F(0, 1), alpha=1, steps=8, pairs="near").certificate.to_dict()


def accepted(document):
    document["claim"]["algorithm"] = "edited:step"  # so that only the proof is judged
    try:
        return certify.verify(document).valid
    except ValueError:
        return False


def test_the_chain_itself_is_accepted():
    assert accepted(copy.deepcopy(chain()))


def scaled(section, key, factor):
    section[key] = str(Fraction(section[key]) * Fraction(factor))


@given(
    st.integers(0, 6), st.sampled_from(["multiplier", "matrix", "gap", "drop", "swap", "step"]), st.booleans()
)
def test_an_edit_to_any_one_link_fails(index, kind, upwards):
    document = copy.deepcopy(chain())
    links, factor = document["proof"]["links"], "1.05" if upwards else "0.95"
    V, multipliers = links[min(index, 5)]["V"], links[index]["multipliers"]
    if kind == "multiplier":
        scaled(multipliers, max(multipliers, key=lambda key: float(multipliers[key])), factor)
    elif kind == "matrix":
        scaled(V["matrix"][0], 0, factor)
    elif kind == "gap":
        scaled(V["gaps"], max(V["gaps"], key=lambda key: abs(float(V["gaps"][key]))), factor)
    elif kind == "drop":
        del links[index]
    elif kind == "swap":
        links[index], links[index - 1] = links[index - 1], links[index]
    else:
        numbers = document["claim"]["schedule"][max(index, 1)]["numbers"]
        scaled(numbers, next(iter(numbers)), "0.95")  # more momentum can leave the claim true
    assert not accepted(document)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("bound", "0.018"),
        ("steps", 9),
        ("steps", 7),
        ("point", "y"),
        ("point", "-x"),
        ("measure", "distance"),
        ("params", {"alpha": "1/2"}),
        ("start", {"states": ["x"], "lines": [], "next": ["2*x", "2*x"]}),
        ("solution", {"terms": {"f": None, "h": None}, "fixed_point": {"x": {}, "y": {}}}),
    ],
)
def test_an_edit_of_the_claim_fails(key, value):
    document = copy.deepcopy(chain())
    document["claim"][key] = value
    assert not accepted(document)


def test_a_new_kind_of_claim_does_not_pass_for_format_1():
    assert not accepted(copy.deepcopy(chain()) | {"format": 1})


def test_all_that_verify_prints_has_been_read():
    document = copy.deepcopy(chain())
    document["claim"]["iterations"].append({"states": ["y", "x"], "lines": [], "next": ["\x1b[2J", "x"]})
    assert not accepted(document)


def test_a_state_cannot_be_a_constant_of_the_start():
    document = copy.deepcopy(chain())
    document["claim"]["start"] |= {"constants": ["y"], "next": ["x", "x + y - y"]}
    assert not accepted(document)
