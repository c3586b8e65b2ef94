"""How long a theorem takes: the whole process, on all cores, with its exact check."""

import subprocess
import tempfile
from collections.abc import Iterator

from benchmarks.certificates import CERTIFY, seconds
from benchmarks.tables import ROOT, Plot, Table

METHODS, SCHEDULES = (ROOT / "tests" / "cases" / name for name in ("methods.py", "schedules.py"))
THEOREMS = {
    "FBS for every alpha": "region fbs --h L=1 --alpha 0:3 --measure residual",
    "FBS for every L": "region fbs --h m=1,L=2:40 --alpha 0.1 --measure distance",
    "DRS with rho2 ≤ 0.7": "region drs --f m=1,L=10 --alpha 0.01:10 --rho2 0.7",
    "DRS, rho2 as formulas": "region drs --f m=1,L=10 --alpha 0.01:10",
    "Forward-reflected-backward": f"region {METHODS}:reflected --A monotone --B lipschitz=1 --t 0:1",
    "PDHG up to 4/3": "region pdhg --A max=1 --alpha 1 --beta 0:2 --measure residual",
    "TOS in alpha and lam": "region tos --h L=1 --alpha 0:4 --lam 0:2 --measure residual --lyapunov norm",
    "PDHG in theta and beta": "region pdhg --A max=1 --alpha 1 --theta 0.5:1.5 --beta 0:2.5",
    "Gradient descent for every k": f"bound {METHODS}:gradient --f L=1 --alpha 1 --steps all",
    "Accelerated, for every k": f"bound {METHODS}:accelerated --h L=1 --steps all",
    "Halpern for every k": f"bound {SCHEDULES}:halpern --T monotone --steps all",
    "DRS for every k": "bound drs --f monotone --g monotone --alpha 1 --measure residual --steps all",
}


def tables() -> Iterator[Table]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, line in THEOREMS.items():
            saved = f"{folder}/theorem.json"
            commands = [CERTIFY, *line.split(), "--save", saved], [CERTIFY, "verify", saved]
            rows.append((name, *(seconds(subprocess.check_output, each) for each in commands)))
    plot = Plot("Seconds for a theorem", {"Prove (s)": "prove", "`verify` (s)": "verify"})
    yield Table("theorems", ["Theorem", *plot.series], rows, plot)
