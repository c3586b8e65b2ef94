import click

from certify._analysis import tune
from certify._cli.options import Options, measure_option, save_option, saving, step_command
from certify._cli.output import Answer


@step_command
@measure_option
@click.option("--steps", metavar="N", help="Design a schedule of N steps, for the least bound after them.")
@click.option(
    "--workers", metavar="N", help="With --steps, the most processes to use. By default, all cores."
)
@save_option
def command(algorithm: str, options: Options, save: str | None, **flags: str | None) -> tuple[Answer, bool]:
    """Find the parameters with the best certified rate or bound.

    Hold a parameter fixed with `--lam 1`, or bound it with `--lam 0.5:1.5`. With --steps, the classes and
    measures are those of `bound`.

    \b
    Examples:
      certify tune drs --f m=1,L=100 --lam 1
      certify tune fbs --h L=1 --lam 1 --steps 3
    """
    options = options | flags
    return saving(save, algorithm, lambda: tune(algorithm, progress=True, **options))
