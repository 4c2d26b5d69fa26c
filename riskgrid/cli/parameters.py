"""Arguments and options that several commands share."""

import json
from contextlib import suppress
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Any

import typer

JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="The job file, in TOML.")]
RunFolder = Annotated[
    str,
    typer.Argument(
        metavar="RUN", help="Its folder or URL; or latest, a date, or the start of its hash."
    ),
]
Within = Annotated[
    str | None,
    typer.Option(
        metavar="PATH", help="Where to look for such a name.", show_default="./riskgrid-store"
    ),
]
AsJson = Annotated[
    bool,
    typer.Option("--json", help="Print one JSON document on standard output, and nothing else."),
]
AsOf = Annotated[
    str | None,
    typer.Option(
        metavar="DATE",
        help="In place of the job's date; or last-business-day, or last-history-day.",
    ),
]
KeepGoing = Annotated[
    bool,
    typer.Option(
        "--keep-going", help="Leave out trades that cannot be priced, and then exit with status 7."
    ),
]
Store = Annotated[
    str | None,
    typer.Option(
        metavar="PATH",
        help="Where runs are kept: a folder, or in s3://, gs:// or abfs://.",
        show_default="the job's store, or ./riskgrid-store",
    ),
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


Reading = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE",
        help="A setting for the file, such as date_order=dmy or columns.desk=Book.",
    ),
]


def _entries(value: str) -> list[str]:
    """Return the entries of a list as refusals write it, or else the one value."""
    with suppress(ValueError, RecursionError):
        if isinstance(entries := json.loads(value), list):
            return entries
    return [value]


def settings_of(pairs: list[str] | None) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for name, _, value in (pair.partition("=") for pair in pairs or []):
        key = name.strip()
        if key.startswith(("columns.", "total.")):
            setting, _, column = key.partition(".")
            settings.setdefault(setting, {})[column] = value
        elif key in ("missing", "labels", "confirmed", "percent"):
            settings.setdefault(key, []).extend(_entries(value))
        else:
            settings[key] = value
    return settings
