"""The entry point: finds the command, and turns bad input into a message and exit code 2."""

import gc
import importlib
import io
import os
import re
import sys
from typing import cast

import click

from certify._cli.wrapping import say

# Each command but repro is a file in a folder of `commands`, which loads only when the command is used.
_MODULES = {
    file.removesuffix(".py").replace("_", "-"): f"certify._cli.commands.{wing}.{file.removesuffix('.py')}"
    for wing in ("analysis", "deployment")
    for file in os.listdir(os.path.join(os.path.dirname(__file__), "commands", wing))
    if re.fullmatch(r"[a-z]\w*\.py", file)
}
COMMANDS = sorted(["repro", *_MODULES])
_GROUPS = {
    "If you study algorithms": (
        *("rate", "bound", "region", "gain", "tune", "sweep"),
        *("explain", "worst-case", "validate", "list", "repro"),
    ),
    "If you build controllers": ("solve", "budget", "codegen"),
    "For both": ("verify",),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for title, names in _GROUPS.items():
            helps = [self.get_command(ctx, name).get_short_help_str(limit=200) for name in names]
            with formatter.section(title):
                formatter.write_dl(
                    [(name.ljust(width), text) for name, text in zip(names, helps, strict=True)]
                )

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        name = cmd_name.strip().lower().replace("_", "-")
        if name not in COMMANDS:
            from difflib import get_close_matches

            nearest = get_close_matches(name, COMMANDS, n=1, cutoff=0)[0]
            raise click.UsageError(f"unknown command {cmd_name!r}; did you mean {nearest!r}?")
        if name == "repro":
            from importlib.metadata import entry_points

            return cast(click.Command, entry_points(group="splitcert.commands")[name].load())
        command: click.Command = importlib.import_module(_MODULES[name]).command
        return command


@click.group(cls=_Commands)
@click.version_option(package_name="splitcert")
def cli() -> None:
    """Prove how fast operator-splitting algorithms converge, tune them, and run them.

    \b
    Examples:
      certify rate drs --f m=1,L=10 --alpha 0.3
      certify region fbs --h L=1 --alpha 0:3
      certify codegen mpc.json --tol 1e-3 --out controller
    """


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit code."""
    try:
        return int(cli.main(arguments, "certify", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        return 2
    except click.Abort:
        click.echo("interrupted", err=True)
        return 130
    except click.ClickException as error:
        message = error.format_message()
    except MemoryError:
        message = "there is not enough memory for this; make the problem smaller, or allow it more"
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except ValueError as error:
        # An error about one keyword is shown with its flag. Importing its class would slow `--help`.
        message = f"--{error}" if hasattr(error, "option") else str(error)
    say(f"error: {message}", is_error=True)
    return 2


def main() -> None:
    # The matrices are small or sparse: a pool of BLAS threads only adds start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):  # a Greek name must not fail on a terminal that lacks it
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Imports make objects that live to the end; scanning them takes a tenth of a short run.
    gc.set_threshold(200_000)
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)
