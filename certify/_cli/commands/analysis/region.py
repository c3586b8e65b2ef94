from typing import Any

import click

from certify._analysis import Region, region
from certify._cli.options import measure_option, save_option, saving, step_command
from certify._io import check_writable
from lmis._model import OptionError


@step_command
@measure_option
@click.option("--rho2", metavar="R", help="Prove that rho2 is at most R.")
@click.option("--plot", metavar="PNG", help="Draw the ground (.png, .pdf or .svg).")
@click.option("--workers", metavar="N", help="The most processes to use. By default, all cores.")
@save_option
def command(algorithm: str, options: dict[str, Any], save: str | None, **flags: Any) -> tuple[Region, bool]:
    """Prove a rate for every value in a range.

    Give one or two parameters, or constants of classes, as LOW:HIGH. The answer says where the rate is
    proved, where an instance diverges, and what is undecided.

    \b
    Examples:
      certify region fbs --h L=1 --alpha 0:3 --measure residual
      certify region drs --f m=1,L=10 --alpha 0.01:10 --rho2 0.7
    """
    if options.pop("backend").lower() != "clarabel":
        raise OptionError("backend", "a region needs the accuracy of clarabel")
    if save is not None and flags["plot"] is not None:
        check_writable(save, besides=flags["plot"])
    return saving(save, algorithm, lambda: region(algorithm, progress=True, **options, **flags))
