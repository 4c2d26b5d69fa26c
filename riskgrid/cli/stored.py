"""The commands that read a stored run."""

from enum import StrEnum
from typing import Annotated

import typer

import riskgrid
from riskgrid.cli import model_display
from riskgrid.cli.outcome import emit, emit_table, reporting
from riskgrid.cli.parameters import AsJson, RunFolder, Step

app = typer.Typer()
MODEL_STEPS = ("eligibility", "stress_losses", "default_exposures")
RunStep = StrEnum("RunStep", [*Step.__members__, *MODEL_STEPS])  # type: ignore[misc]
RunWorking = Annotated[RunStep | None, typer.Option(help="Print this step of the working, as CSV.")]


@app.command()
def crif(path: RunFolder, as_json: AsJson = False) -> None:
    """Print a stored run's sensitivities as CRIF."""
    with reporting(as_json):
        found = riskgrid.Run(path).standardised
        emit_table(found.crif(), as_json, sorted({*found.summary()["bank"]["reasons"].values()}))


@app.command()
def show(path: RunFolder, table: RunWorking = None, as_json: AsJson = False) -> None:
    """Print the capital of a stored run."""
    with reporting(as_json):
        if table and table.value in MODEL_STEPS:
            tables = riskgrid.Run(path).model_tables
            if table.value not in tables:
                raise riskgrid.InputError([riskgrid.Problem(str(path), f"has no {table.value}")])
            emit_table(tables[table.value], as_json)
        elif table:
            emit_table(riskgrid.Run(path).standardised.tables[table.value], as_json)
        else:
            emit(riskgrid.Run(path).summary(), as_json, model_display.run)


@app.command()
def pv(path: RunFolder, as_json: AsJson = False) -> None:
    """Print today's value of each trade of a stored run, as CSV."""
    with reporting(as_json):
        emit_table(riskgrid.Run(path).trades["trade_id", "pv"], as_json)


@app.command()
def verify(path: RunFolder, as_json: AsJson = False) -> None:
    """Check a stored run against its checksums."""
    with reporting(as_json):
        intact = {"run": str(riskgrid.Run(path).path), "intact": True}
        emit(intact, as_json, lambda found: typer.echo(f"{found['run']} is intact"))
