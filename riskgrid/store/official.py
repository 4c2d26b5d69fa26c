"""Each date's official run in a series, with the figures that later dates average."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from riskgrid.errors import StoreError
from riskgrid.provenance import fingerprint
from riskgrid.store.checked_files import read_record, write_record
from riskgrid.store.place import Place
from riskgrid.threads import each

Day = dict[str, Any]  # see docs/store.md
FORMAT_VERSION = 1  # of a day, which later formats of a run have left as it was
DERIVED = {"given_zone", "in_model", "disclosed"}  # no later capital rests on them


@dataclass(frozen=True)
class Series:
    store: Place
    name: str

    @property
    def folder(self) -> Place:
        return self.store / "official" / self.name

    def before(self, date: dt.date, count: int) -> list[Day]:
        """The latest `count` days before this one, oldest first."""
        names = [n for n in self.folder.names() if n.endswith(".json") and n < date.isoformat()]
        return list(each(lambda name: _read(self.folder / name), names[-count:]))

    def since(self, date: dt.date) -> list[Day]:
        """This day and those after it. A damaged one is left to the run that needs it."""
        names = [n for n in self.folder.names() if n.endswith(".json") and n >= date.isoformat()]
        return [day for day in each(lambda name: _if_intact(self.folder / name), names) if day]

    def on(self, date: dt.date) -> Day | None:
        return _if_intact(self.folder / f"{date}.json")

    def record(self, day: Day) -> None:
        """A later run of the same date, such as a correction, takes its place."""
        write_record(self.folder / f"{day['date']}.json", "day", day, FORMAT_VERSION)


def name_of_series(given: str | None, rules: str, currency: str) -> str:
    return given or f"{rules}-{currency}"


def mark_of(day: Day) -> list[str]:
    """Its date, and a hash of its figures."""
    figures = {
        owner: {key: own[key] for key in own.keys() - DERIVED}
        for owner, own in day["owners"].items()
    }
    return [day["date"], fingerprint(figures)]


def stale_dates(days: Sequence[Day]) -> list[str]:
    """Of the days whose predecessor has been corrected, or filled in, since they were run."""

    def is_stale(before: Day, day: Day) -> bool:
        if "follows" not in day:  # from before days said so, and thus older than one that does
            return "follows" in before
        is_deleted = day["follows"] and day["follows"][0] > before["date"]
        return not is_deleted and day["follows"] != mark_of(before)

    return [day["date"] for before, day in pairwise(days) if is_stale(before, day)]


def _if_intact(path: Place) -> Day | None:
    with suppress(StoreError):
        return _read(path)
    return None


def _read(path: Place) -> Day:
    return read_record(path, "day", FORMAT_VERSION, "run that date again to repair it")
