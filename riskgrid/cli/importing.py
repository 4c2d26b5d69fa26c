"""The command that makes a job of another engine's files."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any

import typer

from riskgrid.cli.outcome import emit, reporting
from riskgrid.cli.parameters import AsJson

app = typer.Typer()
FILES = "Has portfolio.xml, simulation.xml, scenarios.csv, fixings.txt and conventions.xml."


@app.command()
def import_ore(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help=FILES)],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="Gets job.toml and its tables.")],
    as_of: Annotated[
        dt.datetime,
        typer.Option(metavar="DATE", formats=["%Y-%m-%d"], help="The date, as YYYY-MM-DD."),
    ],
    leave_out: Annotated[
        bool,
        typer.Option("--leave-out", help="Leave out the trades that cannot be carried exactly."),
    ] = False,
    calendar: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="ORE's mporCalendar: its missing days get empty rows."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Turn the files of the Open Source Risk Engine into a job."""
    with reporting(as_json):
        from riskgrid.ore import importer

        summary = importer.import_ore(
            folder, out, as_of.date(), leave_out=leave_out, calendar=calendar
        )
        emit(summary, as_json, _show)


def _show(summary: dict[str, Any]) -> None:
    total = summary["trades"] + len(summary["left_out"])
    typer.echo(f"Wrote {summary['job']}, with {summary['trades']:,} of {total:,} trades")
