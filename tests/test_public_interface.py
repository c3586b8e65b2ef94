"""What is public can never be withdrawn, so it is pinned in public_interface.txt.

Only add lines to that file. `python tests/test_public_interface.py` prints today's interface.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import click

from certify._cli.entry import COMMANDS, cli, run

# What the LMI builder asks of a class, and plots of a sweep. The manual does not offer these.
INTERNAL = {
    "constants",
    "constraints",
    "has_subgradients",
    "is_linear",
    "is_monotone",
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
    "tune fbs --h L=1 --lam 1 --steps 1",
    "sweep drs --f m=1,L=9 --alpha 1:2:2",
    "sweep drs --alpha 1:2:2",
    "verify {folder}/c.json",
    "worst-case drs --f m=1,L=9 --alpha 1",
    "worst-case proximal-point --alpha 1 --steps 1",
    "validate drs --f m=1,L=9 --alpha 1 --trials 1 --steps 5",
    "solve {folder}/qp.json",
    "solve {folder}/qp.json --certified",
    "budget {folder}/qp.json",
    "list",
    "bound fista --h L=1 --alpha 1 --steps 2 --save {folder}/b.json",
    "bound drs --alpha 1 --steps 2 --measure objective",
    "verify {folder}/b.json",
    "gain drs --f m=1,L=9 --alpha 1 --inexact f --save {folder}/g.json",
    "verify {folder}/g.json",
    "explain {folder}/c.json",
    "region fbs --h m=1,L=2 --alpha 0.5:2 --rho2 0.5 --save {folder}/r.json",
    "region fbs --h L=1 --alpha 3:4 --lyapunov norm",
    "verify {folder}/r.json",
    "bound proximal-point --alpha 1 --measure residual --steps all --save {folder}/k.json",
    "verify {folder}/k.json",
    "solve {folder}/mpc.json",
    "budget {folder}/mpc.json --tol 1e-3",
    "codegen {folder}/mpc.json --tol 1e-3 --out {folder}/c",
    "verify {folder}/c",
    "tune drs --steps 1 --measure objective",
    "worst-case drs --alpha 1 --steps 1 --measure objective",
]
# Keys whose value is an object of fixed keys, or a list of such. Other objects are keyed by the user's names.
NESTED = ("constant", "controllers", "limits", "sample")
MPC = {"A": 1, "B": 1, "Q": 1, "R": 1, "horizon": 2, "u_bounds": [-1, 1], "x0": 1, "x0_range": [-1, 1]}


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
        Path(folder, "mpc.json").write_text(json.dumps(MPC))
        for line in RUNS:
            with contextlib.redirect_stdout(io.StringIO()) as out:
                run([*line.format(folder=folder).split(), "--json"])
            answer = json.loads(out.getvalue())
            yield from (f"certify {line.split()[0]} -> {key}" for key in answer)
            yield from (f"algorithm {name}" for name in answer.get("algorithms", ()))
            for key in answer.keys() & NESTED:
                parts = answer[key] if isinstance(answer[key], list) else [answer[key]]
                inner = {name for part in parts if isinstance(part, dict) for name in part}
                yield from (f"certify {line.split()[0]} -> {key}.{name}" for name in inner)
        yield from c_names(Path(folder, "c"))


def c_names(folder):
    """The header's macros, its fields in the order on which initialisers rely, and the settings."""
    header = re.sub(r"(?s)/\*.*?\*/", "", (folder / "mpc.h").read_text())
    yield from (f"C {name}" for name in re.findall(r"#define (\w+)", header))
    yield from (f"C {line}" for line in re.findall(r"^int \w+\(.*\)", header, re.M))
    for body, name in re.findall(r"(?s)typedef struct \{(.*?)\} (\w+);", header):
        fields = re.findall(r"(\w+)(?:\[\w+\])*;", body)
        yield from (f"C {name} field {i} {field}" for i, field in enumerate(fields) if name != "mpc_work")
    yield from (f"C -D{name}" for name in re.findall(r"#ifndef (MPC_\w+)", (folder / "mpc.c").read_text()))


def interface():
    modules = ("certify", "lmis", "paper_repro", "solvers", "solvers.steps")
    return {*command_line(), *(line for module in modules for line in python_names(module))}


def extends(now, pinned):
    """Whether a signature takes all that an earlier one did, in the same places, and demands no more."""
    (name, _, new), (old_name, _, old) = (line.removesuffix(")").partition("(") for line in (now, pinned))
    if name != old_name or not old:
        return False
    (new_places, _, new_words), (old_places, _, old_words) = (text.partition("*") for text in (new, old))
    parts = [
        [word for word in text.split(", ") if word] for text in (new_places, old_places, new_words, old_words)
    ]
    new_places, old_places, new_words, old_words = parts
    added = new_places[len(old_places) :] + [word for word in new_words if word not in old_words]
    is_kept = new_places[: len(old_places)] == old_places and set(old_words) <= set(new_words)
    return is_kept and all(word.endswith("=...") or word.startswith("*") for word in added)


def test_the_public_interface_is_the_pinned_one():
    now, pinned = interface(), set(Path(__file__).with_name("public_interface.txt").read_text().splitlines())
    assert now - pinned == set()
    assert [line for line in pinned - now if not any(extends(each, line) for each in now)] == []


def test_a_changed_signature_is_told_from_an_extended_one():
    assert extends("f(a, b=..., *, c=..., d=...)", "f(a, *, c=...)")
    for changed in ("f(b, *, c=...)", "f(a, b, *, c=...)", "f(a)", "f(a, *, c=..., d)", "g(a, *, c=...)"):
        assert not extends(changed, "f(a, *, c=...)")


if __name__ == "__main__":
    print("\n".join(sorted(interface())))
