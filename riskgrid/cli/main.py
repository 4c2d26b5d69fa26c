"""The commands."""

from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Any

import typer

import riskgrid
from riskgrid.cli import display, model_display
from riskgrid.cli.outcome import emit, emit_table, reporting

app = typer.Typer(
    help="Market-risk capital under the Basel rules, by full revaluation on a Dask cluster.",
    epilog="Start with 'riskgrid demo'. Exit status: 0 done, 2 bad input or usage, "
    "3 the cluster failed, 4 the store is damaged or cannot be written.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="The job file, in TOML.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a stored run.")]
AsJson = Annotated[
    bool,
    typer.Option("--json", help="Print one JSON document on standard output, and nothing else."),
]
Store = Annotated[
    Path | None,
    typer.Option(help="Where runs are kept.", show_default="the job's store, or ./riskgrid-store"),
]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Local worker processes.", show_default="one a core")
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Join this Dask scheduler; its workers must see the store."
    ),
]


class Step(StrEnum):
    sensitivities = auto()
    weighted = auto()
    buckets = auto()
    obligors = auto()
    default_buckets = auto()
    classes = auto()
    totals = auto()


MODEL_STEPS = ("eligibility", "stress_losses", "default_exposures")
RunStep = StrEnum("RunStep", [*Step.__members__, *MODEL_STEPS])  # type: ignore[misc]
Working = Annotated[Step | None, typer.Option(help="Print this step of the working, as CSV.")]
RunWorking = Annotated[RunStep | None, typer.Option(help="Print this step of the working, as CSV.")]


def print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"riskgrid {version('riskgrid')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=print_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    job: JobFile,
    store: Store = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="In place of the job's date.")
    ] = None,
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="Run each trading day from this,")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="up to and including this.")
    ] = None,
    trial: Annotated[
        bool, typer.Option("--trial", help="Do not make it the date's official run.")
    ] = False,
) -> None:
    """Compute desk and bank capital. Run again, it resumes or reuses the stored work."""
    if (first or last) and (as_of or trial or not (first and last)):
        raise typer.BadParameter("give both --from and --to, and neither --as-of nor --trial")
    with reporting(as_json):
        with display.progress_bar() as progress:
            where: dict[str, Any] = {
                "store": store,
                "workers": workers,
                "scheduler": scheduler,
                "progress": progress,
            }
            if first and last:
                runs = riskgrid.run_dates(job, first, last, **where)
            else:
                runs = [riskgrid.run(job, as_of=as_of, trial=trial, **where)]
        summaries = [done.summary() for done in runs]
        if first:
            warnings = dict.fromkeys(warning for one in summaries for warning in one["warnings"])
            emit({"runs": summaries, "warnings": list(warnings)}, as_json, model_display.dates)
        else:
            emit(summaries[0], as_json, model_display.run)


@app.command()
def backtest(
    file: Annotated[Path, typer.Argument(metavar="PNL", help="VaR and P&L, by date and desk.")],
    desks: Annotated[
        Path | None, typer.Option(help="A table of desks, with the zone that each stood in.")
    ] = None,
    rules: Annotated[str, typer.Option(help="basel-2019 or basel-2013.")] = "basel-2019",
    as_json: AsJson = False,
) -> None:
    """Backtest each desk, and test its P&L attribution, on the latest 250 days."""
    with reporting(as_json):
        emit(riskgrid.backtest(file, desks=desks, rules=rules), as_json, model_display.backtest)


@app.command()
def check(job: JobFile, as_json: AsJson = False) -> None:
    """Validate every input and report data quality, computing nothing."""
    with reporting(as_json):
        emit(riskgrid.check(job), as_json, display.checked)


@app.command()
def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to write the job and its tables.")
    ] = Path("riskgrid-demo"),
    trades: Annotated[int, typer.Option(min=1, help="The size of the book.")] = 20_000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same bank.")] = 1,
    store: Store = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Write a synthetic bank as ordinary input files, then run it."""
    from riskgrid.demo.bank import write_bank

    with reporting(as_json):
        display.note(f"Writing a synthetic bank of {trades:,} trades to {folder}")
        job = write_bank(folder, trades, seed)
    run(job, store, workers, scheduler, as_json)
    display.note(f"The bank and its market are synthetic. To run it again: riskgrid run {job}")


@app.command()
def sa(
    file: Annotated[
        Path, typer.Argument(metavar="CRIF", help="Sensitivities; Portfolio ID is the desk.")
    ],
    as_of: Annotated[str, typer.Option(metavar="DATE", help="The date, as YYYY-MM-DD.")],
    currency: Annotated[str, typer.Option(metavar="CCY", help="The reporting currency.")],
    fx: Annotated[
        list[str] | None,
        typer.Option(metavar="PAIR=RATE", help="An exchange rate; may be repeated."),
    ] = None,
    overlay: Annotated[
        Path | None, typer.Option(help="A TOML file of changes to the rules.")
    ] = None,
    reduced_weights: Annotated[
        bool, typer.Option(help="For the specified currencies and pairs.")
    ] = True,
    covered_bonds: Annotated[
        bool, typer.Option(help="The lower weight for those rated AA- or better.")
    ] = True,
    zero_weight_sovereigns: Annotated[
        bool, typer.Option(help="No default risk for sovereigns.")
    ] = False,
    fx_curvature_divisor: Annotated[
        bool, typer.Option(help="Divide FX_CURV rows marked CROSS by 1.5.")
    ] = False,
    table: Working = None,
    as_json: AsJson = False,
) -> None:
    """Compute standardised capital from a CRIF file."""
    with reporting(as_json):
        found = riskgrid.standardised(
            file,
            as_of=as_of,
            currency=currency,
            fx=dict(map(_rate, fx or [])),
            overlay=overlay,
            reduced_weights=reduced_weights,
            covered_bonds=covered_bonds,
            zero_weight_sovereigns=zero_weight_sovereigns,
            fx_curvature_divisor=fx_curvature_divisor,
        )
        if table:
            emit_table(found.tables[table.value], as_json, found.summary()["warnings"])
        else:
            emit(found.summary(), as_json, display.standardised)


def _rate(text: str) -> tuple[str, float]:
    pair, _, rate = text.partition("=")
    try:
        return pair, float(rate)
    except ValueError:
        raise typer.BadParameter(
            f"'{text}' is not such as EURUSD=1.08", param_hint="--fx"
        ) from None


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


def main() -> None:
    app(prog_name="riskgrid")
