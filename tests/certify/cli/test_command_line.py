import math
from fractions import Fraction

import pytest

import certify
from certify import F


@pytest.mark.parametrize(
    "line",
    [
        "rate drs --f mu=1,L=10 --alpha 0.3",
        "RATE DRS --F M=1,l=10 --ALPHA 3/10 --Lambda 1 --MEASURE Distance",
        "rate drs --f ' m = 1 , L = 10 ' --g L=Inf --alpha=3e-1",
        "rate douglas_rachford --f m=1, L=10 --alpha .3",
        "rate --alpha 0.3 --f 'F(m=1, L=10)' drs",
    ],
)
def test_spellings(cli, line):
    assert cli(f"{line} --json").json == cli("rate drs --f m=1,L=10 --alpha 0.3 --json").json


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rate drs --f m=2,L=1 --alpha 1", ["--f", "exceeds"]),
        ("rate drs --f m=-1 --alpha 1", ["--f", "too long"]),
        ("rate drs --f L=-1 --alpha 1", ["--f", "negative"]),
        ("rate drs --f m=nan --alpha 1", ["--f", "not a number"]),
        ("rate drs --f m=inf --alpha 1", ["--f", "finite"]),
        ("rate drs --f m=0,5,L=1 --alpha 1", ["--f", "decimal comma", "0.5"]),
        ("rate drs --f m=1,m=2 --alpha 1", ["--f", "twice"]),
        ("rate drs --f m=1,lipschitz=2 --alpha 1", ["--f", "one kind"]),
        ("rate drs --f monotnoe=1 --alpha 1", ["--f", "'monotone'"]),
        ("rate drs --f monotone=2,lipschitz=1 --alpha 1", ["--f", "no operator"]),
        ("rate drs --f 3 --alpha 1", ["--f", "oracle"]),
        ("rate drs --f max=3 --alpha 1", ["--f", "oracle"]),
        ("rate drs --alpha 0,3", ["--alpha", "decimal comma"]),
        ("rate drs --alpha -1", ["--alpha", "positive"]),
        ("rate drs --alpha inf", ["--alpha", "finite"]),
        ("rate drs --alpha 1/0", ["--alpha", "zero"]),
        ("rate drs --alpha 1e999999999", ["--alpha", "sizes"]),
        ("rate drs --alpha m=1", ["--alpha", "number"]),
        ("rate drs --alpha", ["--alpha", "value"]),
        ("rate drs --alpha 1 --alpha 2", ["--alpha", "twice"]),
        ("rate drs", ["--alpha", "value"]),
        ("rate drs --alhpa 1", ["alhpa", "'alpha'"]),
        ("rate drs --alpha 1 --measure distnace", ["--measure", "'distance'"]),
        ("rate drs --alpha 1 --history 9", ["--history"]),
        ("rate drs --alpha 1 --save /no/such/folder/c.json", ["does not exist"]),
        ("rate admm --A min=1 --alpha 1", ["--A", "max"]),
        ("rate ama --alpha 1", ["--f", "strongly convex"]),
        ("rate missing.py:step --alpha 1", ["missing.py"]),
        ("rate {cases}/user_steps.py:momentun --alpha 1", ["'momentum'"]),
        ("rate {cases}/user_steps.py --alpha 1", ["FILE.py:FUNCTION"]),
        ("rate", ["algorithm"]),
        ("rtae drs", ["'rate'"]),
        ("tune drs --f m=1,L=9 --lam 2:1", ["--lam", "bound"]),
        ("tune drs --f m=1,L=9 --alpha -2:-1", ["--alpha", "positive"]),
        ("sweep drs --alpha 0:1:5:log", ["--alpha", "positive"]),
        ("sweep drs --alpha 1:2", ["--alpha", "COUNT"]),
        ("sweep drs --alpha 1", ["nothing is swept"]),
        ("sweep drs --alpha 1:2:9999 --lam 1:2:9999", ["limit"]),
        ("sweep drs --alpha 1:2:3 --plot x.bmp", [".png"]),
        ("worst-case drs --alpha 1 --measure residual", ["--measure"]),
        ("validate drs --alpha 1 --steps 0", ["--steps"]),
        ("verify missing.json", ["missing.json"]),
    ],
)
def test_bad_input_names_its_cause(cli, line, words):
    answer = cli(line)
    assert (answer.code, answer.out) == (2, "")
    assert len(answer.err.splitlines()) <= 2
    assert all(word in answer.err for word in words)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rate drs --alpha 1 --measure distance", "classes"),
        ("rate tos --h L=1 --alpha 1 --measure objective", "classes"),
        ("tune drs --measure distance", "classes"),
        ("rate fbs --h m=1,L=10 --alpha 1", "parameters"),
        ("tune fbs --h m=1,L=10 --alpha 1:2 --lam 1", "parameters"),
        ("rate fista --h L=1 --alpha 1", "unsupported"),
        ("tune fama", "unsupported"),
    ],
)
def test_a_refusal_says_which_kind_it_is(cli, line, cause):
    answer = cli(f"{line} --json")
    assert (answer.code, answer.json["status"], answer.json["cause"]) == (1, "no_certificate", cause)
    assert answer.json["reason"][1:] in cli(line).out


@pytest.mark.parametrize(
    ("classes", "measure"), [("--f m=1,L=2", "distance"), ("--f L=2", "objective"), ("", "residual")]
)
def test_the_strongest_measure_is_chosen(cli, classes, measure):
    assert f"measure: {measure}" in cli(f"rate tos {classes} --h L=1 --alpha 0.5").out


def test_a_diverging_instance_is_shown(cli):
    found = cli("rate fbs --h m=1,L=10 --alpha 0.5 --json").json["diverging"]
    (f,), (h,) = (found["matrices"][name][0] for name in "fh")
    assert found["rho2"] == pytest.approx(16) == ((1 - 0.5 * h) / (1 + 0.5 * f)) ** 2


def test_a_users_prints_stay_out_of_the_json(cli):
    assert (
        cli("rate {cases}/user_steps.py:noisy --f m=1,L=2 --alpha 0.5 --json").json["status"] == "certified"
    )


def test_a_zero_lipschitz_constant_is_stated(cli):
    assert "0-Lipschitz" in cli("rate fbs --f monotone=1 --h lipschitz=0 --alpha 100").out


def test_list_shows_what_can_be_certified(cli):
    listed = cli("list --json").json["algorithms"]
    assert set(listed["tos"]["measures"]) == {"distance", "objective", "residual", "gap"}
    assert not listed["fama"]["measures"]
    assert "use `bound`" in cli("list").out


def test_numbers_are_exact_and_rounding_only_weakens_the_claim():
    text, binary = (certify.rate("drs", f=F(1, 10), alpha=alpha) for alpha in ("0.1", 0.1))
    assert text.certificate.claim["params"]["alpha"] == "1/10"
    assert Fraction(binary.certificate.claim["params"]["alpha"]) == Fraction(0.1)
    assert Fraction(text.rho) ** 2 >= Fraction(text.rho2) >= Fraction(text.certificate.claim["rho2"])


def test_the_iteration_count_is_the_least_that_suffices():
    result = certify.rate("pdhg", f=F(1), g=F(0, 1), alpha=0.5, beta=0.5)
    k = result.iterations(1e-6)
    assert result.C * result.rho2**k <= 1e-12 < result.C * result.rho2 ** (k - 1)
    sublinear = certify.rate("drs", alpha=1)
    assert sublinear.iterations("1/100") == math.ceil(1e4 / sublinear.theta)


def test_the_notebook_display_escapes_names():
    named = certify.Algorithm(lambda x, *, f: f.prox(x, 1), name="<script>")
    assert "<script>" not in certify.rate(named, f=F(1))._repr_html_()


def test_conjugate_classes():
    assert F(2, 4).conj == F("1/4", "1/2")
    assert F(0, 4).conj == F("1/4", math.inf)
