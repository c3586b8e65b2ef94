import click

from certify._certificates import verify
from certify._cli.output import answer, json_option


@click.command(short_help="Check a saved certificate, or a generated controller.")
@click.argument("file")
@json_option
def command(file: str, as_json: bool) -> None:
    """Check a saved certificate in exact arithmetic.

    FILE may also be a folder that codegen wrote. Its C is then checked against its plant, ranges and
    tolerance.

    \b
    Example:
      certify verify proof.json
      certify verify controller
    """
    result = verify(file)
    answer(result, as_json=as_json, success=result.valid)
