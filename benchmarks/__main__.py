"""`python -m benchmarks [NAME...]`: each figure beside its peer's, as a Markdown table."""

import importlib
import os
import sys

NAMES = (
    "certificates",
    "tuning",
    "tuning_optimisers",
    "schedules",
    "bounds",
    "random_steps",
    "controller_hard",
    "controller_speed",
    "controller_board",
    "controller_bounds",
    "solver_iterations",
    "qp",
    "mpc_scaling",
    "reliability",
    "right_answers",
)

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the peers too, whose processes inherit it
if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"unknown benchmark {min(unknown)}; choose from {', '.join(NAMES)}")
print("| Work | splitcert | Peer | Comparison |\n| --- | --- | --- | --- |")
for name in sys.argv[1:] or NAMES:
    for row in importlib.import_module(f"benchmarks.{name}").rows():
        print(f"| {' | '.join(row)} |", flush=True)
