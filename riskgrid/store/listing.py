"""What a store holds."""

import datetime as dt
import json
from contextlib import suppress
from typing import Any

from riskgrid.provenance import sha256
from riskgrid.store.manifest import Damaged, read_manifest
from riskgrid.store.official import Series, stale_dates
from riskgrid.store.place import Place
from riskgrid.store.workspace import run_of
from riskgrid.threads import each


def finished_runs(store: Place) -> list[dict[str, Any]]:
    described = each(lambda name: _describe(store, name), (store / "runs").names())
    stale = _stale_runs(store)
    runs = [run | {"stale": run["run"].rpartition("/")[2] in stale} for run in described if run]
    return sorted(runs, key=lambda run: (run["as_of"], run["created"] or ""))


def _stale_runs(store: Place) -> set[str]:
    """The official ones that came after a day that has since been corrected."""
    found = set()
    for name in (store / "official").names():
        days = Series(store, name).since(dt.date.min)
        if stale := stale_dates(days):
            found |= {day["run"] for day in days if day["date"] >= stale[0]}
    return found


def unfinished_runs(store: Place) -> list[str]:
    """In progress, or left by a client that was killed."""
    work = store / "work"
    started = {*(store / "runs").names(), *(run_of(work / name) for name in work.names())}
    return [name for name in sorted(started) if _checksums(store / "runs" / name) is None]


def _checksums(run: Place) -> dict[str, str] | None:
    with suppress(Damaged):
        return read_manifest(run)
    return None


def _describe(store: Place, name: str) -> dict[str, Any] | None:
    run = store / "runs" / name
    if (checksums := _checksums(run)) is None:
        return None
    found = {"run": str(run), "as_of": name[:10], "official": _official_in(store, name)}
    with suppress(FileNotFoundError):
        if sha256(root := (run / "zarr.json").read()) == checksums.get("zarr.json"):
            own = json.loads(root)["attributes"]
            settings = {key: own["settings"][key] for key in ("as_of", "currency", "rules")}
            return found | settings | {"created": own["created"], "trades": own["trades"]["total"]}
    return found | dict.fromkeys(("currency", "rules", "created", "trades"))


def _official_in(store: Place, name: str) -> list[str]:
    found = []
    for series in (store / "official").names():
        with suppress(FileNotFoundError, ValueError, KeyError):
            day = json.loads((store / "official" / series / f"{name[:10]}.json").read())["day"]
            found += [series] * (day["run"] == name)
    return found
