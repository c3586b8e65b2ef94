from typing import Any

import click

from certify._cli.output import answer, json_option, plain_warnings
from certify._io import check_writable


@click.command(short_help="Prove how many iterations a QP or an MPC needs.")
@click.argument("file")
@click.option("--reduce", metavar="FACTOR", help="By how much to shrink the distance.  [default: 1e-5]")
@click.option("--tol", metavar="T", help="Instead, the error allowed in each entry of an MPC's first input.")
@click.option("--precision", metavar="NAME", help="With --tol: double (the default), mixed or single.")
@click.option("--save", metavar="FILE", help="Write the certificate here.")
@json_option
def command(file: str, save: str | None, as_json: bool, **options: Any) -> None:
    """Prove how many iterations suffice for the QP or the MPC in FILE.

    With --tol the count holds anywhere in the file's ranges, and includes rounding.

    \b
    Example:
      certify budget aircraft.json --tol 1e-3
    """
    from certify._deployment import budget

    given = {name: value for name, value in options.items() if value is not None}
    if given.keys() >= {"reduce", "tol"}:
        raise click.UsageError("give --reduce or --tol, not both")
    if save is not None:
        check_writable(save, besides=file)
    with plain_warnings():
        found = budget(file, **given)
    if save is not None and found.certificate:
        found.certificate.save(save)
    answer(found, as_json=as_json, success=found.result.certified)
