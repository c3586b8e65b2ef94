from typing import Any

from certify._analysis import Result, rate
from certify._cli.options import measure_option, save_option, saving, step_command


@step_command
@measure_option
@save_option
def command(algorithm: str, options: dict[str, Any], save: str | None) -> tuple[Result, bool]:
    """Certify a rate for given classes and parameters.

    With a searched V, `--tol T` gives up a little of rho2 for a smaller C, so that the fewest iterations
    reach the accuracy T.

    \b
    Examples:
      certify rate drs --f m=1,L=10 --alpha 0.3
      certify rate pdhg --A max=1 --alpha 0.99 --beta 0.99 --measure gap
    """
    return saving(save, algorithm, lambda: rate(algorithm, **options))
