from certify._analysis import WorstCase, worst_case
from certify._cli.options import Options, measure_option, step_command


@step_command
@measure_option
def command(algorithm: str, options: Options) -> tuple[WorstCase, bool]:
    """Show an instance that attains the linear rate.

    \b
    Example:
      certify worst-case drs --f m=1,L=10 --alpha 0.3
    """
    found = worst_case(algorithm, **options)
    return found, found.result.certified
