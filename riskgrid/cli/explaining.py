"""The commands that explain a stored run, vary it, and report on it."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import riskgrid
from riskgrid.cli import analysis_display
from riskgrid.cli.outcome import MOST_INDENTED, emit, emit_long, emit_table, reporting, staleness_of
from riskgrid.cli.parameters import (
    AsJson,
    Reading,
    RunFolder,
    Scheduler,
    Within,
    Workers,
    settings_of,
)
from riskgrid.cli.terminal import visible

app = typer.Typer()
Table = Annotated[
    str | None, typer.Option(metavar="NAME", help="Print this table in full, as CSV.")
]
ClusterOf = Annotated[
    Path | None, typer.Option(metavar="JOB", help="Reprice on this job's cluster.")
]


@app.command()
def explain(
    path: RunFolder,
    by: Annotated[
        str,
        typer.Option(help="trade, desk, risk_class, factor, obligor, or a column of the trades."),
    ] = "desk",
    desk: Annotated[
        str | None, typer.Option(help="Explain this desk's own figures, not the bank's.")
    ] = None,
    table: Table = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: ClusterOf = None,
    store: Within = None,
    as_json: AsJson = False,
) -> None:
    """Show what contributes to capital, and the days behind expected shortfall."""
    with reporting(as_json):
        _answer(
            riskgrid.Run(path, store=store).explain(
                by, desk=desk, workers=workers, scheduler=scheduler, cluster=cluster
            ),
            table,
            as_json,
        )


@app.command()
def what_if(
    path: RunFolder,
    add: Annotated[
        Path | None, typer.Option(metavar="TRADES", help="A table of further trades.")
    ] = None,
    remove: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A trade to take out.")
    ] = None,
    resize: Annotated[
        list[str] | None, typer.Option(metavar="ID=QUANTITY", help="A trade's new quantity.")
    ] = None,
    move: Annotated[
        list[str] | None, typer.Option(metavar="ID=DESK", help="A trade's new desk.")
    ] = None,
    to_model: Annotated[
        list[str] | None, typer.Option(metavar="DESK", help="A desk to bring into the model.")
    ] = None,
    to_standardised: Annotated[
        list[str] | None, typer.Option(metavar="DESK", help="A desk to take out of it.")
    ] = None,
    rank_desks: Annotated[
        bool, typer.Option("--rank-desks", help="Instead, rank desks by what model approval saves.")
    ] = False,
    read: Reading = None,
    table: Table = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: ClusterOf = None,
    store: Within = None,
    as_json: AsJson = False,
) -> None:
    """Show capital after a change to the trades or desks. The run stays as it is."""
    with reporting(as_json):
        if rank_desks == any((add, remove, resize, move, to_model, to_standardised)):
            raise typer.BadParameter("give a change, such as --add TRADES, or else --rank-desks")
        run = riskgrid.Run(path, store=store)
        found = (
            run.rank_desks(workers=workers, scheduler=scheduler, cluster=cluster)
            if rank_desks
            else run.what_if(
                add=add,
                remove=remove or (),
                resize={id: _quantity(text) for id, text in _pairs(resize).items()},
                move=_pairs(move),
                to_model=to_model or (),
                to_standardised=to_standardised or (),
                reading=settings_of(read),
                workers=workers,
                scheduler=scheduler,
                cluster=cluster,
            )
        )
        _answer(found, table, as_json)


@app.command()
def diff(
    first: RunFolder,
    later: Annotated[str, typer.Argument(metavar="RUN", help="The later run.")],
    table: Table = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: ClusterOf = None,
    store: Within = None,
    as_json: AsJson = False,
) -> None:
    """Split the change in capital between two runs by its causes."""
    with reporting(as_json):
        _answer(
            riskgrid.Run(first, store=store).diff(
                riskgrid.Run(later, store=store),
                workers=workers,
                scheduler=scheduler,
                cluster=cluster,
            ),
            table,
            as_json,
        )


@app.command()
def report(
    path: RunFolder,
    output: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="Ends in .html or .xlsx; or .csv or .parquet, for a file a table."
        ),
    ] = Path("report.html"),
    trades: Annotated[
        bool, typer.Option(help="Reprice the trades, for contributions and the causes of change.")
    ] = True,
    store: Within = None,
    as_json: AsJson = False,
) -> None:
    """Write a report on a stored run."""
    with reporting(as_json):
        run = riskgrid.Run(path, store=store)
        files = [str(file) for file in run.report(output, trades=trades)]
        emit(
            {"files": files, "warnings": staleness_of(run)},
            as_json,
            lambda _: typer.echo(visible("\n".join(files))),
        )


def _answer(found: "riskgrid.Analysis", table: str | None, as_json: bool) -> None:
    facts, tables = found._facts, found.tables
    if table in tables:
        emit_table(tables[table], as_json, facts["warnings"])
    elif table is not None:
        raise typer.BadParameter(f"the tables are {', '.join(tables)}", param_hint="--table")
    elif as_json and any(len(own) > MOST_INDENTED for own in tables.values()):
        emit_long(facts, tables)
    else:
        document = found.summary() if as_json else facts
        emit(document, as_json, partial(analysis_display.show, tables=tables))


def _pairs(given: list[str] | None) -> dict[str, str]:
    if wrong := [pair for pair in given or [] if "=" not in pair]:
        raise typer.BadParameter(f"'{wrong[0]}' needs the form ID=VALUE")
    return dict(pair.split("=", 1) for pair in given or [])


def _quantity(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(f"'{text}' is not a number", param_hint="--resize") from None
