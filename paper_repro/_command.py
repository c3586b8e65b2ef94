"""`certify repro` and `python -m paper_repro`."""

import json
from pathlib import Path

import click


@click.command()
@click.option("--out", default="figures", show_default=True, metavar="DIR", help="The folder to write to.")
@click.option(
    "--all", "everything", is_flag=True, help="Also the figures that go beyond the paper (minutes)."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(out: str, everything: bool, as_json: bool) -> None:
    """Draw the paper's Figures 1 to 3 as PNG, PDF and CSV.

    \b
    Example:
      certify repro --out figures --all
    """
    from paper_repro import (
        _figure1,
        _figure2,
        _figure3,
        _figure5,
        _figure6,
        _figure7,
        _figure8,
        _figure9,
        _figure10,
    )

    folder = Path(out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise click.UsageError(f"--out: cannot make the folder {out}: {error.strerror}") from None
    figures = [_figure1.draw, _figure2.draw, _figure3.draw]
    if everything:
        figures += [_figure2.draw_searched, _figure5.draw, _figure6.draw, _figure7.draw, _figure8.draw]
        figures += [_figure9.draw, _figure10.draw]
    facts = {}
    for number, draw in enumerate(figures, start=1):
        facts[f"figure{number}"] = found = draw(folder)
        if not as_json:
            summary = "; ".join(f"{name.replace('_', ' ')}: {value:.7g}" for name, value in found.items())
            click.echo(f"{folder / f'figure{number}'}.png, .pdf and its data ({summary})")
    if as_json:
        click.echo(json.dumps({"out": out, **facts}))
