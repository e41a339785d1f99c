"""The command behind `scripts/reproduce`."""

from pathlib import Path

import click

from . import compression, properties
from .report import Report


@click.command()
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), default="results/paper", show_default=True
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option(
    "--runs", type=click.IntRange(1), default=1000, show_default=True, help="Runs for Tables 2 and 3."
)
def reproduce(out: Path, seed: int, runs: int) -> None:
    """Regenerate the paper's Tables 1 to 7 and Figures 1 to 5, beside what it prints."""
    report = Report(out)
    properties.run(report, seed, runs)
    compression.run(report, seed)
    click.echo(f"Wrote tables.md and figure1.png to figure5.png in {out}")


if __name__ == "__main__":
    reproduce(prog_name="scripts/reproduce")
