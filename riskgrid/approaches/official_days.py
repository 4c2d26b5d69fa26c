"""Whether a series' official days belong together, and to the book that is being run."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple, Protocol

import polars as pl

from riskgrid.approaches.outcome import Figures
from riskgrid.approaches.owners import DESK, Owners
from riskgrid.book.live import LiveBook
from riskgrid.engine.grid import Grid
from riskgrid.errors import refusal
from riskgrid.settings.job import Job
from riskgrid.store.official import (
    DAYS_READ,
    Day,
    Series,
    corrected_dates,
    links_to,
    mark_of,
    name_of_series,
    stale_dates,
)
from riskgrid.store.place import Place
from riskgrid.wording import listed

MOST = 0.5
# By run, set of desks and measure. A set has no figures if its run's vectors cannot give them.
FromVectors = Mapping[str, Mapping[str, Mapping[str, float]]]


class EarlierRuns(Protocol):
    """The stored runs of a series' official days."""

    def figures(self, wanted: Mapping[str, Owners], latest: str, grid: Grid) -> FromVectors:
        """Work out, by run, the model's figures for each of some sets of its desks. Those that the
        `latest` run worked out are taken from it."""


class Earlier(NamedTuple):
    days: list[Day]  # oldest first
    of_another_book: bool = False  # the last of them, beside today's
    runs: EarlierRuns | None = None
    as_run: Figures | None = None  # in a what-if, the official figures of the run that is varied
    corrected: Mapping[str, str] = {}  # by run, a factor whose levels it read have since changed

    def from_vectors(self, wanted: Mapping[str, Owners], grid: Grid) -> FromVectors:
        """A run that is reopened has its own day last, and keeps the figures that it had."""
        kept: FromVectors = self.days[-1].get("restated", {}) if self.days else {}
        missing = {
            run: unknown
            for run, sets in wanted.items()
            if (unknown := {key: sets[key] for key in sets if key not in kept.get(run, {})})
        }
        worked_out: FromVectors = {}
        if self.runs and missing:
            latest = next(day["run"] for day in reversed(self.days) if "run" in day)
            worked_out = self.runs.figures(missing, latest, grid)
        return {run: {**kept.get(run, {}), **worked_out.get(run, {})} for run in wanted}


def series_name(job: Job) -> str:
    return name_of_series(job.series, job.rules, job.currency)


def series_of(job: Job, store: Place) -> Series | None:
    """A job with none of the tables that lead to capital has no use for earlier days."""
    tables = job.observations, job.obligors, job.desks, job.backtest, job.past, job.previous_trades
    if "capital" not in job.measures or not (job.series or job.model.var or any(tables)):
        return None
    return Series(store, series_name(job))


def earlier_days(job: Job, job_file: str, series: Series) -> list[Day]:
    days = series.before(job.as_of, DAYS_READ)
    for day in days:
        if (day["currency"], day["rules"]) != (job.currency, job.rules):
            message = f"the series {series.name} is in {day['currency']} under {day['rules']}"
            raise refusal(job_file, f"{message}; name another")
    return days


def day_of(
    job: Job, run: str, attributes: Mapping[str, Any], sample: Mapping[str, float], earlier: Earlier
) -> Day:
    """`sample` has some trades, by which a later run knows the same book again."""
    return {
        "date": str(job.as_of),
        "run": run,
        "currency": job.currency,
        "rules": job.rules,
        "owners": attributes["official"],
        "book": attributes["book_sha256"],
        "trades": sample,
        **links_to(earlier.days[-1] if earlier.days else None),
        "is_another_book": earlier.of_another_book,
        "corrected": dict(earlier.corrected),
    }


def replacing(series: Series, old: Day, new: Day, is_same_book: bool) -> list[str]:
    """A notice, if a date's new official run changes anything."""
    notice = f"this run replaces {old['run']} as the official one of the series {series.name}"
    if not is_same_book:
        return [f"{notice}, which looks like another book; give each a series, and run that again"]
    return [notice] * (mark_of(old) != mark_of(new))


def later_days(series: Series, date: dt.date) -> list[str]:
    """A notice, if those after this date rest on other figures than it now has."""
    days = series.since(date)
    if not stale_dates(days[:2]):
        return []
    first, last = days[1]["date"], days[-1]["date"]
    return [
        f"the later days of the series {series.name} are now stale; run them again, with"
        f" --from {first} --to {last}"
    ]


def caveats(job: Job, earlier: Earlier, first_averaged: dt.date, days_tested: int) -> Iterator[str]:
    """About the days that today's averages and backtests read."""
    name, first = series_name(job), str(first_averaged)
    days = [day for day in earlier.days if "run" in day]  # a what-if has today among them too
    if stale := stale_dates(days[-days_tested - 1 :]):
        yield (
            f"the official days of {listed(stale)} are stale, since the day before each has been"
            f" corrected; run the series {name} again from {stale[0]}"
        )
    if corrected := corrected_dates([*earlier.days, {"corrected": dict(earlier.corrected)}]):
        yield (
            f"the official days of {listed(corrected)} are stale, since they read levels of"
            f" {listed(dict.fromkeys(corrected.values()))} that have been corrected; run the series"
            f" {name} again from {min(corrected)}"
        )
    breaks = [
        day["date"] for day in earlier.days if day.get("is_another_book") and day["date"] >= first
    ]
    if breaks := breaks + [str(job.as_of)] * earlier.of_another_book:
        yield (
            f"the series {name} seems to change to another book on {listed(breaks)}; give each"
            " book a series"
        )


def is_same_book(book: LiveBook, desks: Collection[str], day: Day, names_series: bool) -> bool:
    """It has most of that day's trades; or most of its desks, and one of its trades. A job that
    names its series may number its trades anew each day."""
    theirs: dict[str, float] = day.get("trades", {})
    is_theirs = pl.col("trade_id").is_in(pl.Series(list(theirs), dtype=pl.String).implode())
    found = book.ids(is_theirs)["trade_id", "quantity"].rows()
    if theirs and sum(theirs[id] == quantity for id, quantity in found) >= MOST * len(theirs):
        return True
    had = [owner.removeprefix(DESK) for owner in day["owners"] if owner.startswith(DESK)]
    has_desks = sum(desk in desks for desk in had) >= MOST * len(had)
    return has_desks and bool(found or not theirs or names_series)
