import json
from pathlib import Path

import pytest

import certify
from certify._cli.entry import run
from solvers import QP

SHARED = Path(__file__).resolve().parents[5] / "shared"
CASES = json.loads((SHARED / "cases/qp.json").read_text()) if SHARED.is_dir() else []

# Problem 35 of Hock and Schittkowski (1981), whose minimum is 1/9 at (4/3, 7/9, 4/9).
HS35 = {
    "P": [[4, 2, 2], [2, 4, 0], [2, 0, 2]],
    "q": [-8, -6, -4],
    "r": 9,
    "G": [[1, 1, 2]],
    "h": [3],
    "lb": 0,
}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "hs35.json").write_text(json.dumps(HS35))
    return str(tmp_path / "hs35.json")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["run"].rpartition("/")[2])
def test_case(case, capsys):
    assert run([*(word.format(shared=SHARED) for word in case["run"].split()), "--json"]) == case["exit"]
    out, err = capsys.readouterr()
    assert case.get("names", "") in err
    for key, wanted in case.get("expect", {}).items():
        got = json.loads(out)[key]
        assert wanted[0] <= got <= wanted[1] if isinstance(wanted, list) else got == wanted


def test_from_python(file):
    assert certify.solve(Path(file), "fama", tol=1e-9).x == pytest.approx([4 / 3, 7 / 9, 4 / 9])
    assert certify.solve(QP([[2]], [-2])).objective == pytest.approx(-1)


def test_plain_output(file, capsys):
    assert run(["solve", file, "--method", "PDA", "--tol", "1e-9"]) == 0
    out = capsys.readouterr().out
    assert out.startswith("solved: condat-vu")
    assert "objective  0.1111111" in out


def test_a_warning_leaves_the_json_clean(file, capsys):
    assert (
        run(["solve", file, "--method", "ama", "--alpha", "100/7", "--max-iterations", "50", "--json"]) == 1
    )
    out, err = capsys.readouterr()
    assert json.loads(out)["status"] == "max_iterations"
    assert err.startswith("warning: ama is only known to converge for alpha <")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--tol", "nan"], "tol must be a positive number"),
        (["--method", "newton"], "unknown method 'newton'"),
        (["--method", "mm"], "equality constraints only"),
        (["--scaling", "ruiz"], "unknown scaling"),
    ],
)
def test_a_bad_option_is_named(file, options, message, capsys):
    assert run(["solve", file, *options]) == 2
    assert message in capsys.readouterr().err


def test_a_missing_file_is_named(tmp_path, capsys):
    assert run(["solve", str(tmp_path / "absent.mat")]) == 2
    assert "absent.mat" in capsys.readouterr().err
