from typing import Any

import click

from certify._analysis import Bound, bound
from certify._cli.options import save_option, saving, step_command
from certify._io import check_writable


@click.option("--steps", metavar="N", help="How many steps; a grid, such as 1:1000:10:log; or all.")
@click.option("--measure", metavar="NAME", help="distance, objective, residual or output.")
@click.option("--pairs", metavar="near|all", help="Which calls to compare; by default all, if quick.")
@click.option("--initial", metavar="NAME", help="What the bound multiplies: distance, or objective.")
@click.option(
    "--iterate", metavar="last|best", help="Whose measure is bounded: the last state's, or the least."
)
@click.option("--radius", metavar="R", help="The first distance is at most R, and the bound is absolute.")
@click.option("--plot", metavar="PNG", help="Draw the bound against N (.png, .pdf or .svg).")
@save_option
def _bound(algorithm: str, options: dict[str, Any], save: str | None, **flags: Any) -> tuple[Bound, bool]:
    """Certify the worst case after N steps.

    The steps may change: a parameter may be a list, which repeats.

    \b
    Examples:
      certify bound fista --h L=1 --alpha 1 --steps 100
      certify bound fbs --h L=1 --alpha [1.5,2.9] --steps 10
      certify bound fbs --h L=1 --alpha 1 --steps all
    """
    if save is not None and flags["plot"] is not None:
        check_writable(save, besides=flags["plot"])
    return saving(save, algorithm, lambda: bound(algorithm, progress=True, **options, **flags))


command = step_command(_bound, has_settings=False)
