"""Who signed off an official day, and who reopened it. Each event is a file that never changes."""

import datetime as dt
import uuid
from typing import Any

from riskgrid.store.checked_files import read_record, write_record
from riskgrid.store.official import Series
from riskgrid.store.place import Place

Event = dict[str, Any]  # see docs/store.md
FOLDER, FORMAT_VERSION = "sign-offs", 1


def events(series: Series, date: dt.date | str) -> list[Event]:
    """The oldest first."""
    folder = _folder(series, date)
    return [_read(folder / name) for name in folder.names() if name.endswith(".json")]


def signature(series: Series, date: dt.date | str) -> Event | None:
    """The one that holds now."""
    last = events(series, date)[-1:]
    return last[0] if last and last[0]["action"] == "signed" else None


def record(series: Series, date: dt.date | str, event: Event) -> None:
    name = f"{len(events(series, date)) + 1:04}-{uuid.uuid4().hex[:8]}.json"
    write_record(_folder(series, date) / name, "event", event, FORMAT_VERSION)


def runs_ever_signed(store: Place) -> set[str]:
    return {
        event["run"]
        for name in (store / FOLDER).names()
        for date in (store / FOLDER / name).names()
        for event in events(Series(store, name), date)
    }


def _folder(series: Series, date: dt.date | str) -> Place:
    return series.store / FOLDER / series.name / str(date)


def _read(path: Place) -> Event:
    return read_record(path, "event", FORMAT_VERSION, "restore it from a backup")
