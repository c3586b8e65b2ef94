import json
import re

import pytest

import certify
from solvers import MPC

CART = {"A": [[1, 0.1], [0, 1]], "B": [0.005, 0.1], "Q": [10, 1], "R": 0.1, "horizon": 3}
CART |= {"u_bounds": [-1, 1], "x0_range": [-2, 2]}


@pytest.fixture
def generate(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CC", "absent")  # codegen needs no compiler, and is quicker without its sample

    def run(options="--tol 1e-3", **changes):
        (tmp_path / "cart.json").write_text(json.dumps(CART | changes))
        return cli(f"codegen cart.json --out a/b {options} --json")

    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_files_that_state_the_budget(generate, cli, tmp_path):
    count = generate().json["iterations"]
    assert count == cli("budget cart.json --tol 1e-3 --json").json["iterations"]
    files = contents(tmp_path / "a/b")
    assert files.keys() == {"mpc.h", "mpc.c", "mpc.md", "mpc_certificate.json", "mpc_problem.json"}
    assert f"MPC_MAX_ITERATIONS {count}\n".encode() in files["mpc.h"]
    assert f"at most {count} iterations".encode() in files["mpc.md"]
    assert certify.verify(tmp_path / "a/b/mpc_certificate.json")


def test_our_own_files_are_replaced_even_with_other_line_endings(generate, tmp_path):
    generate()
    before = contents(tmp_path / "a/b")
    for name, data in before.items():
        (tmp_path / "a/b" / name).write_bytes(data.replace(b"\n", b"\r\n"))
    assert generate(R=1).code == 0
    assert all(data.replace(b"\r", b"") != before[name] for name, data in contents(tmp_path / "a/b").items())


@pytest.mark.parametrize("name", ["mpc.h", "mpc.c", "mpc.md", "mpc_certificate.json", "mpc_problem.json"])
@pytest.mark.parametrize("edit", [lambda _: "mine", lambda text: " " + text, lambda text: text + "mine\n"])
def test_nothing_is_written_over_a_users_file(generate, tmp_path, name, edit):
    generate()
    (path := tmp_path / "a/b" / name).write_text(edit(path.read_text()))
    before, answer = contents(path.parent), generate("--tol 1e-4")
    assert (answer.code, name in answer.err, contents(path.parent)) == (2, True, before)


def test_a_link_is_not_followed(generate, tmp_path):
    (tmp_path / "a/b").mkdir(parents=True)
    (tmp_path / "a/b/mpc.c").symlink_to(tmp_path / "elsewhere.c")
    assert generate().code == 2 and not (tmp_path / "elsewhere.c").exists()


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        *(
            (f"--tol 1 --name '{name}'", {}, "--name")
            for name in ("2x", "a-b", "a*/", "", "é", "int", "math", "a\n")
        ),
        ("--tol 0", {}, "--tol"),
        ("--tol 1e-17", {}, "or more"),
        ("--tol 1 --precision half", {}, "--precision"),
        ("--tol 1", {"x0_range": None}, "x0_range is missing"),
        ("--tol 1", {"x0_range": [[-1, None], [1, 1]]}, "x0_range is unbounded"),
        ("--tol 1", {"w_range": [[0, 0, 0], 1]}, "w_range has the wrong shape"),
        ("--tol 1", {"u_bounds": None, "R_du": 1}, "u_prev_range"),
        ("--tol 1e19 --precision single", {"x0_range": [-1e19, 1e19]}, "overflow"),
        ("--tol 1", {"horizon": 601}, "too long"),
        ("--tol 1", {"horizon": 500, "preview": True}, "tables would be too large"),
        ("--tol 1", {"C": [[1, 0]] * 200, "y_bounds": [-1, 1], "soft": 9}, "tables would be too large"),
        ("--tol 1e-3", {"u_bounds": [-1e17, 1e17], "R_du": 1}, "u_prev_range that is narrower"),
        ("--tol 1", {"control_horizon": [2, 2]}, "its blocks add up to 4 steps"),
        ("--tol 1", {"preview": True, "x_ref": [[0, 0], [1, 0]]}, "for each of the 3 steps"),
        ("--tol 1", {"preview": 2}, "preview must be true or false"),
        ("--tol 1", {"fallback": -1}, "fallback must be"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(generate, tmp_path, options, changes, message):
    answer = generate(options, **changes)
    assert (answer.code, message in answer.err, (tmp_path / "a").exists()) == (2, True, False)


@pytest.mark.parametrize(("limit", "remedy"), [("x_bounds", "soft"), ("du_bounds", "du_soft")])
def test_hard_limits_lead_to_a_remedy_that_works(generate, cli, tmp_path, limit, remedy):
    refusal = generate(**{limit: [-1, 1]})
    assert (refusal.code, refusal.json["iterations"], (tmp_path / "a").exists()) == (1, None, False)
    headline, advice, *_ = cli("budget cart.json").out.splitlines()
    assert headline.startswith("no linear rate") and limit in advice and f" {remedy}=1000" in advice
    assert "fallback=true" in refusal.json["remedy"]
    generate(**{limit: [-1, 1]}, fallback=True)
    assert "in the C alone" in cli("budget cart.json").out
    for changes, sort in (({remedy: 1000}, "soft"), ({"fallback": True}, "hard")):
        assert limit in generate(**{limit: [-1, 1]}, **changes).json["limits"][sort]
        said = f"{limit.removesuffix('_bounds')}[0] in [-1, 1]: {sort}".encode()
        silent = [name for name, text in contents(tmp_path / "a/b").items() if said not in text]
        assert silent == ["mpc_certificate.json"]  # which is about a step, and knows of no limit


def test_a_folder_of_the_last_release_is_replaced(generate, tmp_path):
    generate()
    (tmp_path / "a/b/mpc_problem.json").unlink()
    for path in (tmp_path / "a/b").glob("mpc.*"):
        path.write_text(re.sub(r", problem \w+", "", path.read_text()))
    assert generate("--tol 1e-4").code == 0


def test_a_setpoint_outside_its_range_is_pointed_out(generate):
    assert "x_ref_range" in generate(x_ref=[1, 0]).json["notes"][-1]


def test_a_setpoint_that_changes_over_the_horizon_is_pointed_out(generate):
    notes = generate(x_ref=[[0, 0], [1, 0], [1, 0]], x_ref_range=[-1, 1], w=[0, 0]).json["notes"]
    assert ["x_ref changes from step to step" in note for note in notes if "given" in note] == [True]


@pytest.mark.parametrize(("tol", "message"), [("1e-30", "out of reach"), ("1e5", "iterations")])
def test_the_tolerance_that_a_refusal_names_is_within_the_limit_on_iterations(generate, tol, message):
    stiff = {"horizon": 4, "x_bounds": [-1, 1], "soft": 4e12}
    refusal = generate(f"--tol {tol}", **stiff).err
    assert message in refusal
    assert generate(f"--tol {refusal.partition('try ')[2].split()[0]}", **stiff).code == 0


def test_the_tolerance_is_not_rounded_down_in_print():
    assert "within 0.001234564 of" in str(certify.budget(MPC(**CART), tol=0.001234564))
