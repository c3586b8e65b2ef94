"""The command line that `rate`, `tune` and their kin share: an algorithm, then its own keywords."""

import contextlib
import sys
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

import click

from certify._cli.output import Answer, answer, json_option
from certify._requests import SETTINGS, require_output
from lmis._model import OptionError

if TYPE_CHECKING:
    from certify._certificates import Certificate

Options: TypeAlias = dict[str, Any]  # the words of a command line, for the keywords of a library function

_EPILOG = """\b
ALGORITHM is a name from `certify list`, or FILE.py:FUNCTION.
Each keyword of its step function is an option:
  a function class   --f m=1,L=10  --f m=-0.5  --f m=1,L=10,quadratic
                     --f M=1  --f L=10,pl=1  --f L=10,relative=0.1
  a convex set       --C indicator  --C indicator,diameter=2
  an operator class  --f monotone=1,lipschitz=5,cocoercive=0.01  --f skew
  a linear map       --A min=1,max=3
  a parameter        --alpha 0.1, --alpha 2/11"""
_SETTING_OPTIONS = [
    click.option("--lyapunov", metavar="norm|full", help="V = |s - s*|^2, or a searched V."),
    click.option("--history", metavar="N", default="0", help="More steps for a searched V to span."),
    click.option("--backend", metavar="clarabel|scs", default="clarabel", help="The SDP solver."),
]
measure_option = click.option(
    "--measure",
    metavar="NAME",
    help="distance, objective, residual, gap or linear-objective. By default, the strongest that holds.",
)
save_option = click.option("--save", metavar="FILE", help="Write the certificate here.")


def split_words(words: list[str]) -> tuple[str, dict[str, str]]:
    """The algorithm and its options. A value may be several words, as in `--f m=1, L=10`."""
    algorithm: list[str] = []
    options: dict[str, list[str]] = {}
    current = algorithm
    for word in words:
        if word.startswith("--"):
            name, equals, value = word[2:].partition("=")
            if name in options:
                raise OptionError(name, "it is given twice")
            current = options[name] = [value] if equals else []
        else:
            current.append(word)
    if not algorithm and len(current) > 1:
        algorithm.append(current.pop())
    if len(algorithm) != 1:
        raise click.UsageError("name one algorithm first, as in `tos --h L=1 --alpha 1`; see `certify list`")
    for name, given in options.items():
        if not "".join(given).strip():
            raise OptionError(name, "it needs a value")
    return algorithm[0], {name: " ".join(value) for name, value in options.items()}


class _StepCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Our own flags are read in any letter case, while the step's keywords keep theirs."""
        own = {flag for parameter in self.get_params(ctx) for flag in parameter.opts}

        def respelled(word: str) -> str:
            flag, equals, value = word.partition("=")
            return flag.lower() + equals + value if flag.lower() in own else word

        return super().parse_args(ctx, [respelled(word) for word in args])


def step_command(function: Callable[..., tuple[Answer, bool]], *, has_settings: bool = True) -> click.Command:
    """Make a command of `function(algorithm, options, **flags)`, which returns its answer and success."""

    @wraps(function)
    def callback(words: tuple[str, ...], as_json: bool, **flags: object) -> None:
        # A user's step function may print, and standard output is for the answer alone.
        with contextlib.redirect_stdout(sys.stderr):
            algorithm, options = split_words(list(words))
            for name in options.keys() & {"progress", "executor", "certify", "algorithm"}:
                raise OptionError(name, "this name is reserved")
            settings = {name: flags.pop(name) for name in SETTINGS if name in flags}
            result, success = function(algorithm, {**options, **settings}, **flags)
        answer(result, as_json=as_json, success=success)

    usage = "ALGORITHM [--KEYWORD VALUE]..."
    decorated = json_option(
        click.argument("words", nargs=-1, type=click.UNPROCESSED, metavar=usage)(callback)
    )
    if has_settings:
        for option in reversed(_SETTING_OPTIONS):
            decorated = option(decorated)
    as_command = click.command(
        cls=_StepCommand, epilog=_EPILOG, context_settings={"ignore_unknown_options": True}
    )
    return as_command(decorated)


class _MayBeCertified(Protocol):
    @property
    def certificate(self) -> "Certificate | None": ...

    @property
    def certified(self) -> bool: ...


Found = TypeVar("Found", bound=_MayBeCertified)


def saving(path: str | None, algorithm: str, find: Callable[[], Found]) -> tuple[Found, bool]:
    require_output(path, algorithm)
    result = find()
    if path is not None and result.certificate:
        result.certificate.save(path)
    return result, result.certified
