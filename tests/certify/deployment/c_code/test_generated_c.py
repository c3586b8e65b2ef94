import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certify
from benchmarks import c_programs, plants
from benchmarks.controller_board import all_iterations, flight
from benchmarks.controller_bounds import TRIALS, trial
from benchmarks.exact_mpc import ExactPlans, largest_error
from certify._deployment.c_code import write_controller
from certify._deployment.deadline.designs import design_for_rate
from solvers import MPC
from tests.tools import needs

pytestmark = needs("gcc")


@pytest.fixture(scope="module")
def cart(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cart")
    return folder, certify.codegen(MPC(**plants.cart()), 1e-7, folder)


@pytest.mark.parametrize(("plant", "tol", "precision"), TRIALS)
def test_no_error_exceeds_its_bound_and_no_count_the_budget(plant, tol, precision):
    found = trial(plant(), tol, precision, 40, 24, counted=False)
    assert found.faults == 0
    assert found.most > 0.3 * found.budget


def random_plant(seed):
    """With a random choice of limits, of which at most one kind on the inputs is hard."""
    rng = np.random.default_rng(seed)
    n, m, N = rng.integers(1, 4), rng.integers(1, 3), int(rng.integers(1, 5))
    limits = [
        {"u_bounds": (rng.uniform(-1, 0.3, (N, m)), 0.7)},
        {"u_bounds": (-np.inf, [0.3, np.inf][:m])},
        {"du_bounds": (-0.1, 0.2), "u_prev_range": (-1, 1), "R_du": 1},
        {"u_bounds": (0.1, 0.1), "x_bounds": (-0.3, 0.4), "soft": 50},
    ][seed % 4]
    plant = {"A": 0.6 * rng.standard_normal((N, n, n)), "B": rng.standard_normal((n, m)), "horizon": N}
    return plant | limits | {"Q": rng.random(n), "R": 0.3, "x0_range": (-2, 3), "u_ref_range": (0, 1)}


@pytest.mark.filterwarnings("ignore:A is read with the step")
@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from(["double", "mixed", "single"]))
def test_the_least_tolerance_that_a_refusal_names_is_kept(seed, precision):
    arguments = random_plant(seed)
    with pytest.raises(ValueError, match="out of reach") as refusal:
        certify.budget(MPC(**arguments), tol=1e-20, precision=precision)
    tol = str(refusal.value).partition("try ")[2].split()[0]
    budget = certify.budget(MPC(**arguments), tol=tol, precision=precision)
    controller, exact, (n, m) = budget.compile(), ExactPlans(arguments), arguments["B"].shape
    for row in plants.states(budget._design.ranges.named, 12).astype(np.float32).astype(float):
        x0, x_ref, u_ref, u_prev, w = np.split(row, np.cumsum([n, n, m, m]))
        out = controller(x0, x_ref=x_ref, u_ref=u_ref, u_prev=u_prev, w=w)
        assert (out.status, out.iterations <= budget.iterations) == (0, True)
        assert largest_error(exact(row), out.u) <= out.error_bound <= float(tol)


def test_the_loop_follows_the_traced_step_for_any_relaxation(tmp_path):
    made = certify.budget(MPC(**plants.badly_scaled()), tol=1e-6)
    splitting, old = made._analysis.splitting, made._design
    classes = certify.F(0.999 * splitting.m, 1.001 * splitting.L)
    result = certify.rate("drs", f=classes, alpha=made.params["alpha"] / 2, lam="3/2")
    analysis = replace(made._analysis, result=result)
    relaxed = design_for_rate(old.situation, old.rows, analysis, old.ranges, old.tol, old.precision)
    assert relaxed.folded.step.keep == 0.25
    write_controller(relaxed, tmp_path, "mpc", sample="")
    assert certify.verify(tmp_path)
    inputs, exact = plants.states(old.ranges.named, 6), ExactPlans(plants.badly_scaled())
    answers = c_programs.answers(c_programs.build(tmp_path, ["-DMPC_GUESS_ROWS=0"]), inputs)
    assert not answers.status.any() and answers.iterations.max() <= relaxed.iterations > old.iterations
    for row, u, bound in zip(inputs, answers.u, answers.error_bound, strict=True):
        assert largest_error(exact(row), u) <= bound


def assert_bad_input_is_survived(cart, flags, compiler):
    folder, made = cart
    good, rows = plants.states(made.to_dict()["ranges"], 1)[0], []
    for value in (np.nan, np.inf, -np.inf, 1e308, 1e300, 1e160, -1e12):
        for entry in range(len(good)):
            rows += [np.where(np.arange(len(good)) == entry, value, good), good]
    answers = c_programs.answers(c_programs.build(folder, flags, compiler), np.array(rows))
    bad, after = (c_programs.Answers(*(each[start::2] for each in answers)) for start in (0, 1))
    assert set(bad.status) == {1, 2} and bad.iterations.max() == made.iterations
    assert ((bad.u >= -0.9) & (bad.u <= 1.1)).all() and np.isfinite(bad.error_bound).all()
    exact = ExactPlans(plants.cart())
    for i in np.flatnonzero(bad.status == 1):
        assert largest_error(exact(rows[2 * i]), bad.u[i]) <= bad.error_bound[i]
    assert not after.status.any() and np.ptp(after.iterations) == np.ptp(after.u) == 0


def test_bad_input_gets_a_status_an_allowed_input_and_no_later_harm(cart):
    assert_bad_input_is_survived(cart, c_programs.SANITIZED, "gcc")


@pytest.mark.skipif(not shutil.which("clang"), reason="needs clang")
@pytest.mark.parametrize("flags", ["-ffast-math -fhonor-infinities", "-fno-honor-nans -ffp-contract=fast"])
def test_the_parts_of_clangs_fast_math_that_no_macro_reveals_do_no_harm(cart, flags):
    assert_bad_input_is_survived(cart, ["-O2", *flags.split()], "clang")


@pytest.mark.skipif(not shutil.which("clang"), reason="needs clang")
def test_they_do_none_where_clang_ignores_its_pragma_as_for_arm(cart, tmp_path):
    source = Path(shutil.copytree(cart[0], tmp_path / "copy"), "mpc.c")
    source.write_text(source.read_text().replace("#pragma float_control(precise, on)", ""))
    flags = ["-O2", "-ffast-math", "-fhonor-infinities"]
    assert_bad_input_is_survived((source.parent, cart[1]), flags, "clang")


def test_another_rounding_mode_gets_no_proof(cart, tmp_path):
    (tmp_path / "main.c").write_text(
        '#include <fenv.h>\n#include "mpc.h"\nmpc_input a; mpc_work b; mpc_output c;\n'
        "int main(void) "
        "{ return mpc_solve(&a, &b, &c) || fesetround(FE_UPWARD) || mpc_solve(&a, &b, &c) != 2; }"
    )
    c_programs.run("gcc", "-I", cart[0], tmp_path / "main.c", cart[0] / "mpc.c", "-lm", "-o", tmp_path / "up")
    assert subprocess.run([tmp_path / "up"]).returncode == 0


@pytest.mark.parametrize(("precision", "cap"), [("double", 1), ("double", 9), ("mixed", 9), ("mixed", 60)])
def test_a_lowered_cap_is_kept_and_the_bound_still_holds(tmp_path, precision, cap):
    made = certify.codegen(MPC(**plants.cart()), 1e-5, tmp_path, precision=precision)
    inputs = plants.states(made.to_dict()["ranges"], 30).astype(np.float32).astype(float)
    flags = [f"-DMPC_ITERATION_CAP={cap}", f"-DMPC_GUESS_ROWS={0 if cap > 9 else 40}"]
    answers, exact = c_programs.answers(c_programs.build(tmp_path, flags), inputs), ExactPlans(plants.cart())
    assert answers.iterations.max() == cap and 1 in answers.status
    assert ((answers.status == 0) == (answers.error_bound <= 1e-5)).all()
    for row, u, bound in zip(inputs, answers.u, answers.error_bound, strict=True):
        assert largest_error(exact(row), u) <= bound < 1e9


def test_a_search_that_the_cap_cuts_short_goes_on_in_the_next_call(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "absent")
    made = certify.codegen(MPC(**plants.aircraft()), 1e-3, tmp_path)
    inputs = np.repeat(plants.states(made.to_dict()["ranges"], 30), 10, axis=0)
    program = c_programs.build(tmp_path, ["-DMPC_ITERATION_CAP=30"])
    first, *_, last = c_programs.answers(program, inputs).status.reshape(30, 10).T
    assert first.sum() > 10 and last.sum() <= 1


def test_the_compiled_controller(cart):
    controller = cart[1].budget.compile()
    cold, warm = controller([2, 1]), controller([2, 1])
    assert (cold.status, warm.status, warm.iterations) == (0, 0, 2) and cold.iterations > 2
    assert len(cold) == 4 and cold.violation > 0.1  # it unpacks as it always did
    controller.reset()
    assert controller([2, 1]).iterations == cold.iterations
    for garbage in (np.nan, 1e300, 7):
        controller._work[:] = garbage
        assert controller([2, 1]).u == pytest.approx(cold.u, abs=2e-7)
    assert controller([5, 3]).status == 0  # outside the range, but proved all the same
    with pytest.raises(ValueError, match="x0 must be 2 real numbers"):
        controller([1, 2, 3])


def test_without_a_compiler_or_a_tolerance_it_says_so(cart, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    with pytest.raises(RuntimeError, match="no C compiler"):
        cart[1].budget.compile()
    with pytest.raises(ValueError, match="tol="):
        certify.budget(MPC(1, 1, 1, 1, 2)).compile()


@pytest.mark.parametrize(
    "flag",
    [
        "-ffast-math",
        "-Ofast",
        "-ffinite-math-only",
        "-funsafe-math-optimizations",
        "-fsingle-precision-constant",
    ],
)
def test_it_refuses_to_compile_where_the_proof_fails(cart, flag):
    done = subprocess.run(["gcc", flag, "-fsyntax-only", cart[0] / "mpc.c"], capture_output=True, text=True)
    if "not supported" in done.stderr:
        pytest.skip("this gcc is another compiler")
    assert done.returncode and ("fast-math" in done.stderr or "keep_their_precision" in done.stderr)


@needs("gcc", "g++", "nm")
def test_it_is_self_contained_and_serves_cpp_beside_another_controller(cart, tmp_path):
    certify.codegen(MPC(**plants.cart()), 0.1, tmp_path, name="Other2", precision="single")
    c_programs.run("gcc", *c_programs.STRICT, "-O2", "-c", cart[0] / "mpc.c", "-o", tmp_path / "mpc.o")
    symbols = [line.split()[-2:] for line in c_programs.run("nm", tmp_path / "mpc.o").decode().splitlines()]
    assert not [
        name for kind, name in symbols if kind in "bBdDU" and "mem" not in name and "stack" not in name
    ]
    (tmp_path / "main.cpp").write_text(
        '#include "mpc.h"\n#include "Other2.h"\n'
        "mpc_input a; mpc_work b; mpc_output c; Other2_input d; Other2_work e; Other2_output f;\n"
        "int main() { return mpc_solve(&a, &b, &c) + Other2_solve(&d, &e, &f) + (OTHER2_NU != 1); }\n"
    )
    sources = "-x", "c++", tmp_path / "main.cpp", tmp_path / "Other2.c", "-x", "none", tmp_path / "mpc.o"
    c_programs.run("g++", *c_programs.STRICT[1:], "-I", cart[0], *sources, "-o", tmp_path / "both")
    c_programs.run(tmp_path / "both")


@needs("gcc", "arm-none-eabi-gcc", "qemu-system-arm")
def test_the_aircraft_flies_on_a_cortex_m4_as_on_the_host(tmp_path: Path):
    plant, pitches = plants.aircraft(), np.outer(np.repeat([10.0, 0.0], 40), [0, 0, 0, 1])
    budget = certify.codegen(MPC(**plant), 1e-3, tmp_path).iterations
    host, board = (
        c_programs.closed_loop(tmp_path, plant["A"], plant["B"], pitches, emulated=each)
        for each in (False, True)
    )
    assert not board[:, 0].any() and board[:, 1].max() <= budget
    assert board[39, 6] == pytest.approx(10, abs=0.05)
    np.testing.assert_allclose(board[:, 3:], host[:, 3:], atol=1e-6)
    sizes = c_programs.footprint(tmp_path)
    assert sizes["flash"] < 64_000 and sizes["stack"] < 16_000 and sizes["static"] == 0


@needs("gcc", "arm-none-eabi-gcc", "qemu-system-arm")
def test_in_mixed_precision_the_aircraft_fits_its_period(tmp_path):
    """The emulator's count of instructions is exact, and does not depend on the machine that runs it."""
    made = certify.codegen(MPC(**plants.aircraft()), 1e-3, tmp_path, precision="mixed")
    inputs = flight(made)
    loop, whole = c_programs.on_board(tmp_path, inputs), all_iterations(tmp_path, inputs[:1])
    assert not loop.status.any() and loop.instructions.max() < 1e6
    assert whole.iterations[0] == made.iterations and whole.instructions[0] < 25e6


def test_the_manuals_c_program_runs(tmp_path):
    page = (Path(__file__).parents[4] / "docs/budgets.md").read_text()
    (tmp_path / "main.c").write_text(page.partition("```c\n")[2].partition("```")[0])
    certify.codegen(MPC(**plants.aircraft()), 1e-3, tmp_path)
    c_programs.run("gcc", *c_programs.STRICT, tmp_path / "main.c", tmp_path / "mpc.c", "-o", tmp_path / "fly")
    assert c_programs.run(tmp_path / "fly").startswith(b"u = -25.00 25.00")


@pytest.mark.parametrize("horizon", [1, 2])
def test_the_smallest_controllers_compile_cleanly_when_optimised(tmp_path, horizon):
    certify.codegen(MPC(1, 1, 1, 1, horizon, u_bounds=(-1, 1), x0_range=(-9, 9)), 1e-3, tmp_path)
    answers = c_programs.answers(c_programs.build(tmp_path, ["-O3"]), np.array([[9.0, 0, 0, 0, 0]]))
    assert answers.status[0] == 0 and answers.u[0] == pytest.approx([-1], abs=1e-3)


def test_a_first_input_on_which_no_limit_bears():
    mpc = MPC(1, 1, 0, 1, 2, u_bounds=([None, -1], [None, 1]), x0_range=(-1, 1), u_ref_range=(-5, 5))
    out = certify.budget(mpc, tol=1e-9).compile()(1, u_ref=5)
    assert out.status == 0 and abs(out.u[0] - 5) <= out.error_bound <= 1e-9


def test_the_compiled_controller_has_the_mpcs_own_last_input():
    """The cost is (u^2 + (u - u_prev)^2) / 2."""
    budget = certify.budget(MPC(1, 1, 0, 1, 1, R_du=1, u_bounds=(-2, 2), u_prev=3, x0_range=(0, 1)), tol=1e-9)
    controller = budget.compile()
    assert [controller(0).u[0], controller(0, u_prev=0).u[0]] == pytest.approx([1.5, 0], abs=1e-9)
    assert "outside u_prev_range" in str(budget)


@pytest.mark.parametrize("spelling", ["{} -O1", '"{}" -O1'])
def test_a_compilers_path_keeps_its_backslashes_and_spaces(cart, tmp_path, monkeypatch, spelling):
    (path := tmp_path / r"C:\Program Files\bin\gcc").write_text('#!/bin/sh\nexec gcc "$@"\n')
    path.chmod(0o755)
    monkeypatch.setenv("CC", spelling.format(path))
    assert cart[1].budget.compile()([2, 1]).status == 0
