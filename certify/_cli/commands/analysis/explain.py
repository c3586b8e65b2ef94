import click

from certify._certificates import explain
from certify._cli.output import answer, json_option


@click.command()
@click.argument("file")
@click.option("--latex", is_flag=True, help="Print a whole document for pdflatex.")
@click.option("--sharp", is_flag=True, help="Give up no more than 0.01% of the claim for a shorter proof.")
@json_option
def command(file: str, latex: bool, sharp: bool, as_json: bool) -> None:
    """Write out a certificate's proof for people to read.

    The proof is checked, shortened where it can be, and checked again.

    \b
    Example:
      certify rate drs --f m=1,L=10 --alpha 0.3 --save drs.json
      certify explain drs.json --latex > drs.tex
    """
    result = explain(file, sharp=sharp)
    if latex and not as_json:  # the output goes to a file, where a refusal would be missed
        click.echo(result.latex() if result else f"{result}\n", nl=False, err=not result)
        raise click.exceptions.Exit(0 if result else 1)
    answer(result, as_json=as_json, success=bool(result))
