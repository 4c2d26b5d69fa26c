"""The commands that check and run a job."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

import riskgrid
from riskgrid.cli import display, model_display
from riskgrid.cli.outcome import BREACH, TRADES_LEFT_OUT, emit, reporting
from riskgrid.cli.parameters import AsJson, AsOf, JobFile, KeepGoing, Scheduler, Store, Workers
from riskgrid.cli.progress import progress_bar
from riskgrid.clock import tell
from riskgrid.errors import Problem
from riskgrid.wording import breach

app = typer.Typer()


@app.command()
def run(
    job: JobFile,
    store: Store = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    as_of: AsOf = None,
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="Run each trading day from this,")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="up to and including this.")
    ] = None,
    trial: Annotated[
        bool, typer.Option("--trial", help="Do not make it the date's official run.")
    ] = False,
    deadline: Annotated[
        str | None, typer.Option(metavar="WHEN", help="Such as 45m, or 2026-01-05T06:30:00.")
    ] = None,
    keep_going: KeepGoing = False,
    journal: Annotated[str | None, typer.Option(hidden=True)] = None,  # `submit` sets it
) -> None:
    """Compute desk and bank capital. Run again, it resumes or reuses the stored work."""
    if (first or last) and (as_of or trial or keep_going or not (first and last)):
        raise typer.BadParameter(
            "give both --from and --to, and none of --as-of, --trial and --keep-going"
        )
    where: dict[str, Any] = {"store": store, "workers": workers, "scheduler": scheduler}
    with reporting(as_json, timed=True, journal=journal):
        with progress_bar() as progress:
            where |= {"progress": progress, "deadline": deadline}
            if first and last:
                runs = riskgrid.run_dates(job, first, last, **where)
            else:
                runs = [riskgrid.run(job, as_of=as_of, trial=trial, keep_going=keep_going, **where)]
        summaries = [done.summary() for done in runs]
        if first:
            warnings = dict.fromkeys(warning for one in summaries for warning in one["warnings"])
            emit({"runs": summaries, "warnings": list(warnings)}, as_json, model_display.dates)
        else:
            emit(summaries[0], as_json, model_display.run)
        _conclude(summaries)


def _conclude(summaries: list[dict[str, Any]]) -> None:
    for summary in summaries:
        tell("result", f"Stored {summary['run']}", run=summary["run"])
    breaches = [limit for one in summaries for limit in one["limits"] if limit["breached"]]
    for limit in breaches:
        tell("breach", breach(limit), logging.WARNING, **limit)
    failed = [own for one in summaries for own in one.get("failed", ())]
    for own in failed:
        fields = {key: value for key, value in own.items() if key != "message"}
        tell(
            "failed", str(Problem(own["file"], own["message"], own["row"])), logging.ERROR, **fields
        )
    if failed:
        raise typer.Exit(TRADES_LEFT_OUT)
    if breaches:
        raise typer.Exit(BREACH)


@app.command()
def check(
    job: JobFile,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local worker processes.", show_default="none")
    ] = None,
    scheduler: Scheduler = None,
    on_cluster: Annotated[
        bool, typer.Option("--on-cluster", help="Use the job's own [cluster].")
    ] = False,
    store: Annotated[
        str | None,
        typer.Option(
            metavar="PATH",
            help="Room for workers on other machines, which is cleared afterwards.",
            show_default="the job's store, or ./riskgrid-store",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Validate every input and report data quality, computing nothing."""
    where: dict[str, Any] = {"store": store, "workers": workers, "scheduler": scheduler}
    with reporting(as_json):
        emit(riskgrid.check(job, on_cluster=on_cluster, **where), as_json, display.checked)


@app.command()
def static_backtest(
    job: JobFile,
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write the table, as CSV.")
    ] = Path("static-backtest.csv"),
    days: Annotated[int, typer.Option(min=1, metavar="N", help="How many days.")] = 250,
    todays_levels: Annotated[
        bool,
        typer.Option(
            "--todays-levels", help="Apply each day's move to today's market: far quicker."
        ),
    ] = False,
    store: Store = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Backtest today's book through past days, which gives no actual P&L."""
    from riskgrid.cli import static

    where: dict[str, Any] = {"store": store, "workers": workers, "scheduler": scheduler}
    with reporting(as_json, timed=True):
        write = static.writer_for(output)
        with progress_bar() as progress:
            markets: Any = "today" if todays_levels else "past"
            table = riskgrid.static_backtest(
                job, days=days, markets=markets, progress=progress, **where
            )
        write(table)
        emit(static.tested(table, job) | {"file": str(output)}, as_json, model_display.backtest)
        tell("note", f"Wrote {output}; a job takes it as its table backtest")


@app.command()
def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to write the job and its tables.")
    ] = Path("riskgrid-demo"),
    trades: Annotated[int, typer.Option(min=1, help="The size of the book.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same bank.")] = 1,
    store: Store = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Write a synthetic bank as ordinary input files, then run it."""
    from riskgrid.demo.bank import write_bank
    from riskgrid.demo.days import run_with_days
    from riskgrid.report.files import report_outputs

    with reporting(as_json, timed=True):
        tell("note", f"Writing a synthetic bank of {trades:,} trades to {folder}")
        report = folder / "report.html"
        report_outputs(report).require_replaceable([report.name])
        job = write_bank(folder, trades, seed, omits_factors=True, swap_curves=True)
        where: dict[str, Any] = {"store": store, "workers": workers, "scheduler": scheduler}
        with progress_bar() as progress:
            done = run_with_days(job, seed, progress=progress, **where)
            done.report(report)
        emit(done.summary() | {"report": str(report)}, as_json, model_display.run)
        tell("note", "The bank, its market and its earlier days are synthetic")
        tell(
            "note",
            f"To run it again: riskgrid run {job}",
        )
        if not as_json:
            typer.echo(f"Report: {report}")
