"""What is public can never be withdrawn, so it is pinned in public_interface.txt.

Only add lines to that file. `python tests/test_public_interface.py` prints today's interface.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import click

from certify._cli.entry import COMMANDS, cli, run

# What the LMI builder asks of a class, and plots of a sweep. The manual does not offer these.
INTERNAL = {
    "constants",
    "constraints",
    "is_linear",
    "is_smooth",
    "is_strong",
    "rate_name",
    "slope_ranges",
    "to_json",
}
RUNS = [
    "rate drs --f m=1,L=9 --alpha 1 --save {folder}/c.json",
    "rate drs --alpha 1",
    "rate fbs --h m=1,L=9 --alpha 1",
    "tune drs --f m=1,L=9",
    "sweep drs --f m=1,L=9 --alpha 1:2:2",
    "sweep drs --alpha 1:2:2",
    "verify {folder}/c.json",
    "worst-case drs --f m=1,L=9 --alpha 1",
    "validate drs --f m=1,L=9 --alpha 1 --trials 1 --steps 5",
    "solve {folder}/qp.json",
    "solve {folder}/qp.json --certified",
    "budget {folder}/qp.json",
    "list",
]


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...) for p in parameters
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=...")


def python_names(module):
    for name in importlib.import_module(module).__all__:
        item, full = getattr(importlib.import_module(module), name), f"{module}.{name}"
        is_result = dataclasses.is_dataclass(item) and hasattr(item, "to_dict")  # made by us, never by users
        yield full + (arguments(item) if callable(item) and not is_result and name != "LMI" else "")
        if inspect.isclass(item):
            fields = (
                [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
            )
            for member in {*dir(item), *fields}:
                if not member.startswith("_") and member not in INTERNAL:
                    found = getattr(item, member, None)
                    yield f"{full}.{member}" + (
                        arguments(found) if inspect.isroutine(found) and callable(found) else ""
                    )


def command_line():
    for name in COMMANDS:
        for option in cli.get_command(click.Context(cli), name).params:
            yield from (
                f"certify {name} {flag}"
                for flag in option.opts + option.secondary_opts
                if flag.startswith("--")
            )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "qp.json").write_text('{"P": [[2, 1], [1, 2]], "q": [1, 0]}')
        for line in RUNS:
            with contextlib.redirect_stdout(io.StringIO()) as out:
                run([*line.format(folder=folder).split(), "--json"])
            answer = json.loads(out.getvalue())
            yield from (f"certify {line.split()[0]} -> {key}" for key in answer)
            yield from (f"algorithm {name}" for name in answer.get("algorithms", ()))


def interface():
    modules = ("certify", "lmis", "paper_repro", "solvers", "solvers.steps")
    return {*command_line(), *(line for module in modules for line in python_names(module))}


def test_the_public_interface_is_the_pinned_one():
    assert interface() == set(Path(__file__).with_name("public_interface.txt").read_text().splitlines())


if __name__ == "__main__":
    print("\n".join(sorted(interface())))
