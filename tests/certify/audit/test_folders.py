import ast
import json
import os
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import certify
from benchmarks import plants
from certify._audit.enclosures import Matrix
from certify._audit.floating import decimal_to_single
from solvers import MPC

AUDIT = Path(certify.__file__).with_name("_audit")
STORED = Path(__file__).parents[2] / "controllers"
CART = {"A": [[1, 0.1], [0, 1]], "B": [[0.005], [0.1]], "Q": [10, 1], "R": 0.1, "horizon": 6}
CART |= {"u_bounds": (-1, 1), "du_bounds": (-0.3, 0.3), "x_bounds": ([-50, -1], [50, 1]), "x0_range": (-2, 2)}


@pytest.fixture(scope="module", autouse=True)
def no_sample():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CC", "absent")
        yield


@pytest.fixture(scope="module")
def originals(tmp_path_factory, no_sample):
    """One of each layout of the tables."""
    thin, whole = tmp_path_factory.mktemp("thin"), tmp_path_factory.mktemp("whole")
    certify.codegen(MPC(**CART, fallback=True, control_horizon=4), "1e-3", thin, precision="mixed")
    certify.codegen(MPC(**CART | {"du_bounds": None}, soft=100), "1e-3", whole, precision="mixed")
    return {"thin": thin, "whole": whole}


@pytest.fixture
def folder(originals, tmp_path):
    return Path(shutil.copytree(originals["thin"], tmp_path / "copy"))


def replace(folder, old, new, files="*"):
    texts = {path: path.read_text() for path in folder.glob(files)}
    assert any(re.search(old, text) for text in texts.values())
    for path, text in texts.items():
        path.write_text(re.sub(old, new, text))


def reason(folder):
    verdict = certify.verify(folder)
    assert verdict.status == "invalid"
    return verdict.reason


def test_it_says_what_is_proved_and_what_is_trusted(folder, cli):
    answer = cli(f"verify {folder}")
    assert answer.code == 0 and "within 0.001" in answer.out and "Still trusted" in answer.out
    assert "Hard limits: u[0], x[0], x[1], du[0]" in answer.out and "With status 3" in answer.out
    assert "du[0] after the first step with weight" in answer.out
    (controller,) = cli(f"verify {folder} --json").json["controllers"]
    assert controller["ranges"]["x0"] == [[-2, -2], [2, 2]]


@pytest.mark.parametrize("path", sorted(STORED.glob("format*/*")), ids=lambda path: path.name)
def test_a_stored_folder_verifies(path):
    assert certify.verify(path)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"A": [[1, 0.1 + 1e-11], [0, 1]]}, "UNLIMITED"),
        ({"B": [[0.005], [0.2]]}, "does not contract"),
        ({"R": [[0.1 + 1e-11]]}, "UNLIMITED"),
        ({"price": [1e-9]}, "UNLIMITED"),
        ({"u_bounds": [[-1], [0.999999]]}, "limits"),
        ({"du_bounds": [[-0.3], [0.31]]}, "limits"),
        ({"x_bounds": [[-2.5, -1], [50, 1]]}, "x[0] at step"),
        ({"soft": [None, 5]}, "weight"),
        ({"fallback": 7}, "weight"),
        ({"fallback": False}, "fallback"),
        ({"x0_range": [[-3, -2], [2, 2]]}, "ranges"),
    ],
)
def test_an_edit_of_the_problem_fails_by_its_mathematics(folder, changes, words):
    document = json.loads((path := folder / "mpc_problem.json").read_text())
    path.write_text(json.dumps(document | {"problem": document["problem"] | changes}))
    assert words in reason(folder)


def test_a_wider_range_fails_though_every_file_states_it(tmp_path):
    certify.codegen(MPC(**plants.aircraft()), 1e-3, tmp_path)
    assert certify.verify(tmp_path)
    replace(tmp_path, r"-1000(\.0)?, -3(\.0)?,", "-1000, -30,")
    assert "iterations prove an error of" in reason(tmp_path)


def test_a_lower_count_fails_though_every_file_states_it(folder):
    count = json.loads((folder / "mpc_problem.json").read_text())["iterations"]
    replace(folder, rf"(?<= ){count}\b", str(count - 1))
    assert "iterations prove an error of" in reason(folder)


def test_a_lower_tolerance_fails_though_every_file_states_it(folder):
    replace(folder, '"1/1000"', '"1/10000"')
    assert "exceeds tol" in reason(folder)
    replace(folder, r"within 0\.001", "within 0.0001")
    replace(folder, r"(#define MPC_TOLERANCE) .*", r"\1 9.9e-05f")
    assert re.search("iterations prove an error of|moved by more than tol", reason(folder))


@pytest.mark.parametrize("layout", ["thin", "whole"])
def test_every_table_and_constant_is_checked(originals, tmp_path, layout):
    """Its largest number is made 0.1% smaller, or for an allowance 10% larger."""
    folder = Path(shutil.copytree(originals[layout], tmp_path / "copy"))
    source, passed = (folder / "mpc.c").read_text(), []
    for table in re.finditer(r"(?m)^static const \w+ (\w+)[^=]*= ([^;U]*);", source):
        numbers = list(re.finditer(r"\d\.\d+(e[-+]\d+)?", table[2]))
        if not numbers:  # there is no limit
            continue
        largest = max(numbers, key=lambda match: float(match[0]))
        factor = (
            1.1 if table[1] == "ALLOWANCE" else 0.2 if table[1] in ("NORM_FLOOR", "FORCE_GUARD") else 0.999
        )
        changed = float(largest[0]) * factor or (-1e-3 if table[1] == "FORCE_GUARD" else 1e-3)
        start, end = (table.start(2) + place for place in largest.span())
        (folder / "mpc.c").write_text(f"{source[:start]}{changed:.16e}{source[end:]}")
        if certify.verify(folder):
            passed.append(table[1])
    assert passed == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("move > ALLOWANCE", "move < ALLOWANCE", "edited"),
        (r"(?m)^(#define MIXED)", r"#define GAIN 0\n\1", "edited"),
        (r"(wide GAIN = [^;]*);", r"\1 - 1;", "plain numbers"),
        ("= UNUSED;", "=\n#endif\n#define GAIN 0\n#if 0\n;", "edited"),
        ("#define FALLBACK 1", "#define FALLBACK 0", "relaxed optimum proved"),
        (r"#define LEFT_OUT \d+", "#define LEFT_OUT 0", "has no row"),
        (r"#define ROOT_STEPS \d+", "#define ROOT_STEPS 1", "ROOT_STEPS"),
        (r"#define SEARCH_STEPS (\d+)", r"#define SEARCH_STEPS 1\1", "iterations"),
        ("The call ---- ", "The call *\\\\\n/ int hidden; /", "backslash"),
        (r"x0     from \[-2", "x0     from [-9", "another range"),
        (r"x\[1\] in \[-1, 1\]", "x[1] in [-0.5, 1]", "limit on x[1]"),
        (r"(x\[1\] in \[-1, 1\]): hard", r"\1: soft, with weight 9", "limit on x[1]"),
        (r"(du\[0\] in .*relaxed with weight )", r"\g<1>1", "limit on du[0]"),
        (r"(x\[1\] in .*moved by at most )[^;`\"\n]*", r"\g<1>1e-30", "limit on x[1]"),
        (r" du\[0\] in ", " y[0] in ", "other quantities"),
        ('"C": "1"', '"C": "1/2"', "mpc_certificate.json"),
    ],
)
def test_an_edit_of_the_code_or_its_words_fails(folder, old, new, words):
    replace(folder, old, new)
    assert words in reason(folder)


def test_files_as_people_save_them_verify(folder):
    replace(folder, "---- The call ----", "A comment of my own")
    for path, encoding in zip(sorted(folder.iterdir()), ["utf-8-sig", "utf-16"] * 3, strict=False):
        path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert certify.verify(folder)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 2', "later release"),
        ('"horizon": 6', '"horizon": 6, "Aeq": 1', "unknown key"),
        ('"horizon": 6', '"horizon": 6, "horizon": 6', "twice"),
        (r'"B": \[', '"B": [[1], ', "wrong shape"),
        ('"tol": "1/1000"', '"tol": "1/0"', "tol must be"),
        (r"(?s).*", "[", "not valid JSON"),
    ],
)
def test_a_file_that_cannot_be_read_is_named(folder, cli, old, new, words):
    replace(folder, old, new, "mpc_problem.json")
    answer = cli(f"verify {folder}")
    assert answer.code == 2 and "mpc_problem.json" in answer.err and words in answer.err


def test_a_file_of_the_folder_leads_to_the_folder(folder):
    with pytest.raises(ValueError, match="give its folder"):
        certify.verify(folder / "mpc_problem.json")


def test_a_controller_without_its_problem_does_not_pass_beside_another(folder):
    certify.codegen(MPC(1, 1, 1, 1, 2, x0_range=(0, 1)), 0.1, folder, name="wide", precision="single")
    assert len(certify.verify(folder).to_dict()["controllers"]) == 2
    (folder / "mpc_problem.json").unlink()
    with pytest.raises(ValueError, match="run codegen again"):
        certify.verify(folder)


def test_the_stored_problem_is_an_mpc_file_that_gives_the_same_c(folder, tmp_path):
    (tmp_path / "again.json").write_text(
        json.dumps(json.loads((folder / "mpc_problem.json").read_text())["problem"])
    )
    certify.codegen(tmp_path / "again.json", "1e-3", tmp_path / "again", precision="mixed")
    assert (tmp_path / "again/mpc.c").read_text() == (folder / "mpc.c").read_text()


def test_it_runs_alone_on_the_standard_library(folder, tmp_path):
    for path in AUDIT.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", None) or node.names[0].name
                assert module.startswith("certify._audit") or module.split(".")[0] in sys.stdlib_module_names
    copy = shutil.copytree(AUDIT, tmp_path / "checker")
    done = subprocess.run(
        [sys.executable, "-I", "-S", copy, folder], capture_output=True, text=True, env=os.environ
    )
    assert done.returncode == 0 and done.stdout.startswith("certified: mpc_solve")


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(["double", "mixed", "single"]))
def test_the_two_checkers_agree_on_random_controllers(tmp_path_factory, seed, precision):
    folder = tmp_path_factory.mktemp("random")
    try:
        certify.codegen(MPC(**plants.random_controller(seed)), 0.5, folder, precision=precision)
    except ValueError as refusal:
        assert precision == "single" and "out of reach" in str(refusal)
        reject()
    assert certify.verify(folder).reason is None


@given(st.integers(0, 10**6))
def test_an_enclosure_holds_the_exact_inverse_and_sees_a_tiny_negative_eigenvalue(seed):
    root = np.random.default_rng(seed).integers(-9, 9, (3, 2)).astype(object) * Fraction(1, 7)
    singular, like = root @ root.T, Matrix([], 0, 80).like
    eye = np.eye(3, dtype=int).astype(object) * Fraction(1, 2**30)
    assert (
        like((singular + eye).tolist()).is_definite() and not like((singular - eye**3).tolist()).is_definite()
    )
    product = like((singular + eye).tolist()).inverse() @ like((singular + eye).tolist())
    miss = product.plus_diagonal([-1.0] * 3)
    assert max(abs(entry) for row in miss.rows for entry in row) <= miss.radius < 2**75


def test_a_decimal_is_rounded_to_a_float_once():
    midway = "1.000000059604644775390625"  # between 1 and the next float
    assert [decimal_to_single(midway), decimal_to_single(midway + "000001")] == [1, 1 + 2**-23]
