"""Commands that reproduce the paper."""

from pathlib import Path
from typing import Annotated

import typer

from northstar_cli import display

reproduce = typer.Typer(no_args_is_help=True, help="Compute the paper's tables and figures.")
Folder = Annotated[Path, typer.Option(metavar="DIR", help="Where to write the figures.")]


@reproduce.command()
def german(
    data: Annotated[
        Path, typer.Option(metavar="FILE", help="german_credit.csv or SouthGermanCredit.asc.")
    ],
    out: Folder = Path("figures"),
) -> None:
    """German Credit, by the paper's code book and by the corrected one."""
    with display.progress("Fitting on German Credit"):
        from northstar.studies.figures import german_figure
        from northstar.studies.german import read_german, run_german
        from northstar.studies.tables import german_tables

        frame = read_german(data)
        paper, corrected = run_german(frame, corrected=False), run_german(frame, corrected=True)
    display.show(german_tables(paper, corrected))
    display.say(f"\nWrote {german_figure(paper, corrected, out)}")


@reproduce.command()
def synthetic(
    seeds: Annotated[int, typer.Option(min=1, help="Draws to average at each ζ.")] = 20,
    out: Folder = Path("figures"),
) -> None:
    """Synthetic admissions, at seven levels of bias."""
    with display.progress("Loading the libraries") as update:
        from northstar.studies.figures import synthetic_figures
        from northstar.studies.synthetic import ZETAS, means, sweep
        from northstar.studies.tables import synthetic_tables

        draws = []
        for draw in sweep(ZETAS, seeds):
            draws.append(draw)
            update(f"Fitting at ζ = {draw['zeta'].iloc[0]:g}")
    averaged = means(draws)
    display.say(f"Means over {seeds} draws of 1,000 applicants, 200 of them under test.")
    display.show(synthetic_tables(averaged))
    display.say()
    for path in synthetic_figures(averaged, out):
        display.say(f"Wrote {path}")


@reproduce.command()
def merit(
    seeds: Annotated[int, typer.Option(min=1, help="Draws to average at each ζ.")] = 20,
) -> None:
    """Synthetic admissions, judged by true merit and not by the committee's decisions."""
    with display.progress("Loading the libraries") as update:
        from northstar.studies.merit import merit_table, sweep

        draws = []
        for draw in sweep(seeds):
            draws.append(draw)
            update(f"Fitting at ζ = {draw['zeta']:g}")
    display.show([merit_table(draws)])
