"""The commands that read a stored run."""

from typing import Annotated

import typer

import riskgrid
from riskgrid.cli import model_display
from riskgrid.cli.outcome import emit, emit_table, reporting, staleness_of, warn
from riskgrid.cli.parameters import AsJson, RunFolder, Within
from riskgrid.cli.terminal import say
from riskgrid.errors import refusal
from riskgrid.wording import sign_off_in_words

app = typer.Typer()
Person = Annotated[str, typer.Option(metavar="NAME", help="Who does so.")]
Working = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Print as CSV a step of the working, or MR1, MR2, MR3, IRRBB1 or C91."
    ),
]


@app.command()
def crif(path: RunFolder, store: Within = None, as_json: AsJson = False) -> None:
    """Print a stored run's sensitivities as CRIF."""
    with reporting(as_json):
        run = riskgrid.Run(path, store=store)
        reasons = sorted({*run.standardised.summary()["bank"]["reasons"].values()})
        emit_table(run.standardised.crif(), as_json, [*staleness_of(run), *reasons])


@app.command()
def show(
    path: RunFolder, table: Working = None, store: Within = None, as_json: AsJson = False
) -> None:
    """Print the capital of a stored run."""
    from riskgrid.report.templates import TEMPLATES, template_named

    with reporting(as_json):
        run = riskgrid.Run(path, store=store)
        if not table:
            emit(run.summary(), as_json, model_display.run)
        elif table in run.tables:
            emit_table(run.tables[table], as_json, staleness_of(run))
        elif template_named(table):
            emit_table(run.template(table), as_json, staleness_of(run))
        else:
            message = f"has no table {table}; it has {', '.join([*run.tables, *TEMPLATES])}"
            raise refusal(path, message)


@app.command()
def pv(path: RunFolder, store: Within = None, as_json: AsJson = False) -> None:
    """Print today's value of each trade of a stored run, as CSV."""
    with reporting(as_json):
        run = riskgrid.Run(path, store=store)
        emit_table(run.trades["trade_id", "pv"], as_json, staleness_of(run))


@app.command()
def verify(path: RunFolder, store: Within = None, as_json: AsJson = False) -> None:
    """Check a stored run against its checksums."""
    with reporting(as_json):
        run = riskgrid.Run(path, store=store)
        warn(staleness_of(run))
        intact = {"run": str(run.path), "intact": True}
        emit(intact, as_json, lambda found: typer.echo(f"{found['run']} is intact"))


@app.command()
def sign_off(
    path: RunFolder,
    by: Person,
    note: Annotated[str, typer.Option(metavar="TEXT", help="What was checked.")] = "",
    store: Within = None,
    as_json: AsJson = False,
) -> None:
    """Sign off an official day, so that no run replaces it."""
    with reporting(as_json):
        event = riskgrid.Run(path, store=store).sign_off(by, note)
        doubts = [f"the capital that is signed is incomplete: {own}" for own in event["incomplete"]]
        emit(event | {"warnings": doubts}, as_json, lambda own: say(sign_off_in_words(own)))


@app.command()
def reopen(
    path: RunFolder,
    by: Person,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it must be run again.")],
    store: Within = None,
    as_json: AsJson = False,
) -> None:
    """Reopen a day that was signed off."""
    with reporting(as_json):
        event = riskgrid.Run(path, store=store).reopen(by, reason)
        emit(event, as_json, lambda own: say(sign_off_in_words(own)))
