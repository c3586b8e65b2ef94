"""`validate`, `tune` and `sweep` on growth, relative errors, searches and skew operators."""

import pytest

GRADIENT, STEEPEST = "{cases}/methods.py:gradient", "{cases}/methods.py:steepest"
FEW = "--trials 1 --steps 20"


@pytest.mark.parametrize(
    ("question", "too_fast"),
    [
        (f"{GRADIENT} --f m=-1,L=1,pl=0.1 --alpha 1", 0.8),
        (f"{GRADIENT} --f L=10,qg=1 --alpha 0.1", 0.8),
        (f"{GRADIENT} --f m=1,L=10,relative=0.2 --alpha 0.1", 0.82),  # exact gradients give 0.81
        (f"{STEEPEST} --f m=1,L=9 --initial objective", 0.6),
        ("{cases}/wider.py:extragradient --T skew,lipschitz=1 --alpha 1/2", 5),
    ],
)
def test_real_runs_keep_a_true_claim_and_break_a_false_one(cli, question, too_fast):
    assert cli(f"validate {question} {FEW} --json").json["status"] == "validated"
    assert cli(f"validate {question} {FEW} --claim {too_fast} --json").json["status"] == "violated"


def test_tuning_beats_the_usual_step_under_pl(cli):
    tuned = cli(f"tune {GRADIENT} --f m=-1,L=1,pl=0.1 --json").json
    assert tuned["measure"] == "linear-objective" and tuned["params"]["alpha"] > 1 and tuned["rho2"] < 6 / 7


def test_a_sweep_agrees_with_the_rate(cli):
    assert "alpha = 1, rho2 = 0.857142" in cli(f"sweep {GRADIENT} --f m=-1,L=1,pl=0.1 --alpha 0.5:1.5:3").out


def test_a_region_for_the_objective_is_explained(cli, tmp_path):
    assert cli(f"region {GRADIENT} --f m=-1,L=1,pl=0.1 --alpha 0.5:1 --save {tmp_path}/c.json").code == 0
    shown = " ".join(cli(f"explain {tmp_path}/c.json").out.split())
    assert "V(1) = G_f(x[1])" in shown and "above its least value" in shown
