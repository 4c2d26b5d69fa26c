"""How a command ends: its output, and its exit status."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import typer

from riskgrid.cli import display
from riskgrid.errors import ClusterError, InputError, RiskgridError, StoreError

if TYPE_CHECKING:
    import polars as pl

EXIT_STATUS = {InputError: 2, ClusterError: 3, StoreError: 4}


def emit(document: dict[str, Any], as_json: bool, show: Callable[[dict[str, Any]], None]) -> None:
    for warning in document.get("warnings", []):
        display.note(f"warning: {warning}")
    if as_json:
        typer.echo(json.dumps(document, indent=1, allow_nan=False))
    else:
        show(document)


def emit_table(table: "pl.DataFrame", as_json: bool, warnings: Iterable[str] = ()) -> None:
    for warning in warnings:
        display.note(f"warning: {warning}")
    typer.echo(table.write_json() if as_json else table.write_csv(), nl=as_json)


@contextmanager
def reporting(as_json: bool) -> Iterator[None]:
    """Turn an error that riskgrid raises on purpose into a message and an exit status."""
    try:
        yield
    except RiskgridError as error:
        problems = error.problems if isinstance(error, InputError) else []
        for line in [str(problem) for problem in problems] or [str(error)]:
            display.note(f"error: {line}")
        if len(problems) > 1:
            display.note(f"{len(problems):,} problems; no result was written")
        if as_json:
            listed = [asdict(problem) for problem in problems]
            typer.echo(json.dumps({"error": str(error), "problems": listed}, indent=1))
        status = next(code for kind, code in EXIT_STATUS.items() if isinstance(error, kind))
        raise typer.Exit(status) from None
