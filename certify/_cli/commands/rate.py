from typing import Any

from certify._cli.options import measure_option, save_option, saving, step_command
from certify._proofs import Result, rate


@step_command
@measure_option
@save_option
def command(algorithm: str, options: dict[str, Any], save: str | None) -> tuple[Result, bool]:
    """Certify a convergence rate for given classes and parameters."""
    return saving(save, algorithm, lambda: rate(algorithm, **options))
