from typing import Any

import click

from certify._analysis import Result, gain
from certify._cli.options import save_option, saving, step_command


@step_command
@click.option(
    "--inexact", metavar="NAME[,NAME]", required=True, help="The oracles whose answers have errors."
)
@click.option(
    "--tol", metavar="T", default="1e-6", show_default=True, help="The final accuracy that you want."
)
@save_option
def command(algorithm: str, options: dict[str, Any], save: str | None, **flags: Any) -> tuple[Result, bool]:
    """Prove how far errors in oracles push the iterates.

    \b
    Example:
      certify gain drs --f m=1,L=10 --alpha 0.3 --inexact f --tol 1e-4
    """
    return saving(save, algorithm, lambda: gain(algorithm, **options, **flags))
