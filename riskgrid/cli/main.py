"""The command `riskgrid`."""

import gc
import os
import sys
from typing import Annotated

import typer

from riskgrid.cli import batch, explaining, importing, running, starting, stored, tables
from riskgrid.cli.outcome import EXIT_STATUS, SIGNALLED
from riskgrid.cli.standard_output import guarded_output
from riskgrid.errors import OutputError

app = typer.Typer(
    help="Market-risk capital under the Basel rules, by full revaluation on a Dask cluster.",
    epilog="Start with 'riskgrid init DIR', or 'riskgrid demo'. Exit status: 0 done, 2 bad input or"
    " usage, 3 the cluster failed, 4 the store failed, 5 a limit is breached, 6 the deadline"
    " passed, 7 trades were left out, 8 the output cannot be written.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # or each flag would be shown as taking a <bool>
    pretty_exceptions_enable=False,
)
for commands in (starting, running, stored, explaining, tables, importing, batch):
    app.add_typer(commands.app)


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


def main() -> None:
    # Its products of matrices are made on one thread; the others would spin while Python imports.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(500_000)  # imports make many objects, and a run few cycles
    try:
        with guarded_output():
            app(prog_name="riskgrid")
    except OutputError as error:  # outside any command, as for --help
        typer.echo(f"error: {error}", err=True)
        sys.exit(EXIT_STATUS[OutputError])
    except SystemExit as ending:
        if isinstance(ending.code, int) and ending.code > SIGNALLED:
            os._exit(ending.code)  # Python would wait for any kernel that is still at work
        raise
    finally:
        gc.freeze()  # or Python would search all its modules for garbage on the way out
