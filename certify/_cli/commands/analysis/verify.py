import click

from certify._certificates import verify
from certify._cli.output import answer, json_option


@click.command()
@click.argument("file")
@json_option
def command(file: str, as_json: bool) -> None:
    """Check a saved certificate in exact arithmetic.

    \b
    Example:
      certify verify proof.json
    """
    result = verify(file)
    answer(result, as_json=as_json, success=result.valid)
