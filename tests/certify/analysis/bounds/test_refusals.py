"""A question that has no answer is refused with its reason: as bad input (2), or as unprovable (1)."""

import pytest

GRADIENT, SUBGRADIENT = "{cases}/methods.py:gradient --alpha 1/10", "{cases}/methods.py:subgradient --alpha 1"
FRANK_WOLFE = "{cases}/methods.py:frank_wolfe --f L=1"
CORNER = "{cases}/wider.py:towards_a_corner --f L=1 --C indicator,diameter=1"
SUM = "{cases}/wider.py:proximal_gradient --alpha 1/10"


@pytest.mark.parametrize(
    ("line", "code", "reason"),
    [
        (f"bound {SUBGRADIENT} --f M=1 --steps 3", 2, "--radius 1"),
        (f"bound {SUBGRADIENT} --f M=1 --steps 3 --radius 0", 2, "positive"),
        (f"bound {SUBGRADIENT} --f M=1 --steps 3 --radius 1 --initial objective", 2, "does not go with"),
        (f"bound {SUBGRADIENT} --steps 3 --radius 1", 2, "give M"),
        (f"bound {SUBGRADIENT} --f m=1,M=1 --steps 3 --radius 1", 2, "cannot also grow"),
        (f"bound {SUBGRADIENT} --f qg_upper=1 --steps 3 --initial objective", 1, "steep side"),
        (
            "bound proximal-point --f indicator --alpha 1 --steps 2 --initial objective",
            2,
            "every term is a set",
        ),
        (f"rate {SUBGRADIENT} --f M=1", 1, "do not shrink"),
        (f"bound {CORNER} --alpha 1/2 --steps 3", 1, "first step a whole one"),
        (f"rate {CORNER} --alpha 1/2", 1, "do not shrink"),
        (f"bound {FRANK_WOLFE} --C indicator --steps 3", 2, "bounded set"),
        (f"bound {FRANK_WOLFE} --C indicator,L=1 --steps 3", 2, "no constant but diameter"),
        (f"bound {GRADIENT} --f L=1 --steps 3 --initial objective --measure distance", 1, "any distance"),
        (f"bound {GRADIENT} --f L=1 --steps 3 --initial gap", 2, "choose from distance, objective"),
        (f"bound {GRADIENT} --f L=1 --steps 3 --iterate worst", 2, "choose from last, best"),
        (f"bound {GRADIENT} --f L=1 --steps all --iterate best", 1, "give a number of steps"),
        (f"bound {GRADIENT} --f monotone,lipschitz=1 --steps 2 --initial objective", 2, "no objective"),
        (f"rate {GRADIENT} --f L=1,pl=2", 2, "pl exceeds L"),
        (f"rate {GRADIENT} --f L=1,relative=-0.1", 2, "negative"),
        (f"rate {GRADIENT} --f m=1,L=10,relative=1", 2, "below 1"),
        (f"rate {GRADIENT} --f skew,monotone=1", 2, "<x, Tx> = 0"),
        ("rate proximal-point --f m=1,L=10,relative=0.1 --alpha 1", 2, "about gradients"),
        (f"rate {SUM} --f L=10,qg=1", 2, "not that of a sum"),
        (f"bound {SUM} --f m=1,L=10,relative=0.1 --steps 2", 1, "certify gain"),
        ("bound {cases}/methods.py:steepest --f m=-1,L=1 --steps 2 --initial objective", 2, "convexity"),
        ("rate {cases}/wider.py:conjugate_gradient --f m=1,L=10 --initial objective", 1, "one point"),
    ],
    ids=lambda value: value if isinstance(value, str) and "--f" not in value else "",
)
def test_the_reason_is_given(cli, line, code, reason):
    answer = cli(line)
    assert answer.code == code
    assert reason in answer.out + answer.err


def test_the_objective_is_not_taken_at_a_state_that_may_leave_the_set(cli):
    assert "p = x_2" in cli(f"bound {CORNER} --alpha [1,1/2] --steps 2").out
    assert "p = x_2" not in cli(f"bound {CORNER} --alpha [1,2] --steps 2").out


@pytest.mark.parametrize("g", ["indicator,diameter=2", "M=2"])
def test_a_scale_does_not_stop_a_bound_from_the_objective(cli, g):
    assert (
        1 <= cli(f"bound {SUM} --f L=1 --g {g} --steps 2 --initial objective --json").json["bound"] < 1.0001
    )
    assert cli(f"bound {SUM} --f L=1 --g {g} --steps 2 --initial objective+1*distance").code == 0
