"""`python -m benchmarks [--write] [NAME...]`: each figure beside its peer's, in Markdown tables.

With `--write`, the tables and their plots replace those of the manual.
"""

import importlib
import os
import sys

NAMES = (
    "certificates",
    "theorems",
    "bounds",
    "tuning",
    "tuning_optimisers",
    "schedules",
    "random_steps",
    "reliability",
    "right_answers",
    "controller_hard",
    "controller_speed",
    "controller_board",
    "controller_bounds",
    "qp",
    "solver_iterations",
    "mpc_scaling",
)


def main(arguments: list[str]) -> None:
    names = [word for word in arguments if word != "--write"]
    if unknown := set(names) - set(NAMES):
        sys.exit(f"unknown benchmark {min(unknown)}; choose from {', '.join(NAMES)}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads; the peers' processes inherit it
    from benchmarks.tables import markdown, write

    for name in names or NAMES:
        for table in importlib.import_module(f"benchmarks.{name}").tables():
            print(f"{table.name}\n\n{markdown(table)}\n", flush=True)
            if "--write" in arguments:
                write(table)


if __name__ == "__main__":
    main(sys.argv[1:])
