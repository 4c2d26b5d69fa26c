"""Name a run by all that it rests on, so that only the same job finds it again."""

import datetime as dt
import json
import uuid
from collections.abc import Collection
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.official_days import series_name
from riskgrid.book.products.plugin_reads import Digests, changed, digest_of
from riskgrid.engine.grid import Grid
from riskgrid.engine.plugin_checks import DeskValues, are_same_values, desk_values
from riskgrid.engine.request import Request
from riskgrid.engine.revaluation import Engine
from riskgrid.provenance import fingerprint
from riskgrid.settings.job import Job
from riskgrid.store.manifest import MANIFEST
from riskgrid.store.official import Series
from riskgrid.store.place import Place
from riskgrid.store.workspace import Workspace


def destination_of(inputs: Inputs, key: str, workspace: Workspace, grid: Grid) -> Place:
    """Return the run's folder. `key` is a hash of the job's inputs.

    Only a finished run knows what its plug-ins have read, what values they gave, and which earlier
    days' vectors it lacked. Where any of these has changed since, the name moves on.
    """
    priced_today = cache(partial(_priced_today, inputs, workspace, grid))
    while True:
        run = workspace.store / "runs" / f"{inputs.job.as_of}-{key[:16]}"
        record = _record_of(run)
        lacked = record.get("days_without_vectors", {})
        if (stamps := stamps_of_days(inputs.job, lacked, workspace.store)) != lacked:
            key = fingerprint(key, stamps)
            continue
        if not (inputs.book.catalogue.plugins and record):
            return run
        files, values = record["plugin_files"], record["plugin_values"]
        if not changed(files):
            files_today, values_today = priced_today(tuple(values))
            if {*files_today.values()} <= {*files.values()} and are_same_values(
                values_today, values
            ):
                return run
        key = fingerprint(key, {name: digest_of(name) for name in files})


def stamps_of_days(job: Job, dates: Collection[str], store: Place) -> dict[str, str]:
    """Return, by date, a text that changes once that day's official run is rebuilt or restored."""
    series, stamps = Series(store, series_name(job)), dict.fromkeys(dates, "")
    for date in dates:
        day = series.on(dt.date.fromisoformat(date))
        if day and (manifest := store / "runs" / day["run"] / MANIFEST).exists():
            stamps[date] = manifest.stamp()[1]
    return stamps


def changed_plugin_files(run: Place) -> list[str]:
    """Return the files that a run's plug-ins read, and that have changed since."""
    return changed(_record_of(run).get("plugin_files", {}))


def _record_of(run: Place) -> dict[str, Any]:
    # It may be absent; or damaged, and then it will be rebuilt.
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError, RecursionError):
        attributes = json.loads((run / "zarr.json").read())["attributes"]
        keys = "plugin_files", "plugin_values", "days_without_vectors"
        return {key: dict(attributes[key]) for key in keys}
    return {}


def _priced_today(
    inputs: Inputs, workspace: Workspace, grid: Grid, desks: tuple[str, ...]
) -> tuple[Digests, DeskValues]:
    folder, book = workspace.folder / uuid.uuid4().hex, replace(inputs.book, desks=list(desks))
    has_workers = workspace.exchange.folder is not None  # or else the store is only being read
    with nullcontext(grid) if has_workers else Grid(clock=grid.clock) as venue:
        scratch, size = (
            Workspace(folder, folder, workspace.exchange),
            inputs.job.revaluation.shard_size,
        )
        engine = Engine(venue, scratch, size, isolates_plugins=has_workers)
        revalued = engine.revalue(book, Request(inputs.labelling), "")
        return engine.plugin_files(book.catalogue), venue.result(
            venue.submit(desk_values, revalued)
        )
