import csv
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import certify
from certify import F
from certify._analysis.sweeps.plan import Plan

ALPHAS, LAMS = np.geomspace(0.05, 5, 6), np.linspace(0.2, 2.6, 25)


def drs_rate(alpha, lam, m=1, L=10):
    delta = np.maximum((alpha * L - 1) / (alpha * L + 1), (1 - alpha * m) / (1 + alpha * m))
    return (abs(1 - lam / 2) + lam / 2 * delta) ** 2


def drs_sweep(**options):
    return certify.sweep("drs", **{"f": F(1, 10), "alpha": ALPHAS, "lam": LAMS, **options})


@pytest.fixture
def evaluated(monkeypatch):
    """The sizes of the chunks that get computed."""
    sizes, original = [], Plan.evaluate

    def counted(plan, positions):
        sizes.append(len(positions))
        return original(plan, positions)

    monkeypatch.setattr(Plan, "evaluate", counted)
    return sizes


def test_estimates_match_the_closed_form_in_either_order():
    expected, grid = drs_rate(ALPHAS[:, None], LAMS), drs_sweep()
    assert grid.rho2 == pytest.approx(expected, abs=2e-6)
    assert (grid.converges == (expected < 1)).all()
    assert set(grid.status.ravel()) == {"estimate"}
    assert grid.best["rho2"] == pytest.approx(expected.min(), abs=2e-6)
    assert certify.sweep("drs", lam=LAMS, alpha=ALPHAS, f=F(1, 10)).rho2 == pytest.approx(
        expected.T, abs=2e-6
    )


def test_certified_points_are_proved_and_others_have_no_rate():
    grid = drs_sweep(alpha=0.3, lam=[1, 3], certify=True)
    assert list(grid.status) == ["certified", "no_certificate"]
    assert grid.rho2[0] >= drs_rate(0.3, 1)
    assert np.isnan(grid.rho2[1])


def test_class_constants_are_axes_and_bad_points_are_marked(cli):
    answer = cli("sweep drs --f m=1:3:3,L=2 --alpha 0.3 --json").json
    assert answer["axes"] == {"f.m": [1, 2, 3]}
    assert answer["rho2"] == [pytest.approx(drs_rate(0.3, 1, m, 2), abs=1e-6) for m in (1, 2)] + [None]
    assert answer["counts"] == {"estimate": 2, "failed": 1}
    assert "exceeds" in answer["notes"][0]
    grid = certify.sweep("drs", f=[F(1, L) for L in (10, 100)], alpha=1)
    assert grid.rho2 == pytest.approx(drs_rate(1, 1, 1, grid.axes["f.L"]), abs=1e-6)


def test_the_command_writes_a_table_and_pictures(cli, tmp_path):
    line = f"sweep tos --h L=1 --alpha 0.5:3:6 --out {tmp_path}/t.csv --plot {tmp_path}/curve.png"
    assert "estimates" in cli(line).out
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert [float(row["theta"]) for row in rows[:3]] == pytest.approx([0.1875, 0.5, 0.5625], abs=1e-6)
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    labels = [text.get_text() for text in drs_sweep().plot().legends[0].get_texts()]
    assert "edge of the convergent region" in labels
    assert any(label.startswith("best") for label in labels)


def test_an_interrupted_sweep_keeps_its_points_and_resumes(tmp_path, monkeypatch, evaluated):
    counted = Plan.evaluate

    def interrupted(plan, positions):
        if len(evaluated) == 2:
            raise KeyboardInterrupt
        return counted(plan, positions)

    with monkeypatch.context() as patch:
        patch.setattr(Plan, "evaluate", interrupted)
        first = drs_sweep(out=tmp_path / "g.csv")
    done = sum(evaluated)
    assert not first.complete
    assert np.isfinite(first.rho2).sum() == done == len((tmp_path / "g.csv").read_text().splitlines()) - 1
    second = drs_sweep(out=tmp_path / "g.csv")
    assert (second.resumed, sum(evaluated)) == (done, ALPHAS.size * LAMS.size)
    assert second.rho2 == pytest.approx(drs_rate(ALPHAS[:, None], LAMS), abs=2e-6)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_cut_off_in_a_row_resumes(tmp_path, evaluated, encoding):
    path = tmp_path / "g.csv"
    whole = drs_sweep(out=path)
    path.write_bytes(path.read_text()[:-30].replace("\n", "\r\n").encode(encoding))
    evaluated.clear()
    assert drs_sweep(out=path).rho2 == pytest.approx(whole.rho2, abs=2e-6)
    assert evaluated == [1]


def test_another_problems_file_is_neither_reused_nor_lost(tmp_path):
    path = tmp_path / "g.csv"
    drs_sweep(out=path)
    before = path.read_text()
    other = drs_sweep(f=F(1, 20), out=path)
    assert other.resumed == 0
    assert (tmp_path / "g.csv.1.bak").read_text() == before


def test_any_executor_gives_the_same_grid():
    with ThreadPoolExecutor(2) as pool:
        assert drs_sweep(executor=pool).rho2 == pytest.approx(drs_sweep().rho2, abs=2e-6)
    assert drs_sweep(executor=pool).complete  # it is shut down now, so the work is done here


SCRIPT = """
import os, numpy as np, certify
from certify._analysis.sweeps import workers
workers.POOL_PAYS_AFTER = 0
print("started", flush=True)

def step(x, *, f, alpha):
    open(f"worker-{os.getpid()}", "w").close()
    return x - alpha * f.grad(x)

alphas = np.linspace(0.01, 0.19, 600)
grid = certify.sweep(step, f=certify.F(1, 10), alpha=alphas, workers=2)
print(np.allclose(grid.rho2, np.maximum(1 - alphas, 10 * alphas - 1) ** 2, atol=1e-6))
"""


def test_a_script_without_a_main_guard_uses_several_processes(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert (done.stdout, done.stderr) == ("started\nTrue\n", "")
    assert len(list(tmp_path.glob("worker-*"))) == 2


def test_a_dask_cluster_survives_the_loss_of_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = str(tmp_path / "lost")

    def step(x, *, f, alpha):
        if 0.1 < alpha < 0.11 and os.getpid() != parent and not os.path.exists(marker):
            open(marker, "w").close()
            os._exit(1)
        return x - alpha * f.grad(x)

    parent, alphas = os.getpid(), np.linspace(0.01, 0.19, 200)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        grid = certify.sweep(step, f=F(1, 10), alpha=alphas, executor=client.get_executor())
    assert (tmp_path / "lost").exists()
    assert grid.rho2 == pytest.approx(np.maximum(1 - alphas, 10 * alphas - 1) ** 2, abs=1e-6)


@pytest.mark.parametrize("lam", [1, "0.5:1.5:7"])
def test_a_step_with_no_prox_fails_alone_and_says_why(lam):
    grid = certify.sweep("fbs", f="m=-0.5", h="m=1,L=4", alpha=[0.4, 1.9, 2, 3], lam=lam)
    statuses = [set(row) for row in grid.status.reshape(4, -1)]
    assert statuses == [{"estimate"}, {"estimate"}, {"failed"}, {"failed"}]
    assert grid.best["rho2"] == pytest.approx(0.5625, abs=1e-6)
    assert "too long for its prox" in grid.notes[0]


def test_cohypomonotone_and_quadratic_classes_are_swept():
    grid = certify.sweep("proximal-point", f="cohypomonotone=0:0.2:3", alpha=0.5, certify=True)
    assert grid.theta == pytest.approx([1, 0.6, 0.2], abs=1e-6)  # 1 - 2 r / alpha
    grid = certify.sweep("fbs", h="m=1,L=17:19:2,quadratic", alpha=0.11, lyapunov="full")
    assert grid.rho2 == pytest.approx([0.89**2, 1.09**2], abs=1e-6)


def test_the_solvers_noise_does_not_pass_for_a_bound_on_the_gap():
    grid = certify.sweep("pdhg", A="max=1", measure="gap", alpha=[0.5, 1, 1.5, 2], beta=[1, 1.5])
    products = np.outer(*grid.axes.values())
    assert (grid.converges == (products < 4 / 3)).all()  # beyond that, a bilinear problem diverges
