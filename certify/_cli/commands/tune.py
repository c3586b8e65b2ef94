from certify._analysis import Result, tune
from certify._cli.options import Options, measure_option, save_option, saving, step_command


@step_command
@measure_option
@save_option
def command(algorithm: str, options: Options, save: str | None) -> tuple[Result, bool]:
    """Find the parameters with the best certified rate.

    Hold a parameter fixed with `--lam 1`, or bound it with `--lam 0.5:1.5`.

    \b
    Example:
      certify tune drs --f m=1,L=100 --lam 1
    """
    return saving(save, algorithm, lambda: tune(algorithm, progress=True, **options))
