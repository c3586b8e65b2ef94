from typing import Any

import click

from certify._analysis import Validation, validate
from certify._cli.options import measure_option, step_command


@step_command
@measure_option
@click.option("--claim", metavar="RATE", help="Test this rho2 or theta in place of the certified one.")
@click.option("--trials", metavar="N", default="4", show_default=True, help="Instances of each kind.")
@click.option("--steps", metavar="N", default="200", show_default=True, help="Iterations of each run.")
@click.option("--seed", metavar="N", default="0", show_default=True)
@click.option("--plot", metavar="PNG", help="Draw the runs under the bound (.png, .pdf or .svg).")
def command(algorithm: str, options: dict[str, Any], **flags: Any) -> tuple[Validation, bool]:
    """Run the real solver against its certificate.

    With `--inexact NAME`, the runs have worst-case and random errors, and are held against the gain.

    \b
    Example:
      certify validate drs --f m=1,L=10 --alpha 0.3
    """
    found = validate(algorithm, **options, **flags)
    return found, found.status == "validated"
