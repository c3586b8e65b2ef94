import math

import numpy as np
import pytest

import certify

pytest.importorskip("PEPit")


@pytest.mark.parametrize("seed", range(8))
def test_tos_agrees_with_pepit(seed):
    from benchmarks.pepit_tos import pepit_rate

    rng = np.random.default_rng(seed)
    classes = {name: tuple(np.sort(rng.uniform(0.1, 3, 2))) for name in "fgh"}
    if seed % 2:
        classes["g"] = (0, math.inf)
    alpha, lam = rng.uniform(0.1, 0.6), rng.uniform(0.5, 1.3)
    ours = certify.rate(
        "tos", **{name: certify.F(*ends) for name, ends in classes.items()}, alpha=alpha, lam=lam
    )
    assert ours.rho2 == pytest.approx(pepit_rate(classes, alpha, lam), abs=1e-5)
