import click

from certify._cli.output import answer, json_option
from certify._output import check_writable


@click.command()
@click.argument("file")
@click.option(
    "--reduce",
    metavar="FACTOR",
    default="1e-5",
    show_default=True,
    help="By how much to shrink the distance.",
)
@click.option("--save", metavar="FILE", help="Write the certificate here.")
@json_option
def command(file: str, reduce: float, save: str | None, as_json: bool) -> None:
    """Prove how many iterations suffice for the QP in FILE."""
    from certify._budgets import budget

    if save is not None:
        check_writable(save, besides=file)
    found = budget(file, reduce)
    if save is not None and found.certificate:
        found.certificate.save(save)
    answer(found, as_json=as_json, success=found.result.certified)
