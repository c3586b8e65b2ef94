"""N-step bounds for FISTA, exact check included, beside PEPit; and how they grow with N."""

import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median

from PEPit.examples.composite_convex_minimization import wc_accelerated_proximal_gradient

import certify

LONG_RUN = """
import time, certify
certify.bound("fista", h="L=1", alpha=1, steps=3)
began = time.perf_counter()
found = certify.bound("fista", h="L=1", alpha=1, steps={})
proved = time.perf_counter()
assert certify.verify(found.certificate)
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]  # ru_maxrss would count the parent's
print(proved - began, time.perf_counter() - proved, int(peak) / 1024)
"""


def timed(work) -> tuple[float, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def long_run(N: int) -> list[float]:
    """Seconds to prove and to verify, and peak megabytes, in a process of its own."""
    return list(map(float, subprocess.check_output([sys.executable, "-c", LONG_RUN.format(N)]).split()))


def rows() -> Iterator[tuple[str, str, str, str]]:
    runs = [timed(lambda: certify.bound("fista", h="L=1", alpha=1, steps=30).bound) for _ in range(5)]
    bound, ours = runs[0][0], median(seconds for _, seconds in runs)
    estimate, peer = timed(
        lambda: wc_accelerated_proximal_gradient(0, 1, 30, solver="CLARABEL", verbose=-1)[0]
    )
    yield (
        "FISTA, 30 steps",
        f"{ours:.2f} s, {bound:.6g}",
        f"PEPit {peer:.0f} s, {estimate:.6g}",
        f"{peer / ours:.0f} times faster",
    )
    short = [median(column) for column in zip(*(long_run(100) for _ in range(3)), strict=True)]
    long = long_run(1000)
    ours, peer = (f"{prove:.3g} s, {megabytes:.0f} MB" for prove, _, megabytes in (long, short))
    yield "FISTA, 1,000 steps", ours, f"100 steps: {peer}", f"{long[0] / short[0]:.1f} times the time"
    yield (
        "`verify` of 1,000 steps",
        f"{long[1]:.2g} s",
        f"100 steps: {short[1]:.2g} s",
        f"{long[1] / short[1]:.1f} times the time",
    )
