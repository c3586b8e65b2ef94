from typing import Any

import click

from certify._cli.output import answer, json_option, plain_warnings


@click.command(short_help="Write an MPC as C code with a proved deadline.")
@click.argument("file")
@click.option("--tol", metavar="T", required=True, help="The error allowed in each entry of the input.")
@click.option("--out", metavar="DIR", required=True, help="The folder to write to.")
@click.option("--name", metavar="NAME", default="mpc", show_default=True, help="Of the files and functions.")
@click.option("--precision", metavar="NAME", default="double", help="double (the default), mixed or single.")
@json_option
def command(file: str, as_json: bool, **options: Any) -> None:
    """Write the MPC in FILE as C code with a proved deadline.

    Anywhere in the file's ranges, the code needs at most the printed number of iterations for an input within
    T of the optimal one. DIR gets NAME.h, NAME.c, NAME.md, which says how to call it, and the problem and
    the certificate, with which `certify verify DIR` checks the C.

    \b
    Example:
      certify codegen aircraft.json --tol 1e-3 --out controller
    """
    from certify._deployment import codegen

    with plain_warnings():
        generated = codegen(file, **options)
    answer(generated, as_json=as_json, success=bool(generated.files))
