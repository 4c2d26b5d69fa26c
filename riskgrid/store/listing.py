"""What a store holds."""

import datetime as dt
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from riskgrid.errors import refusal
from riskgrid.provenance import sha256
from riskgrid.store.manifest import MANIFEST, Damaged, read_manifest
from riskgrid.store.official import Series, first_stale
from riskgrid.store.place import Place
from riskgrid.store.uses import use_of
from riskgrid.store.workspace import run_of
from riskgrid.threads import each
from riskgrid.wording import listed


def finished_runs(store: Place) -> list[dict[str, Any]]:
    described = each(lambda name: _describe(store, name), (store / "runs").names())
    stale = _stale_runs(store)
    runs = [run | {"stale": run["run"].rpartition("/")[2] in stale} for run in described if run]
    return sorted(
        runs, key=lambda run: (run["as_of"], _newness(store, Place(run["run"]).name, run))
    )


def _stale_runs(store: Place) -> set[str]:
    """Return the official runs that rest on a day that has since been corrected."""
    stale = set()
    for name in (store / "official").names():
        days = Series(store, name).since(dt.date.min)
        stale |= {day["run"] for day, cause in zip(days, first_stale(days), strict=True) if cause}
    return stale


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
    names = []
    for series in (store / "official").names():
        with suppress(FileNotFoundError, ValueError, KeyError, TypeError, RecursionError):
            day = json.loads((store / "official" / series / f"{name[:10]}.json").read())["day"]
            names += [series] * (day["run"] == name)
    return names


def run_named(store: Place, name: str) -> Place:
    """`latest`, a date, or the start of a run's name or of its hash. A date stands for its
    official run, or else for its newest; `latest` for the last date."""
    names = [own for own in (store / "runs").names() if (store / "runs" / own / MANIFEST).exists()]
    if not names:
        raise refusal(name, f"is not the folder of a run, and the store {store} has no runs")
    wanted = max(names)[:10] if name == "latest" else name
    found = [own for own in names if own.startswith(wanted) or own[11:].startswith(wanted)]
    if len(found) > 1 and all(own[:10] == wanted for own in found):
        official = [own for own in found if _official_in(store, own)]
        found = official or [
            max(found, key=lambda run: _newness(store, run, _describe(store, run) or {}))
        ]
    if not (found and name):
        raise refusal(name, f"names no run in {store}; its last are {listed(names[::-1], 3)}")
    if len(found) > 1:
        raise refusal(name, f"names several runs in {store}: {listed(found)}")
    return store / "runs" / found[0]


def _newness(store: Place, run: str, description: Mapping[str, Any]) -> tuple[dt.datetime, str]:
    """Return what orders one date's runs. The manifest breaks ties between whole seconds."""
    return use_of(store, run, description).last, (store / "runs" / run / MANIFEST).stamp()[1]
