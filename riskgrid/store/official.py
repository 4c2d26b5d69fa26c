"""Each date's official run in a series, with the figures that later dates average."""

import datetime as dt
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from riskgrid.provenance import fingerprint
from riskgrid.store import leases
from riskgrid.store.checked_files import read_checked, read_record, write_checked, write_record
from riskgrid.store.place import Damaged, Place
from riskgrid.threads import each

Day = dict[str, Any]  # see docs/store.md
FORMAT_VERSION = 1  # of a day, which later formats of a run have left as it was
DIGESTS = "digests"  # a folder, with a file for each official run
DAYS_READ = 520  # a year of backtesting, tested up to a year ago
SEARCHED_WINDOWS = "searched_windows"  # a key of the bank: the first days, by measure
# Keys of an owner that change later capital only if its figures change too.
DERIVED = {
    "given_zone",
    "in_model",
    "disclosed",
    "business_line",
    "legal_entity",
    "offsetting_group",
    SEARCHED_WINDOWS,
}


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

    def since(self, date: dt.date, count: int | None = None) -> list[Day]:
        """The first days from this one on. A damaged one is left to the run that needs it."""
        names = [n for n in self.folder.names() if n.endswith(".json") and n >= date.isoformat()]
        return [*filter(None, each(lambda name: _if_intact(self.folder / name), names[:count]))]

    def on(self, date: dt.date) -> Day | None:
        return _if_intact(self.folder / f"{date}.json")

    def changing(self, check: Callable[[], None] = lambda: None) -> AbstractContextManager[None]:
        """Keep others from replacing, signing or reopening any of its days meanwhile."""
        rival = "a run or a sign-off in this series"
        return leases.exclusive(self.store, f"series-{self.name}", rival, check)

    def staleness(self, day: Day) -> str | None:
        """Say why a day's figures are out of date, if they are. It need not be the official one."""
        names = [n for n in self.folder.names() if n.endswith(".json") and n < day["date"]]
        names = names[-DAYS_READ:]
        earlier = list(each(lambda name: _if_intact(self.folder / name), names))
        if damaged := [name[:10] for name, read in zip(names, earlier, strict=True) if not read]:
            return (
                f"the day {day['date']} may be stale: the record of {damaged[0]} is damaged; run"
                f" the series {self.name} again with --from {damaged[0]} --to {day['date']}"
            )
        later = self.since(dt.date.fromisoformat(day["date"]) + dt.timedelta(1), DAYS_READ)
        days = [*filter(None, earlier), day, *later]
        if not (first := first_stale(days)[len(earlier)]):
            return None
        cause = f"a day before {first} has been corrected or filled in since"
        if column := corrected_dates(days).get(first):
            cause = f"{first} read a level of {column} that has been corrected since"
        return (
            f"the day {day['date']} is stale: {cause}; run the series {self.name} again with"
            f" --from {first} --to {day['date']}"
        )

    def record(self, day: Day, digests: bytes) -> None:
        """A later run of the same date, such as a correction, takes its place. Its `digests` of the
        history outlive the run, as the day does."""
        replaced = self.on(dt.date.fromisoformat(day["date"]))
        write_checked(self.folder / DIGESTS / day["run"], digests)
        write_record(self.folder / f"{day['date']}.json", "day", day, FORMAT_VERSION)
        if replaced and replaced["run"] != day["run"]:
            (self.folder / DIGESTS / replaced["run"]).remove()

    def digests(self, run: str) -> bytes | None:
        """None if they are damaged, or if an earlier release recorded the day."""
        return read_checked(self.folder / DIGESTS / run)


def name_of_series(given: str | None, rules: str, currency: str) -> str:
    return given or f"{rules}-{currency}"


def mark_of(day: Day) -> list[str]:
    """Its date, and a hash of its figures."""
    figures = {
        owner: {key: own[key] for key in own.keys() - DERIVED}
        for owner, own in day["owners"].items()
    }
    return [day["date"], fingerprint(figures)]


def links_to(before: Day | None) -> Day:
    """Return the keys by which a day knows that those before it are as it read them.

    `follows` covers the figures of the day before. `lineage` also covers its book, from which the
    day's P&L comes, and each day that it read in turn.
    """
    if before is None:
        return {"follows": None}
    mark = mark_of(before)
    return {
        "follows": mark,
        "lineage": fingerprint(mark, before.get("book"), before.get("lineage")),
    }


def stale_dates(days: Sequence[Day]) -> list[str]:
    """Of the days whose predecessor has been corrected, or filled in, since they were run."""

    def is_stale(before: Day, day: Day) -> bool:
        if "follows" not in day:  # from before days said so, and thus older than one that does
            return "follows" in before
        is_deleted = day["follows"] and day["follows"][0] > before["date"]
        links = links_to(before)
        return not is_deleted and any(day[key] != links[key] for key in links.keys() & day.keys())

    return [day["date"] for before, day in pairwise(days) if is_stale(before, day)]


def corrected_dates(days: Sequence[Day]) -> dict[str, str]:
    """Return, by date, a column of the history in which a later day found that this one had read
    a level that has been corrected."""
    columns: dict[str, str] = {}
    for day in reversed(days):
        if day.get("run") not in columns:  # or else its own history has been superseded
            columns = day.get("corrected", {}) | columns
    return {day["date"]: columns[day["run"]] for day in days if day.get("run") in columns}


def first_stale(days: Sequence[Day]) -> list[str | None]:
    """For each day, return the first stale date among itself and the days that it read."""
    stale = {*stale_dates(days), *corrected_dates(days)}
    places = [place for place, day in enumerate(days) if day["date"] in stale]
    return [
        next((days[first]["date"] for first in places if 0 <= place - first < DAYS_READ), None)
        for place in range(len(days))
    ]


def _if_intact(path: Place) -> Day | None:
    with suppress(Damaged):
        return _read(path)
    return None


def _read(path: Place) -> Day:
    return read_record(path, "day", FORMAT_VERSION, "run that date again to repair it")
