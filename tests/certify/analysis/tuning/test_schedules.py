"""`tune --steps N`, against schedules that are known to be the best."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import certify
from certify import F
from certify._analysis.tuning import joins


def gradient(x, *, f, alpha):
    return x - alpha * f.grad(x)


def test_gradient_descent_reaches_the_bound_of_das_gupta_van_parys_and_ryu(cli):
    found = cli("tune {cases}/methods.py:gradient --f L=1 --steps 3 --workers 1 --json").json
    assert found["bound"] == pytest.approx(0.042893, rel=1e-3)
    assert found["bound"] < 0.99 * found["constant"]["bound"]
    assert all(len(repr(alpha)) <= 7 for alpha in found["params"]["alpha"])


def test_the_shorter_search_of_a_costly_run_still_finds_a_long_step(monkeypatch):
    monkeypatch.setattr(joins, "_CHEAP_UP_TO", 0)
    found = certify.tune(gradient, f=F(0, 1), steps=4, workers=1)
    assert found.bound == pytest.approx(0.031170, rel=1e-2)  # Das Gupta, Van Parys and Ryu's


def test_subgradient_steps_fall_in_a_line_as_zamani_and_glineurs_do(cli):
    found = cli("tune {cases}/methods.py:subgradient --f M=1 --radius 1 --steps 3 --workers 1 --json").json
    assert found["params"]["alpha"] == pytest.approx([3 / 8, 2 / 8, 1 / 8], abs=1e-2)
    assert found["bound"] == pytest.approx(1 / 2, rel=1e-3)


def test_the_printed_schedule_gives_the_printed_bound_and_its_file_verifies(cli, tmp_path):
    answer = cli(f"tune fbs --h L=1e3 --lam 1 --steps 2 --alpha :1.8e-3 --save {tmp_path}/c.json --json").json
    assert max(answer["params"]["alpha"]) == 1.8e-3 and answer["at_bound"] == ["alpha"]
    schedule = str(answer["params"]["alpha"]).replace(" ", "")
    assert cli(f"bound fbs --h L=1e3 --steps 2 --alpha {schedule} --json").json["bound"] == answer["bound"]
    assert cli(f"verify {tmp_path}/c.json").code == 0


def test_with_strong_convexity_two_steps_are_the_silver_ones_of_altschuler_and_parrilo():
    z = 0.1 * (0.9 + math.sqrt(1 + 0.9**2))
    with ThreadPoolExecutor(2) as pool:
        found = certify.tune(gradient, f=F(1, 10), steps=2, measure="distance", executor=pool)
    assert found.bound == pytest.approx(((1 - z) / (1 + z)) ** 2, rel=1e-3)


def test_on_quadratics_the_steps_are_chebyshevs():
    found = certify.tune(gradient, f=F(1, 10, quadratic=True), steps=3, measure="distance", workers=1)
    roots = 5.5 + 4.5 * np.cos(np.pi * np.array([1, 3, 5]) / 6)
    assert sorted(found.params["alpha"]) == pytest.approx(1 / roots, rel=1e-2)


def test_a_parameter_that_moves_the_fixed_point_stays_constant():
    found = certify.tune("drs", f=F(1, 100), steps=2, measure="distance", workers=1)
    assert found.params["alpha"] == pytest.approx([0.1, 0.1], rel=1e-2)
    assert found.bound == pytest.approx((9 / 11) ** 4, rel=1e-3)  # Giselsson and Boyd's rate, twice
    assert any("fixed point depends" in note for note in found.notes)


def test_an_executor_that_fails_loses_nothing():
    pool = ThreadPoolExecutor(1)
    pool.shutdown()
    assert certify.tune(gradient, f=F(0, 1), steps=1, executor=pool).params == {"alpha": [1.5]}


def test_a_steps_own_keyword_wins():
    def step(x, *, f, alpha, steps):
        return x - alpha / steps * f.grad(x)

    assert certify.tune(step, f=F(1, 3), steps=2).params == {"alpha": 1, "steps": 2}


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("fbs --h L=1 --steps 40", 2, "Design fewer steps"),
        ("fbs --h L=1 --steps 0", 2, "whole number"),
        ("fbs --h L=1 --steps 2 --lyapunov full", 2, "setting of a rate"),
        ("fbs --h L=1 --workers 2", 2, "give --steps"),
        ("fbs --h L=1 --steps 2 --initial objective --measure distance", 1, "any distance"),
        (
            "{cases}/wider.py:towards_a_corner --f L=1 --C indicator,diameter=1 --alpha 0:1 --steps 2",
            1,
            "whole one",
        ),
        ("drs --steps 2 --measure objective", 1, "not smooth"),
    ],
)
def test_a_refusal_says_why(cli, line, code, words):
    answer = cli(f"tune {line}")
    assert answer.code == code and words in answer.out + answer.err
