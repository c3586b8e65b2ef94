import json
import re
import shutil
import subprocess
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certify
from certify import F
from tests.certify.statements.printed_proofs import assert_exact

TESTS = Path(__file__).parents[2]
STORED = TESTS / "certificates"
MOMENTUM = f"{TESTS}/cases/user_steps.py:momentum"
REFLECTED = f"{TESTS}/cases/methods.py:reflected"
HALPERN = f"{TESTS}/cases/schedules.py:halpern"
DRS = {"f": F(1, 10), "alpha": "0.3"}
PROVED = {
    "norm": lambda: certify.rate("drs", **DRS),
    "full": lambda: certify.rate(MOMENTUM, f=F(1, 9), alpha="1/9", beta="1/2", eta="1/2"),
    "gap": lambda: certify.rate("drs", alpha=1, measure="gap"),
    "gain": lambda: certify.gain("drs", **DRS, inexact="f"),
    "full gain": lambda: certify.gain(MOMENTUM, f=F(1, 4), alpha="1/4", beta="1/5", eta=0, inexact="f"),
    "weakly convex": lambda: certify.rate("fbs", f="m=-0.5", h=F(1, 10), alpha="0.1"),
    "cohypomonotone": lambda: certify.rate(
        "proximal-point", f="cohypomonotone=0.1", alpha=1, measure="residual"
    ),
    "quadratic": lambda: certify.rate(MOMENTUM, f="m=1.1,L=24,quadratic", alpha="1/9", beta="4/9", eta=0),
    "steps": lambda: certify.bound("fbs", h=F(0, 1), alpha=1, steps=2),
    "dual": lambda: certify.bound("fama", f="m=1", A="max=1", alpha=1, steps=2, measure="objective"),
    "output": lambda: certify.bound(HALPERN, T="monotone=0", steps=3, measure="output"),
    "residual": lambda: certify.bound("drs", alpha=2, steps=2, measure="residual"),
    "distance": lambda: certify.bound("drs", **DRS, steps=2, measure="distance"),
    "chain": lambda: certify.bound("proximal-point", alpha=1, steps=8, pairs="near", measure="objective"),
    "reflected": lambda: certify.rate(REFLECTED, A="monotone", B="lipschitz=1", t="0.4", measure="residual"),
    "long chain": lambda: certify.bound("fista", h=F(0, 1), alpha=1, steps=20),
}
TRADED = ["reflected", "full"]  # the others are explained sharply, which is quicker
WIDER = [
    "alternating",
    "first-projection",
    "frank-wolfe",
    "game",
    "line-search",
    "nonconvex",
    "origin",
    "pl",
    "qg",
    "qg-upper",
    "relative",
    "rsi",
    "skew",
    "span-search",
    "subgradient",
    "subgradient-near",
    "weighted",
]
KINDS = [*PROVED, "admm", "drs-operators", "papc", "tos-objective", "tos-objective-full", "tos-residual"]
KINDS += WIDER
THEOREMS = sorted(path.stem for kind in ("region", "every-k") for path in STORED.glob(f"format3/{kind}-*"))


@cache
def certificate(kind):
    if kind in PROVED:
        return PROVED[kind]().certificate
    return certify.Certificate.load(
        STORED / ("format3" if kind in WIDER + THEOREMS else "format1") / f"{kind}.json"
    )


@cache
def explanation(kind):
    return certificate(kind).explain(sharp=kind not in TRADED)


@pytest.mark.parametrize("kind", KINDS)
def test_the_printed_identities_are_exact(kind):
    proof = certificate(kind).to_dict()["proof"]
    count = min(len(proof["links"]), 3) if "links" in proof else 3 if "lyapunov" in proof else 1
    assert_exact(str(explanation(kind)), count)
    assert not re.search(r"\bv\d", str(explanation(kind)))


@pytest.mark.parametrize("kind", THEOREMS)
def test_the_identities_of_a_theorem_are_exact(kind):
    text, proof = str(explanation(kind)), certificate(kind).to_dict()["proof"]
    pieces = max(text.count("\nPiece "), 1)
    assert_exact(
        text, pieces * (3 if "lyapunov" in proof.get("pieces", [proof])[0] else 1), has_formulas=True
    )
    assert not re.search(r"\bv\d", text)


def test_a_misprint_would_be_noticed():
    with pytest.raises(AssertionError):
        assert_exact(str(explanation("norm")).replace("100/169 V(0)", "100/170 V(0)"), 1)
    with pytest.raises(AssertionError):
        assert_exact(
            str(explanation("every-k-halpern")).replace("(2 + k) I1", "(3 + k) I1"), 3, has_formulas=True
        )


def test_forward_reflected_backward_fits_on_a_page():
    """With Malitsky and Tam's V, |x|^2 - 2 t <B(x) - B(x_old), x> + |x - x_old|^2 / 2."""
    text = str(explanation("reflected"))
    assert len(text.splitlines()) <= 55 and not re.search(r"\d{6}", text.partition("Beside")[0])
    V = re.search(r"V\(0\) = (.*)", text.replace("\n        ", " "))[1]
    assert V.count("<") + V.count("^2") <= 4 and "<x[0], B(x[0]) - B(x_old[0])>" in V
    assert "`--sharp`" in explanation("reflected").changes[-1]


@pytest.mark.parametrize("kind", KINDS)
def test_the_claim_shown_is_proved_and_says_what_it_gives_up(kind):
    shown, given = explanation(kind), certificate(kind).claim
    assert certify.verify(shown.certificate)
    for key, weaker in {"rho2": 1, "C": 1, "gain": 1, "bound": 1, "theta": -1}.items():
        if key in given:
            old, new = Fraction(given[key]), Fraction(shown.certificate["claim"][key])
            share = weaker * (new - old) / (min(old, 1 - old) if key == "rho2" else old)
            assert share <= (Fraction(1, 10_000) if kind not in TRADED else 2.5 if key == "C" else 0.25)
            said = [each for each in shown.changes if f"has {key} =" in each]
            assert all(100 * share <= Fraction(x) for x in re.findall(r"([\d.]+)%", "".join(said)))
            assert len(said) == (old != new)
            assert all(("weaker" in each) == (weaker * (new - old) > 0) for each in said)


@pytest.mark.parametrize(
    ("kind", "key", "known"),
    [
        ("gain", "gain", "13/3"),  # 1 / (1 - rho)
        ("weakly convex", "rho2", "324/361"),  # (0.9 / 0.95)^2
        ("steps", "bound", "1/8"),  # L / (4 N)
        ("chain", "bound", "1/32"),  # 1 / (4 alpha N)
        ("tos-residual", "theta", "27/32"),  # the paper's Remark 1
    ],
)
def test_known_closed_forms_are_found(kind, key, known):
    assert explanation(kind).certificate["claim"][key] == known


@pytest.mark.parametrize("alpha", ["0.3", 0.3])
def test_drs_takes_a_few_lines(alpha):
    shown = certify.explain(certify.rate("drs", f=F(1, 10), alpha=alpha).certificate)
    assert "rho2 = 100/169" in str(shown) and "alpha = 3/10" in str(shown)
    assert len(str(shown).splitlines()) < 40 and not re.search(r"\d{7}", str(shown).partition("Beside")[0])
    assert any("float(0.3)" in each for each in shown.changes) == isinstance(alpha, float)


@settings(max_examples=12)
@given(st.integers(2, 500), st.floats(0.01, 3), st.sampled_from(["1", "1/2", "1.37"]))
def test_any_drs_is_explained_exactly(L, alpha, lam):
    result = certify.rate("drs", f=F(1, L), alpha=alpha, lam=lam)
    assert_exact(str(result.certificate.explain(sharp=True)), 1)


def test_each_inequality_has_its_reason():
    reasons = {
        "norm": "g is convex: compare x_b[0] and the fixed point",
        "gain": "the error in x_a[0] is at most epsilon",
        "cohypomonotone": "f is 1/10-cohypomonotone",
        "quadratic": "and quadratic",
        "papc": "A.T is the transpose of A",
        "admm": "f.image(A) is in F(1/9, 10)",
    }
    for kind, reason in reasons.items():
        assert reason in str(explanation(kind))


def test_a_long_chain_says_where_the_rest_is():
    shown = explanation("long chain")
    count = len(shown.to_dict()["certificate"]["proof"]["links"])
    assert re.findall(r"^Link (\d+)", str(shown), re.M) == ["1", "2", str(count)]
    assert f"The other {count - 3} " in str(shown) and "certificate.proof.links" in str(shown)


def test_a_proof_too_large_to_read_is_refused(monkeypatch):
    monkeypatch.setattr("certify._statements.explanations.explanation.MAX_VECTORS", 4)
    with pytest.raises(ValueError, match=r"valid, but too large to read.*--pairs near"):
        certificate("steps").explain()


def test_the_command(cli, tmp_path):
    good, wrong, broken = (tmp_path / f"{name}.json" for name in ("good", "wrong", "broken"))
    certificate("norm").save(good)
    assert cli(f"explain {good}").out == f"{explanation('norm')}\n"
    assert cli(f"explain {good} --sharp").out == f"{explanation('norm')}\n"
    assert cli(f"explain {good} --latex").out == explanation("norm").latex()
    assert certify.verify(cli(f"explain {good} --json").json["certificate"])
    document = certificate("norm").to_dict()
    document["claim"]["rho2"] = "0.59171"  # false by less than shortening may move it
    wrong.write_text(json.dumps(document))
    broken.write_text(good.read_text()[:200])
    for flag in ("", "--latex", "--json"):
        refusal = cli(f"explain {wrong} {flag}")
        assert (
            refusal.code == 1 and "does not hold" in refusal.out + refusal.err and "V(0)" not in refusal.out
        )
        assert cli(f"explain {broken} {flag}").code == 2
    assert not certify.explain(wrong) and certify.explain(wrong)._repr_markdown_() is None


@cache
def oddly_named():
    text = json.dumps(certificate("norm").to_dict())
    for old, new in {
        "z": "my_\u0445",
        "alpha": "\u03b1_1",
        "lam": "alpha",
        "f": "\u03c6",
        "v1": "rho2",
    }.items():
        text = re.sub(rf"\b{old}\b", new, text)
    document = json.loads(text)
    document["claim"]["algorithm"] = "C:\\input{x}\\my_\u03bb $#%&~^`.py:\u0445\n"
    return certify.explain(document)


def test_names_stay_text():
    shown = oddly_named()
    assert "my_\\u0445[0]" in str(shown)
    assert not any("\u0445" in each for each in (str(shown), shown._repr_markdown_()))
    assert shown.latex().isascii() and "\\input" not in shown.latex()
    assert r"\mathit{alpha}" in shown.latex() and r"\mathit{\alpha \_1}" in shown.latex()


def test_a_notebook_shows_mathematics():
    shown = explanation("norm")._repr_markdown_()
    assert r"\frac{100}{169}" in shown and r"\operatorname{prox}_{\alpha\,g}" in shown


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")
def test_forward_reflected_backward_is_one_page_of_latex(tmp_path):
    (tmp_path / "one.tex").write_text(explanation("reflected").latex())
    done = subprocess.run(["pdflatex", "one.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert b"(1 page" in done.stdout, done.stdout[-2000:]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")
def test_the_latex_compiles(tmp_path):
    # One run for all, as starting TeX is what takes time.
    first, *others = [each.latex() for each in (oddly_named(), *map(explanation, KINDS + THEOREMS))]
    bodies = [each.partition("\\begin{document}")[2] for each in others]
    (tmp_path / "all.tex").write_text("".join([first, *bodies]).replace("\\end{document}", "", len(others)))
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout[-2000:]
