"""How a command ends: its output, and its exit status."""

import json
import logging
import re
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import typer

from riskgrid.cli.logs import logging_to_stderr, redacted
from riskgrid.cli.standard_output import ReaderGone
from riskgrid.cli.terminal import visible
from riskgrid.clock import log, tell
from riskgrid.errors import (
    ClusterError,
    DeadlineError,
    InputError,
    OutputError,
    RiskgridError,
    StoreError,
)
from riskgrid.wording import remedies

if TYPE_CHECKING:
    import polars as pl

    import riskgrid

EXIT_STATUS = {InputError: 2, ClusterError: 3, StoreError: 4, DeadlineError: 6, OutputError: 8}
FAULT, BREACH, TRADES_LEFT_OUT, SIGNALLED = 1, 5, 7, 128
SIGNALS = (signal.SIGTERM, signal.SIGINT)
MOST_INDENTED = 10_000  # rows


class Stopped(KeyboardInterrupt):
    """A signal, raised so that every `finally` runs. Its argument is the signal's number."""


def emit(document: dict[str, Any], as_json: bool, show: Callable[[dict[str, Any]], None]) -> None:
    warn(document.get("warnings", []))
    if as_json:
        typer.echo(json.dumps(document, indent=1, allow_nan=False))
    else:
        show(document)


def emit_long(facts: dict[str, Any], tables: Mapping[str, "pl.DataFrame"]) -> None:
    """As one JSON document, a row to a line. Python would take seconds and gigabytes over a row for
    every trade."""
    warn(facts["warnings"])
    typer.echo(json.dumps(facts, indent=1, allow_nan=False).removesuffix("\n}"), nl=False)
    for name, table in tables.items():
        typer.echo(f",\n {json.dumps(name)}: [", nl=False)
        for place, rows in enumerate(table.iter_slices(MOST_INDENTED)):
            lines = rows.write_ndjson().removesuffix("\n").replace("\n", ",\n")
            typer.echo(f"{',' if place else ''}\n{_in_ascii(lines)}", nl=False)
        typer.echo("]", nl=False)
    typer.echo("\n}")


def _in_ascii(document: str) -> str:
    """As Python writes JSON, so that no encoding of the output can spoil it."""
    if document.isascii():
        return document
    return re.sub(r"[^\x00-\x7f]+", lambda found: json.dumps(found[0]).strip('"'), document)


def emit_table(table: "pl.DataFrame", as_json: bool, warnings: Iterable[str] = ()) -> None:
    warn(warnings)
    from riskgrid.report.text import as_csv

    text = table.write_json() if as_json else as_csv(table)
    typer.echo(visible(text) if sys.stdout.isatty() else text, nl=as_json)


def staleness_of(run: "riskgrid.Run") -> list[str]:
    """Return the warning that a stale run needs wherever it is shown, or none."""
    return [staleness] if (staleness := run.summary().get("stale")) else []


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell("warning", warning, logging.WARNING)


@contextmanager
def reporting(as_json: bool, *, timed: bool = False, journal: str | None = None) -> Iterator[None]:
    """Turn each way of ending into a message and an exit status. A `timed` command logs its end."""
    with logging_to_stderr(journal):
        for number in SIGNALS:
            signal.signal(number, _stop)
        status = 0
        try:
            yield
            sys.stdout.flush()  # a full disk may show only now
        except typer.Exit as done:
            status = done.exit_code
        except typer.BadParameter:
            raise
        except ReaderGone:
            status = SIGNALLED + signal.SIGPIPE
        except RiskgridError as error:
            _report(error, as_json)
            status = next(code for kind, code in EXIT_STATUS.items() if isinstance(error, kind))
        except MemoryError:
            _report(ClusterError("this process has run out of memory; give it more"), as_json)
            status = EXIT_STATUS[ClusterError]
        except Stopped as stop:
            name = signal.Signals(stop.args[0]).name
            _report(RiskgridError(f"stopped by {name}; the same command resumes"), as_json)
            status = SIGNALLED + stop.args[0]
        except Exception as error:
            log.exception("a fault in riskgrid itself", extra={"event": "fault"})
            _report(RiskgridError(repr(error)), as_json)
            status = FAULT
        if timed:
            tell("finished", f"Exit status {status}", exit_status=status)
    if status:
        raise typer.Exit(status)


def _stop(number: int, frame: object) -> None:
    for each in SIGNALS:  # a second signal must not cut the cleaning up short
        signal.signal(each, lambda *_: None)
    raise Stopped(number)


def _report(error: RiskgridError, as_json: bool) -> None:
    problems = error.problems if isinstance(error, InputError) else []
    for problem in problems:
        place = {"file": problem.file, "row": problem.row, "column": problem.column}
        tell("error", str(problem), logging.ERROR, **place)
    for remedy in remedies(own.message for own in problems):
        tell("note", remedy)
    if len(problems) != 1:
        counted = f"{len(problems):,} problems; no result was written"
        tell("error", counted if problems else str(error), logging.ERROR)
    if as_json:
        document = {"error": str(error), "problems": [asdict(problem) for problem in problems]}
        with suppress(OutputError):  # the status and the log tell of the first error
            typer.echo(redacted(json.dumps(document, indent=1)))
