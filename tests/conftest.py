import json
import os
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

# Hypothesis also draws the literals of whichever of our modules are loaded. Its examples would then depend on
# which tests a worker ran before, and on every edit. It has no setting for that.
if hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = providers.Constants


@pytest.fixture
def cli(capsys):
    """Run a `certify` command line in this process."""
    from certify._cli.entry import run

    def invoke(line):
        capsys.readouterr()
        cases = str(Path(__file__).parent / "cases")
        code = run([word.replace("{cases}", cases) for word in shlex.split(line)])
        out, err = capsys.readouterr()
        parsed = json.loads(out, parse_constant=pytest.fail) if "--json" in line and code != 2 else None
        return SimpleNamespace(code=code, out=out, err=err, json=parsed)

    return invoke


@pytest.fixture
def panel_b():
    """The classes of the paper's Figure 2(b)."""
    from certify import F

    return {"f": F(1, 7), "g": F("0.03", 2), "h": F("0.01", "0.05")}


@pytest.fixture(scope="session")
def shared():
    """Real problem files, which are not ours to ship."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is absent")
    return folder
