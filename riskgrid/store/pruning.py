"""Free what neither an official day nor a running job needs.

Whatever says that a thing is whole is deleted before the thing, so being killed harms nothing.
"""

import datetime as dt
import json
import re
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

from riskgrid.provenance import fingerprint, sha256
from riskgrid.store import leases, uses
from riskgrid.store.manifest import MANIFEST, damage, read_manifest
from riskgrid.store.objects import sweep
from riskgrid.store.official import Series
from riskgrid.store.place import Damaged, Denied, Entry, Place
from riskgrid.store.results import NOTES
from riskgrid.store.sign_offs import runs_ever_signed
from riskgrid.store.workspace import NAME
from riskgrid.threads import each

Record = dict[str, Any]  # a run's attributes
# Only what riskgrid itself has named is ever deleted.
NAMES = {
    "work": r"(\d{4}-\d\d-\d\d|explaining|checking)[-.][\w.]+",
    "runs": r"\d{4}-\d\d-\d\d-[0-9a-f]{16}",
    "history": r"[0-9a-f]{32}[-.][\w.-]+",
    "shards": r"[0-9a-f]{32}[\w.]*",
}
KINDS = tuple(NAMES)
ATTEMPT = r".+\.[0-9a-f]{12}"
NAMES[NOTES] = NAMES["shards"]  # they go with the shards, and count among them
AT_ONCE = 64  # deletions, between two looks for a job that has begun
SAME_JOB = ("as_of", "currency", "rules", "measures", "series")
PIECE = 32  # characters; a history's cubes and their index share them


class Item(NamedTuple):
    kind: str
    name: str
    files: Mapping[str, Entry]  # by their paths from the kind's folder

    @property
    def modified(self) -> float:
        return max(own.modified for own in self.files.values())


def prune(store: Place, older_than: float, dry_run: bool) -> dict[str, Any]:
    """Of those that are unneeded, the ones that were last written over these seconds ago."""
    rival = "another riskgrid prune"
    with nullcontext() if dry_run else leases.exclusive(store, leases.PRUNING, rival):
        running, latest = _running(store), time.time() - older_than
        items = [item for item in _unneeded(store, running) if item.modified <= latest]
        freed = _sizes(store, items)
        if not dry_run:
            items = list(_removed(store, items, running))
            sweep(store)
            for lease in leases.leases_in(store):
                has_work = (store / "work" / lease.name).exists()
                if not (has_work or lease.is_live(time.time(), leases.KEEPING_LAPSE)):
                    lease.file.remove()
    notes = sum(freed[NOTES, item.name] for item in items if item.kind == NOTES)
    counts = Counter(own.kind for own in items)
    return {
        "store": str(store),
        "dry_run": dry_run,
        "freed": {
            kind: {
                "count": counts[kind],
                "bytes": sum(freed[kind, own.name] for own in items if own.kind == kind)
                + notes * (kind == "shards"),
            }
            for kind in KINDS
        },
        "runs": [own.name for own in items if own.kind == "runs"],
        "running": sorted(running),
    }


def _items(store: Place, kind: str) -> list[Item]:
    by_name: dict[str, dict[str, Entry]] = {}
    for path, entry in (store / kind).entries().items():
        by_name.setdefault(path.partition("/")[0], {})[path] = entry
    return [
        Item(kind, name, files)
        for name, files in by_name.items()
        if re.fullmatch(NAMES[kind], name)
    ]


def _running(store: Place) -> set[str]:
    """Return the attempts whose lease is live; and of those without one, any that wrote lately."""
    now, held = time.time(), leases.leases_in(store)
    live = {lease.name for lease in held if lease.is_live(now, leases.KEEPING_LAPSE)}
    recent = {
        item.name
        for item in _items(store, "work")
        if f"{item.name}/{NAME}" in item.files and now - item.modified < leases.KEEPING_LAPSE
    }
    attempts = {name for name in live if re.fullmatch(ATTEMPT, name)}
    return attempts | (recent - {lease.name for lease in held})


def _unneeded(store: Place, running: set[str]) -> Iterator[Item]:
    if running:  # it may come to read any shard, run or history; or finish a dead client's copy
        if store.is_local:
            work = _items(store, "work")  # first, so that a job that begins now is seen running
            spared = running | _running(store)
            yield from (item for item in work if item.name not in spared)
        return
    runs = _items(store, "runs")
    records = dict(each(lambda run: (run.name, _record(store, run.name)), runs))
    unneeded = {*_superseded(store, records)} - _official(store, records) - runs_ever_signed(store)
    unneeded -= {
        run.name
        for run in runs
        if run.name in unneeded and records[run.name] and _has_additions(store, run)
    }
    kept = {name: record for name, record in records.items() if record and name not in unneeded}
    # A run's report compares it with the day before, as that was then.
    unneeded -= {name for record in kept.values() for name in record.get("earlier_runs", [])[-1:]}
    used = _history_in_use(store, kept)
    yield from _items(store, "work")
    yield from (run for run in runs if run.name in unneeded)
    history = (item for item in _items(store, "history") if item.name[:PIECE] not in used)
    yield from sorted(history, key=lambda item: not item.name.endswith(".index"))
    yield from _items(store, NOTES)
    yield from _items(store, "shards")


def _has_additions(store: Place, run: Item) -> bool:
    """Tell whether someone has put a file of theirs, such as a report, in a finished run."""
    listed = {MANIFEST, *read_manifest(store / "runs" / run.name)}
    return any(path.partition("/")[2] not in listed for path in run.files)


def _record(store: Place, name: str) -> Record | None:
    """A run's attributes: none if they cannot be read, and None if it has no manifest."""
    run = store / "runs" / name
    if not (run / MANIFEST).exists():
        return None
    with suppress(Damaged, FileNotFoundError):
        checksums = read_manifest(run)  # a later format ends the pruning
        if sha256(root := (run / "zarr.json").read()) == checksums.get("zarr.json"):
            return json.loads(root)["attributes"]
    return {}


def _superseded(store: Place, records: Mapping[str, Record | None]) -> Iterator[str]:
    """Yield the unfinished runs, and those whose job has since had another result for that date."""
    by_job: dict[str, dict[str, Record]] = {}
    for name, record in records.items():
        if record is None:
            yield name
        elif record:
            by_job.setdefault(_job_of(record), {})[name] = record
    for runs in (runs for runs in by_job.values() if len(runs) > 1):
        used = {name: uses.use_of(store, name, record) for name, record in runs.items()}
        sound = [
            used[name]
            for name, record in runs.items()
            if _can_supersede(store / "runs" / name, record)
        ]
        last = max((use.last for use in sound), default=uses.NEVER)
        last_in_earnest = max((use.last_in_earnest for use in sound), default=uses.NEVER)
        for name, use in used.items():
            is_only_a_trial = use.last_in_earnest == uses.NEVER
            if use.last < last and (is_only_a_trial or use.last_in_earnest < last_in_earnest):
                yield name


def _job_of(record: Record) -> str:
    """Identify a run's job. One given tables from Python is not the job of its file alone."""
    inputs = record["inputs"]
    in_memory = sorted(key for key, table in inputs.items() if table["path"].startswith("<"))
    settings = [record["settings"].get(key) for key in SAME_JOB]
    return fingerprint(inputs["job"]["path"], in_memory, settings)


def _can_supersede(run: Place, record: Record) -> bool:
    return not record.get("failed") and not damage(run, read_manifest(run))


def _official(store: Place, runs: Iterable[str]) -> set[str]:
    """With every run of a date whose day cannot be read."""
    by_date: dict[str, list[str]] = {}
    for name in runs:
        by_date.setdefault(name[:10], []).append(name)
    found: set[str] = set()
    for series in (Series(store, name) for name in (store / "official").names()):
        for date in {name[:10] for name in series.folder.names()} & by_date.keys():
            day = series.on(dt.date.fromisoformat(date))
            found.update([day["run"]] if day else by_date[date])
    return found


def _history_in_use(store: Place, records: Mapping[str, Record]) -> set[str]:
    """Return the pieces that each job file's latest run read, which its next will read too."""

    def newness(name: str) -> tuple[str, dt.datetime]:
        return records[name]["settings"]["as_of"], uses.use_of(store, name, records[name]).last

    in_order = (records[name] for name in sorted(records, key=newness))
    latest = {record["inputs"]["job"]["path"]: record for record in in_order}
    return {piece for record in latest.values() for piece in record.get("history_pieces", ())}


def _sizes(store: Place, items: list[Item]) -> Counter[tuple[str, str]]:
    """By kind and name. On a disk, a file counts when the last of its links goes."""
    sizes: Counter[tuple[str, str]] = Counter()
    objects = (store.path / "objects").glob("*") if store.is_local else ()
    gone = Counter(inode for file in objects if (inode := _links(file)[0]))
    for kind, name, files in items:
        for path, entry in files.items():
            inode, links = _links(store.path / kind / path) if store.is_local else (0, 0)
            gone[inode] += 1
            sizes[kind, name] += entry.size * (gone[inode] >= links)
    return sizes


def _links(file: Path) -> tuple[int, int]:
    with suppress(OSError):
        status = file.stat()
        return status.st_ino, status.st_nlink
    return 0, 0


def _removed(store: Place, items: list[Item], running: set[str]) -> Iterator[Item]:
    def remove(item: Item) -> Item:
        place = store / item.kind / item.name
        if item.kind == "runs":
            (place / MANIFEST).remove()
        place.remove()
        if place.exists():  # S3 answers a bulk delete with success, even if it has refused each key
            raise Denied(f"permission to remove from the store at {place} is denied")
        if item.kind == "runs":
            (store / uses.FOLDER / item.name).remove()
        return item

    for first in range(0, len(items), AT_ONCE):
        # A job waits for our lease, unless this process was stopped for so long that it lapsed.
        if not running and (begun := _running(store)):
            running |= begun
            return
        yield from each(remove, items[first : first + AT_ONCE])
