"""Step files as people write them, and sweeps that resume only what is still true."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import certify

STORED = Path(__file__).parents[2] / "sweeps" / "format1"


def command(folder, line, before="", **environment):
    code = f"{before}\nfrom certify._cli import main; main()"
    arguments = [sys.executable, "-P", "-c", code, *line.split()]
    return subprocess.run(arguments, cwd=folder, capture_output=True, env=os.environ | environment)


def test_siblings_inner_imports_and_chdir_work_in_workers(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "early.py").write_text("def move(f, x, t):\n    return t * f.grad(x)\n")
    (tmp_path / "code" / "late.py").write_text("ONE = 1\n")
    (tmp_path / "code" / "mine.py").write_text(
        "import os, early\nos.chdir(os.path.dirname(__file__))\n"
        "def step(x, *, f, t):\n    import late\n    open(f'pid-{os.getpid()}', 'w').close()\n"
        "    return late.ONE * x - early.move(f, x, t)\n"
    )
    eager = "from certify._analysis.sweeps import workers; workers.POOL_PAYS_AFTER = 0"
    done = command(
        tmp_path, "sweep code/mine.py:step --f m=1,L=10 --t 0.01:0.19:900 --workers 2 --out grid.csv", eager
    )
    assert done.returncode == 0, done.stderr
    t, rho2 = np.loadtxt(tmp_path / "grid.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    assert len(t) == 900 and rho2 == pytest.approx(np.maximum(1 - t, 10 * t - 1) ** 2, abs=1e-6)
    assert len(list((tmp_path / "code").glob("pid-*"))) == 2


def test_an_edited_sibling_is_read_again(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from size import T\ndef step(x, *, f):\n    return x - T * f.grad(x)\n"
    )
    for text, rho2 in (("0.1", 0.81), ("0.05", 0.9025)):
        (tmp_path / "size.py").write_text(f"T = {text}\n")
        assert certify.rate(f"{tmp_path}/mine.py:step", f="m=1,L=10").rho2 == pytest.approx(rho2, abs=1e-6)


@pytest.mark.parametrize("condition", ["t < 0.15", "f.L * t < 1.5"])
def test_an_edited_branch_is_not_resumed(tmp_path, condition):
    def swept(factor):
        (tmp_path / "mine.py").write_text(
            f"def step(x, *, f, t):\n    if {condition}:\n        return x - {factor} * t * f.grad(x)\n"
            "    return x - t * f.grad(x)\n"
        )
        options = {"f": "m=1,L=10", "t": "0.1:0.18:5", "certify": True, "out": tmp_path / "grid.csv"}
        return certify.sweep(f"{tmp_path}/mine.py:step", **options)

    assert list(swept(1).status) == ["certified"] * 5
    assert swept(1).resumed == 5
    edited = swept(50)
    assert (edited.resumed, list(edited.status)) == (2, ["no_certificate"] * 3 + ["certified"] * 2)


@pytest.mark.parametrize("stored", sorted(STORED.glob("*.csv")), ids=lambda path: path.stem)
def test_sweeps_that_the_first_release_wrote_resume(cli, tmp_path, stored):
    shutil.copy(stored, tmp_path / "grid.csv")
    answer = cli(f"sweep {stored.with_suffix('.txt').read_text()} --out {tmp_path}/grid.csv --json").json
    assert answer["resumed"] == len(stored.read_text().splitlines()) - 1


@pytest.mark.parametrize(
    "flag",
    [
        "sweep {step} --t 0.1:0.2:2 --out",
        "rate {step} --t 0.1 --save",
        "bound {step} --t 0.1 --steps 2 --save",
    ],
)
def test_no_output_replaces_the_step_file(cli, tmp_path, flag):
    source = "def step(x, *, f, t):\n    return f.prox(x, t)\n"
    (tmp_path / "mine.py").write_text(source)
    os.link(tmp_path / "mine.py", tmp_path / "link.py")
    for name in ("mine.py", "link.py"):
        assert cli(f"{flag.format(step=f'{tmp_path}/mine.py:step')} {tmp_path}/{name}").code == 2
    assert (tmp_path / "mine.py").read_text() == source


def test_a_greek_name_survives_a_terminal_without_it(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "def step(x, *, f, \u03c4):\n    return f.prox(x, \u03c4)\n", encoding="utf-8"
    )
    assert cli(f"rate {tmp_path}/mine.py:step --f m=1 --\u03c4 1 --save {tmp_path}/c.json").code == 0
    done = command(tmp_path, "verify c.json", PYTHONIOENCODING="cp1252")
    assert done.returncode == 0 and b"\\u03c4 = 1" in done.stdout
