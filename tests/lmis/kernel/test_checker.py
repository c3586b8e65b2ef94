import ast
import copy
import json
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import certify
from lmis import checker
from lmis._kernel.arithmetic import is_clearly_definite, is_semidefinite
from lmis._kernel.classes import Classes
from lmis._kernel.iteration import OracleCall

SAMPLES = sorted((Path(__file__).parents[2] / "certificates").glob("format*/*.json"))


def sample(name):
    return json.loads(next(path for path in SAMPLES if path.stem == name).read_text())


def accepted(document):
    try:
        return certify.verify(document).valid
    except ValueError:
        return False


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_stored_certificates_verify(path):
    assert certify.verify(path).status == "certified"


def test_every_certifiable_algorithm_has_a_stored_certificate():
    stored = {json.loads(path.read_text())["claim"]["algorithm"] for path in SAMPLES}
    assert {name for name, facts in certify.algorithms().items() if facts["measures"]} <= stored


def test_it_runs_alone_on_the_standard_library(tmp_path):
    folder = Path(checker.__file__).parent
    for path in (folder / "_kernel").glob("*.py"):
        assert len(path.read_text().splitlines()) < 350
        nodes = [
            node
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.Import | ast.ImportFrom)
        ]
        modules = {getattr(n, "module", None) or n.names[0].name for n in nodes if not getattr(n, "level", 0)}
        assert {name.split(".")[0] for name in modules} <= sys.stdlib_module_names
    shutil.copytree(folder / "_kernel", tmp_path / "_kernel")
    shutil.copy(folder / "checker.py", tmp_path)
    (tmp_path / "twice.json").write_text(json.dumps(sample("tos")).replace('"rho2"', '"rho2": "0", "rho2"'))
    false = sample("tos")
    false["claim"]["rho2"] = "1/10"
    (tmp_path / "false.json").write_text(json.dumps(false))
    for path, code in ((SAMPLES[0], 0), (tmp_path / "false.json", 1), (tmp_path / "twice.json", 1)):
        assert (
            subprocess.run(
                [sys.executable, "-I", "-S", tmp_path / "checker.py", path], capture_output=True
            ).returncode
            == code
        )


@given(st.lists(st.integers(-2, 2), min_size=12, max_size=12), st.integers(-1, 1))
def test_semidefiniteness_agrees_with_sympy(entries, shift):
    factor = np.reshape(entries, (4, 3))
    matrix = factor @ factor.T + np.diag([0, 0, 0, shift])
    rows = {i: checker.Vector(dict(enumerate(row))) for i, row in enumerate(matrix.tolist())}
    assert is_semidefinite(rows) == sympy.Matrix(matrix).is_positive_semidefinite
    whole = {i: dict(enumerate(row)) for i, row in enumerate(matrix.tolist())}
    assert is_clearly_definite(whole) == sympy.Matrix(matrix).is_positive_definite


def edited(document, path, value):
    changed = section = copy.deepcopy(document)
    for key in path[:-1]:
        section = section[key]
    section[path[-1]] = value(section[path[-1]]) if callable(value) else value
    return changed


def times(factor):
    return lambda text: str(Fraction(text) * Fraction(factor))


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("tos", ("rho2",), times("0.99999")),
        ("tos", ("C",), "1/2"),
        ("tos", ("params", "alpha"), "50"),
        ("tos", ("params", "lam"), "3"),
        ("tos", ("classes", "f", "m"), "0"),
        ("tos", ("classes", "g", "L"), "inf"),
        ("tos", ("classes", "h", "L"), "inf"),
        ("tos", ("classes", "f"), {"monotone": "1", "lipschitz": "7", "cocoercive": "0"}),
        ("tos", ("algorithm",), "drs"),
        ("tos", ("algorithm",), "fista"),
        ("tos", ("measure",), "residual"),
        ("tos", ("iteration", "next", 0), "z + 3*lam*(v3 - v1)"),
        ("tos-residual", ("theta",), times("1.000001")),
        ("tos-residual", ("residual_scale",), "alpha*lam/2"),
        ("tos-objective", ("theta",), times(2)),
        ("tos-objective", ("point",), "v3"),
        ("tos-objective", ("solution", "fixed_point", "z", "g"), "7"),
        ("tos-objective", ("classes", "f", "L"), "inf"),
        ("tos-full", ("C",), "1"),
        ("tos-full", ("rho2",), times("0.98")),
        ("admm", ("classes", "A", "min"), "0"),
        ("admm", ("classes", "A", "max"), "30"),
        ("pdhg", ("classes", "A", "max"), "3"),
        ("linearized-mm", ("classes", "A", "min"), "0"),
        ("pd3o", ("theta",), times(100)),
        ("momentum", ("params", "beta"), "2"),
        ("momentum", ("rho2",), "1/10"),
    ],
)
def test_an_edit_that_makes_the_claim_false_fails(name, path, value):
    assert not accepted(edited(sample(name), ("claim", *path), value))


def leaves(node, path=()):
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else None
    return (
        [path]
        if children is None
        else [leaf for key, child in children for leaf in leaves(child, (*path, key))]
    )


@settings(max_examples=150)
@given(st.sampled_from(["tos", "tos-full", "pdhg", "momentum", "drs-operators"]), st.data())
def test_no_edit_of_the_proof_rescues_a_false_claim(name, data):
    document = edited(sample(name), ("claim", "rho2"), "1/20")  # quadratics are slower in each of these
    numbers = st.fractions(-100, 100).map(str) | st.sampled_from(["0", "inf", None, [], {}, 1, True])
    for path in data.draw(st.lists(st.sampled_from(leaves(document["proof"], ("proof",))), max_size=4)):
        document = edited(document, path, data.draw(numbers))
    assert not accepted(document)


@settings(max_examples=150)
@given(st.sampled_from(["alpha", "lam", "m", "L", "rho2"]), st.fractions("1/2", 2, max_denominator=100))
def test_an_edited_claim_that_verifies_is_true(key, factor):
    path = {"m": ("classes", "f", key), "L": ("classes", "f", key), "rho2": (key,)}.get(key, ("params", key))
    document = edited(sample("drs"), ("claim", *path), times(factor))
    claim = document["claim"]
    alpha, lam, m, L = (Fraction(v) for v in (*claim["params"].values(), *claim["classes"]["f"].values()))
    delta = max((alpha * L - 1) / (alpha * L + 1), (1 - alpha * m) / (1 + alpha * m))
    assert not accepted(document) or (abs(1 - lam / 2) + lam / 2 * delta) ** 2 <= Fraction(claim["rho2"])


def test_a_negative_multiplier_is_refused():
    document = sample("tos")
    key = next(iter(document["proof"]["decrease"]))
    assert "negative" in certify.verify(edited(document, ("proof", "decrease", key), "-1")).reason


def test_calls_are_tied_only_at_a_proved_solution():
    document = sample("extragradient")
    del document["claim"]["solution"]
    assert "unrelated" in certify.verify(document).reason


@pytest.mark.parametrize("name", ["alpha = 100", "a\nb", "\N{SCRIPT SMALL L}", "x" * 61])
def test_names_that_could_mislead_a_reader_are_refused(name):
    assert not accepted(edited(sample("momentum"), ("claim", "params", name), "1"))


@pytest.mark.parametrize(
    "formula", ["__import__('os')", "z**2", "z*z", "1e9*z", "z + 1", "-" * 900 + "z", "z/0"]
)
def test_formulas_are_linear_arithmetic_and_nothing_else(formula):
    assert not accepted(
        edited(sample("extragradient"), ("claim", "iteration", "next", 0), formula.replace("z", "x"))
    )


def test_numbers_that_grow_without_bound_are_refused():
    document = edited(sample("extragradient"), ("claim", "params", "step"), "1/" + "7" * 3900)
    with pytest.raises(ValueError, match="too large"):
        certify.verify(edited(document, ("claim", "iteration", "next", 0), "step*" * 190 + "x"))


def test_a_window_keeps_its_two_invariants():
    classes = Classes({"f": {"m": "0", "L": "1"}, "g": {"m": "0", "L": "1"}})
    window = checker.Window(classes)
    x = window.fresh(checker.Signal("x", 0))
    of_f = OracleCall("v1", "grad", "f", False, x, Fraction(0), classes.oracles["f"])
    window.ask(of_f, 0, x, "group")
    with pytest.raises(ValueError, match="a group holds two functions"):
        window.ask(of_f._replace(name="v2", of="g"), 0, x, "group")
    with pytest.raises(ValueError, match="asked twice"):
        window.ask(of_f, 0, x * 2, "group")
