"""Random rates, gains and bounds, to compare two versions of the search.

python benchmarks/random_requests.py record old.jsonl     (with one version installed)
python benchmarks/random_requests.py record new.jsonl     (with the other)
python benchmarks/random_requests.py compare old.jsonl new.jsonl
"""

import json
import math
import sys
import time
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
from random_cases import random_case

import certify
from certify import F, LinearMap

COUNT = 1000
NOTICEABLE = {"rho2": 1e-6, "theta": 1e-6, "gain": 1e-3, "bound": 3e-5, "iterations": 0.02}  # as shares
SPLITTINGS = ("tos", "drs", "fbs", "admm", "ama")
PRIMAL_DUAL = ("pdhg", "condat-vu", "pd3o", "papc", "linearized-admm")
ORACLES = {"tos": "fgh", "fbs": "fh", "condat-vu": "fgh", "pd3o": "fgh", "papc": "gh", "fista": "fh"}


def momentum(x, old, *, f, alpha, beta, gamma):
    return x + beta * (x - old) - alpha * f.grad(x + gamma * (x - old)), x


def short(value: float) -> Fraction:
    return Fraction(f"{value:.3g}")


def builtin(rng: np.random.Generator, names: tuple[str, ...], is_strong: bool) -> tuple[str, dict]:
    name = names[rng.integers(len(names))]
    unit = Fraction(10) ** int(rng.choice([0, 0, 0, -3, 4]))
    options = {}
    for oracle in ORACLES.get(name, "fg"):
        L = short(10 ** rng.uniform(-0.5, 0.3 if oracle == "h" else 2))
        needs_m = (is_strong or name == "ama") and oracle == ORACLES.get(name, "fg")[0]
        m = short(L * 10 ** -rng.uniform(0.2, 3)) if needs_m or rng.random() < 0.2 else 0
        is_smooth = is_strong or oracle == "h" or rng.random() < 0.5
        options[oracle] = F(m * unit, L * unit if is_smooth else math.inf)
    options["alpha"] = short(rng.uniform(0.05, 1.1)) / unit
    if name in ("admm", "ama", "linearized-admm"):
        options["alpha"] = short(rng.uniform(0.05, 1.9)) * (options["f"].m if name == "ama" else unit)
    if name in SPLITTINGS:
        options["lam"] = short(rng.uniform(0.3, 1.6))
    if name in PRIMAL_DUAL:
        options["A"] = LinearMap(max=1)
        options["beta"] = short(rng.uniform(0.1, 1.3) / options["alpha"])
    return name, options


def accelerated(rng: np.random.Generator) -> tuple:
    L = short(10 ** rng.uniform(0.5, 5))
    rho = 1 - 1 / math.sqrt(L)
    if rng.random() < 0.5:  # triple momentum, or else Nesterov's
        beta = rho**2 / (2 - rho)
        return momentum, {"f": F(1, L), "alpha": (1 + rho) / L, "beta": beta, "gamma": beta / (1 + rho)}
    return momentum, {"f": F(1, L), "alpha": 1 / L, "beta": rho / (2 - rho), "gamma": rho / (2 - rho)}


def request(seed: int) -> tuple:
    """A function of `certify`, an algorithm and its options."""
    rng, kind = np.random.default_rng(seed), seed % 20
    if kind < 4:
        name, options = builtin(rng, SPLITTINGS + PRIMAL_DUAL, is_strong=True)
        return certify.rate, name, options | {"lyapunov": rng.choice(["full", None])}
    if kind < 8:
        name, options = builtin(rng, SPLITTINGS + PRIMAL_DUAL, is_strong=False)
        measure = rng.choice(["residual", "objective", "gap"])
        return certify.rate, name, options | {"measure": measure, "lyapunov": rng.choice(["full", None])}
    if kind < 12:
        return certify.rate, *random_case(seed)
    if kind == 12:
        step, options = accelerated(rng)
        return certify.rate, step, options | {"tol": rng.choice([1e-6, None])}
    if kind < 16:
        step, options = builtin(rng, (*SPLITTINGS, "pdhg"), True) if kind < 15 else accelerated(rng)
        return certify.gain, step, options | {"inexact": "f"}
    name, options = builtin(rng, (*SPLITTINGS, "fista", "fista", "pdhg"), is_strong=rng.random() < 0.3)
    pairs = rng.choice(["near", "all"])
    steps = rng.integers(3, 12 if name == "pdhg" else 50) if pairs == "near" else rng.integers(1, 6)
    return certify.bound, name, options | {"steps": int(steps), "pairs": str(pairs)}


def outcome(seed: int) -> dict:
    function, algorithm, options = request(seed)
    began = time.process_time()
    try:
        result = function(algorithm, **options)
    except ValueError:
        return {"seed": seed, "cause": "input", "seconds": 0}
    found = {
        key: getattr(result, key, None) for key in ("measure", "cause", "rho2", "theta", "gain", "bound")
    }
    if function is certify.rate and result.rho2:
        found["iterations"] = result.iterations(1e-6)
    if found["gain"] or options.get("tol"):  # the rate was traded
        found["rho2"] = None
    return found | {"seed": seed, "seconds": time.process_time() - began}


def verdict(old: dict, new: dict) -> str:
    if old["cause"] or new["cause"]:
        return "no proof in either" if old["cause"] and new["cause"] else "gained" if old["cause"] else "LOST"
    if old["measure"] != new["measure"]:
        order = ["distance", "objective", "residual"]
        return "better" if order.index(new["measure"]) < order.index(old["measure"]) else "LOST"
    changes = []
    for key, noticeable in NOTICEABLE.items():
        if old.get(key) and new.get(key):
            change = new[key] - old[key] if key == "rho2" else new[key] / old[key] - 1
            changes.append((-change if key == "theta" else change) / noticeable)
    return "WORSE" if max(changes, default=0) > 1 else "better" if min(changes, default=0) < -1 else "same"


def compare(*paths: str) -> None:
    old, new = (
        {(row := json.loads(line))["seed"]: row for line in Path(path).read_text().splitlines()}
        for path in paths
    )
    seeds = sorted(old.keys() & new.keys())
    verdicts = {seed: verdict(old[seed], new[seed]) for seed in seeds}
    for seed in seeds:
        if verdicts[seed].isupper() or new[seed]["cause"] == "solver":
            both = ({key: value for key, value in rows[seed].items() if value} for rows in (old, new))
            print(verdicts[seed], *both, sep="\n  ")
    print(dict(Counter(verdicts.values())))
    print("CPU seconds:", *(f"{sum(rows[seed]['seconds'] for seed in seeds):.0f}" for rows in (old, new)))


if __name__ == "__main__":
    if sys.argv[1] == "compare":
        compare(*sys.argv[2:])
    else:
        with open(sys.argv[2], "w") as file:
            for seed in map(int, sys.argv[3:] or range(COUNT)):
                print(json.dumps(outcome(seed)), file=file, flush=True)
