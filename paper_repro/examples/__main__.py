"""python -m paper_repro.examples [NAME] --out DIR [--model FILE]"""

from pathlib import Path

import click

import certify
from paper_repro.examples import _aircraft, _building, _isotonic, _landing, _tomography

WITH_MODEL = {"aircraft": _aircraft.run, "building": _building.run}
EXAMPLES = WITH_MODEL | {"landing": _landing.run, "tomography": _tomography.run, "isotonic": _isotonic.run}


class _BadInput(click.ClickException):
    exit_code = 2


@click.command()
@click.argument("name", required=False, type=click.Choice(list(EXAMPLES), case_sensitive=False))
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="figures", show_default=True)
@click.option("--model", type=click.Path(path_type=Path), help="A JSON model for aircraft or building.")
def main(name: str | None, out: Path, model: Path | None) -> None:
    """Run one example, or all, and write example_NAME.png and example_NAME.csv."""
    if model and name not in WITH_MODEL:
        raise _BadInput("--model needs the name of the example that it is for: aircraft or building")
    try:
        out.mkdir(parents=True, exist_ok=True)
        for chosen in [name] if name else EXAMPLES:
            report = WITH_MODEL[chosen](model) if chosen in WITH_MODEL else EXAMPLES[chosen]()
            certify.save_figure(report.figure, out / f"example_{chosen}.png")
            certify.save_table(out / f"example_{chosen}.csv", report.header, report.rows)
            click.echo(f"{chosen}\n{report}\n")
    except OSError as error:
        raise _BadInput(f"{error.filename}: {error.strerror}") from None
    except ValueError as error:
        raise _BadInput(f"{model}: {error}" if model else str(error)) from None


if __name__ == "__main__":
    main()
