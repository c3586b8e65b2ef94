import click

from certify._analysis import worst_case
from certify._cli.options import Options, measure_option, step_command
from certify._cli.output import Answer


@step_command
@measure_option
@click.option("--steps", metavar="N", help="Attain the bound after N steps, and not the linear rate.")
@click.option("--pairs", metavar="near|all", help="With --steps, as for `bound`.")
@click.option(
    "--plot", metavar="PNG", help="With --steps, draw the instance and its iterates (.png, .pdf or .svg)."
)
def command(algorithm: str, options: Options, **flags: str | None) -> tuple[Answer, bool]:
    """Show an instance that attains a linear rate or a bound.

    With --steps, the classes, measures and starts are those of `bound`.

    \b
    Examples:
      certify worst-case drs --f m=1,L=10 --alpha 0.3
      certify worst-case fista --h L=1 --alpha 1 --steps 5 --plot worst.png
    """
    options = options | flags
    found = worst_case(algorithm, **options)
    return found, found.result.certified
