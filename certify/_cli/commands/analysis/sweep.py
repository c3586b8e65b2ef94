from typing import Any

import click

from certify._analysis import Sweep, sweep
from certify._cli.options import measure_option, step_command


@step_command
@measure_option
@click.option("--out", metavar="CSV", help="Write the points here, and resume from what is there.")
@click.option("--plot", metavar="PNG", help="Draw a curve or a heat map (.png, .pdf or .svg).")
@click.option("--certify", is_flag=True, help="Prove each point, rather than estimate it.")
@click.option("--workers", type=int, help="The most processes to use. By default, all cores.")
def command(algorithm: str, options: dict[str, Any], **flags: Any) -> tuple[Sweep, bool]:
    """Compute the rate over a grid of parameters.

    A grid is START:STOP:COUNT or START:STOP:COUNT:log, as in `--alpha 0.01:10:200:log` or
    `--f m=1,L=2:100:50`.

    \b
    Example:
      certify sweep drs --f m=1,L=10 --alpha 0.01:10:50:log --plot rates.png
    """
    result = sweep(algorithm, progress=True, **options, **flags)
    return result, result.complete and bool((result.status != "failed").any())
