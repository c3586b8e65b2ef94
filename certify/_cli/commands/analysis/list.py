import click

from certify._cli.output import answer, json_option
from certify._requests import algorithms


@click.command()
@json_option
def command(as_json: bool) -> None:
    """Show the built-in algorithms and their options.

    \b
    Example:
      certify list --json
    """
    answer(algorithms(), as_json=as_json, success=True)
