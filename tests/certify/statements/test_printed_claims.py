"""`verify` prints exactly what is proved, and failures of the machine are reported as such."""

import json
import stat
from fractions import Fraction

import numpy as np
import pytest

import certify
from certify import F


def test_a_constant_cannot_pass_for_the_state():
    lookalike = "\N{CYRILLIC SMALL LETTER HA}"
    iteration = {"states": ["x"], "constants": [lookalike], "lines": [], "next": [lookalike]}
    claim = {"algorithm": "a:b", "params": {}, "classes": {}, "iteration": iteration}
    claim |= {"measure": "distance", "rho2": "0", "C": "1"}
    printed = str(certify.verify({"format": 1, "claim": claim, "proof": {"decrease": {}}}))
    assert "\\u0445 is a constant vector" in printed and "x+ = \\u0445" in printed


def test_numbers_are_printed_exactly():
    document = certify.rate("proximal-point", f=F(1), alpha=0.1).certificate.to_dict()
    assert f"alpha = {Fraction(0.1)}" in str(certify.verify(document))
    document["claim"] |= {
        "algorithm": "a:b",
        "params": document["claim"]["params"] | {"unused": f"1/{10**400}"},
    }
    assert "unused = 1e-400" in str(certify.verify(document))


def test_a_tiny_rate_is_not_printed_as_zero():
    document = certify.rate(lambda x, *, f: x - f.grad(x), f=F(1, 1)).certificate.to_dict()
    document["claim"]["rho2"] = f"1/{10**400}"
    assert "rho2 = 1e-400" in str(certify.verify(document))
    assert certify.verify(document).to_dict()["rho2"] > 0


def test_a_claim_tied_to_a_solution_says_so(cli):
    assert (
        "only at the fixed point" in cli("rate {cases}/projected.py:cycle --f m=1,L=10 --a 0.1 --b 0.15").out
    )
    assert "only at the fixed point" not in cli("rate drs --f m=1,L=10 --alpha 0.3").out


def test_output_for_people(cli):
    printed = cli("rate admm --A max=1 --alpha 3").out
    assert "|A| <= 1" in printed and "B" not in printed and "e11 iterations" in printed
    assert "certify tune" in cli("rate drs --f m=1,L=10").err


def test_saving_keeps_a_file_private(tmp_path):
    (tmp_path / "c.json").touch(0o600)
    certify.rate("drs", f=F(1, 10), alpha=1).certificate.save(tmp_path / "c.json")
    assert stat.S_IMODE((tmp_path / "c.json").stat().st_mode) == 0o600
    assert json.loads((tmp_path / "c.json").read_text())["format"] == 1


@pytest.mark.parametrize("calls", [8, 16])
def test_an_sdp_that_is_too_large_is_refused_before_it_is_built(calls, monkeypatch):
    def many(x, *, f):
        for _ in range(calls):
            x = x - f.grad(x) / 10
        return x

    monkeypatch.setattr("lmis._builder.inequalities._require_full", pytest.fail)
    with pytest.raises(ValueError, match=r"history.*too large"):
        certify.rate(many, f=F(1, 10), history=4)


def test_running_out_of_memory_is_a_message(cli, monkeypatch):
    monkeypatch.setattr("lmis._builder.window.Window.begin", lambda *_: np.empty(1 << 55))
    answer = cli("rate drs --f m=1,L=10 --alpha 1")
    assert answer.code == 2 and "memory" in answer.err


def test_an_interrupt_that_scs_catches_stops_the_command(cli, monkeypatch):
    import scs

    monkeypatch.setattr(scs, "solve", lambda *_, **__: {"info": {"status_val": scs.SIGINT}})
    assert cli("rate drs --f m=1,L=10 --alpha 1 --backend scs").code == 130


@pytest.mark.parametrize(
    "step",
    [
        lambda x, *, f: x - f(x) / f.L,
        lambda x, *, f: x - f.m / f.L * f.grad(x) / f.m,
        lambda x, *, f: x - f.conj.m * f.grad(x),
        lambda x, *, f: np.mean([x, x - f.grad(x) / 5], axis=0),
        lambda x, *, f: np.sum(np.stack([x, np.zeros_like(x), -f.grad(x) / 10]), axis=0),
    ],
)
def test_steps_as_people_write_them(step):
    assert certify.rate(step, f=F(1, 10)).rho2 == pytest.approx(0.81, abs=1e-6)


def test_a_mean_over_entries_is_not_taken_for_one_over_vectors():
    with pytest.raises(ValueError, match=r"on arrays"):
        certify.rate(lambda x, *, f: np.mean([x, x - f.grad(x) / 5]), f=F(1, 10))


def test_the_best_point_is_not_described_by_the_last_step_if_the_steps_differ():
    def step(z, *, f, g, k):
        x = g.prox(z, 1)
        move = f.prox(2 * x - z, 1) - x
        return z + move if k else z + move / 2

    printed = str(certify.bound(step, f=F(0, 1), steps=2, measure="objective", iterate="best"))
    assert "of the call named v1 in the step that makes state i" in printed
