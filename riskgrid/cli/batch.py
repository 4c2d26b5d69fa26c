"""The commands for a batch system, a store, and sizing a cluster."""

from pathlib import Path
from typing import Annotated, Any

import typer

import riskgrid
from riskgrid.cli.outcome import emit, reporting
from riskgrid.cli.parameters import AsJson, AsOf, JobFile, KeepGoing, Scheduler, Store, Workers
from riskgrid.cli.terminal import Table, visible
from riskgrid.wording import amount, listed

app = typer.Typer()
PRUNED = {
    "work": "Abandoned work",
    "runs": "Superseded runs",
    "history": "Unused history",
    "shards": "Shards",
}
Listed = Annotated[str, typer.Option(metavar="PATH", help="A folder or s3://BUCKET/PREFIX.")]


@app.command()
def submit(
    job: JobFile,
    store: Store = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Keep this many workers within the one batch job.")
    ] = None,
    as_of: AsOf = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the job script, and queue nothing.")
    ] = False,
    keep_going: KeepGoing = False,
    as_json: AsJson = False,
) -> None:
    """Hand a whole run to the job's batch system, and return."""
    with reporting(as_json):
        found = riskgrid.submit(
            job, store=store, workers=workers, as_of=as_of, dry_run=dry_run, keep_going=keep_going
        )
        emit(found, as_json, lambda own: typer.echo(own["script"] if dry_run else _queued(own)))


def _queued(record: dict[str, Any]) -> str:
    return visible(
        "Queued as {batch} job {batch_job}. To follow it:\n"
        "riskgrid status {submission} --store {store}".format(**record)
    )


@app.command()
def status(
    submission: Annotated[
        str | None, typer.Argument(help="Its name or batch job number.", show_default="the latest")
    ] = None,
    store: Listed = "riskgrid-store",
    as_json: AsJson = False,
) -> None:
    """Report on a submitted run."""
    with reporting(as_json):
        emit(riskgrid.status(submission, store=store), as_json, _show_status)


def _show_status(record: dict[str, Any]) -> None:
    lines = ["{submission} ({batch} job {batch_job}): {state}".format(**record)]
    if record["stage"]:
        lines += [f"Stage: {record['stage']}" + (f", {s:.0%}" if (s := record["share"]) else "")]
    shown = {"Exit status": "exit_status", "Run": "run", "Logs": "logs"}
    lines += [f"{name}: {record[key]}" for name, key in shown.items() if record[key] is not None]
    typer.echo(visible("\n".join([*lines, *record["errors"]])))


@app.command()
def runs(store: Listed = "riskgrid-store", as_json: AsJson = False) -> None:
    """List the runs in a store."""
    with reporting(as_json):
        emit(riskgrid.runs(store), as_json, _show_runs)


def _show_runs(found: dict[str, Any]) -> None:
    table = Table(
        "Date", "Rules", "Currency", "Trades", "Created", "Official in", "Run", text=[1, 5, 6]
    )
    for run in found["runs"]:
        cells = [run["as_of"], run["rules"], run["currency"], amount(run["trades"])]
        cells += [
            run["created"],
            (", ".join(run["official"]) or "-") + " (stale)" * run["stale"],
            run["run"],
        ]
        table.add_row(*(visible(cell or "damaged") for cell in cells))
    table.print()
    for name in found["unfinished"]:
        typer.echo(visible(f"Unfinished: {name}"))


@app.command()
def prune(
    store: Listed = "riskgrid-store",
    older_than: Annotated[
        str, typer.Option(metavar="AGE", help="Spare what is younger than this, such as 7d.")
    ] = "0s",
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would go, and delete nothing.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Delete shards, abandoned work, superseded runs and unused history."""
    with reporting(as_json):
        emit(riskgrid.prune(store, older_than=older_than, dry_run=dry_run), as_json, _show_pruned)


def _show_pruned(found: dict[str, Any]) -> None:
    table = Table("Would free" if found["dry_run"] else "Freed", "Count", "MB")
    for kind, own in found["freed"].items():
        table.add_row(PRUNED[kind], amount(own["count"]), f"{own['bytes'] / 1e6:,.1f}")
    table.print()
    for name in found["runs"]:
        typer.echo(f"Run: {name}")
    if found["running"]:
        typer.echo(visible(f"Shards, runs and history are spared for {listed(found['running'])}"))


@app.command()
def bench(
    job: Annotated[
        Path | None, typer.Argument(metavar="[JOB]", help="Only its cluster and store are used.")
    ] = None,
    output: Annotated[Path, typer.Option(help="A folder for the results.")] = Path(
        "riskgrid-bench"
    ),
    trades: Annotated[
        int | None,
        typer.Option(
            min=1000, help="The size of the base book.", show_default="20,000; to emulate, 80,000"
        ),
    ] = None,
    emulate: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="WORKERS",
            help="Instead, run this many local workers on a pricer that sleeps.",
        ),
    ] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Keep the best of this many.")] = 1,
    store: Store = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Measure strong and weak scaling on a synthetic bank, and project to large clusters."""
    from riskgrid.bench import emulation
    from riskgrid.bench.measure import measure_scaling
    from riskgrid.bench.output import writer_for
    from riskgrid.cli.bench_display import show_emulation, show_scaling

    with reporting(as_json, timed=True):
        if emulate:
            emit(
                {"emulation": emulation.emulate(emulate, trades or 80_000)}, as_json, show_emulation
            )
            return
        write = writer_for(output)
        found = measure_scaling(job, trades or 20_000, repeats, store, workers, scheduler)
        emit(found | {"files": write(found)}, as_json, show_scaling)
