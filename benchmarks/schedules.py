"""Designing the steps of gradient descent, beside the best bounds that are published."""

import time
from collections.abc import Iterator

import certify

# Das Gupta, Van Parys and Ryu's, for the objective.
BEST_KNOWN = {2: 0.065946, 5: 0.024071, 10: 0.010622}
TARGETS = {25: 0.0037}


def gradient(x, *, f, alpha):
    return x - alpha * f.grad(x)


def rows() -> Iterator[tuple[str, ...]]:
    for steps, peer in (BEST_KNOWN | TARGETS).items():
        began = time.perf_counter()
        found = certify.tune(gradient, f="L=1", steps=steps, measure="objective")
        seconds = time.perf_counter() - began
        assert found.certified
        yield (
            f"`tune` gradient descent `--steps {steps}`",
            f"{seconds:.0f} s, bound {found.bound:.5g}",
            f"{'best known' if steps in BEST_KNOWN else 'target'} {peer}",
            f"{found.bound / peer:.4f} of it; the best constant step has {found.constant.bound:.5g}",
        )
