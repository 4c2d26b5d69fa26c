"""Whether a series' official days belong together, and to the book that is being run."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from riskgrid.approaches.averages import first_averaged, series_name
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.owners import DESK
from riskgrid.approaches.standing import Standing
from riskgrid.store.official import Day, Series, mark_of, stale_dates
from riskgrid.wording import listed

SAMPLED_TRADES = 32  # by which a later run knows the same book again
MOST = 0.5


def record(
    inputs: Inputs, series: Series, run: str, owners: Mapping[str, Any], earlier: list[Day]
) -> list[str]:
    """Make a run its date's official one, and say what that did to the series."""
    job, date = inputs.job, str(inputs.job.as_of)
    day = {"date": date, "run": run, "currency": job.currency, "rules": job.rules, "owners": owners}
    replaced = series.on(job.as_of)
    series.record(
        day
        | {
            "trades": _sample(inputs),
            "follows": mark_of(earlier[-1]) if earlier else None,
            "is_another_book": follows_another_book(inputs, earlier),
        }
    )
    if not replaced:
        return []
    notice = f"this run replaces {replaced['run']} as the official one of the series {series.name}"
    if not _is_same_book(inputs, replaced):
        return [f"{notice}, which looks like another book; give each a series, and run that again"]
    return [notice] * (mark_of(replaced) != mark_of(day))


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


def doubts(inputs: Inputs, earlier: list[Day]) -> Iterator[str]:
    """About the days that today's averages and backtests read."""
    name, first = series_name(inputs.job), str(first_averaged(inputs))
    days = [day for day in earlier if "run" in day]  # a what-if has today among them too
    if stale := stale_dates(days[-inputs.rules.backtest.days - 1 :]):
        yield (
            f"the official days of {listed(stale)} are stale, since the day before each has been"
            f" corrected; run the series {name} again from {stale[0]}"
        )
    breaks = [day["date"] for day in earlier if day.get("is_another_book") and day["date"] >= first]
    # A what-if has only a part of its book, and keeps what its run found.
    if days == earlier and follows_another_book(inputs, earlier):
        breaks.append(str(inputs.job.as_of))
    if breaks:
        yield (
            f"the series {name} seems to change to another book on {listed(breaks)}; give each"
            " book a series"
        )


def follows_another_book(inputs: Inputs, earlier: list[Day]) -> bool:
    return bool(earlier) and not _is_same_book(inputs, earlier[-1])


def was_in_model(day: Day, desk: str) -> bool | None:
    """None if the day does not know the desk."""
    own = day["owners"].get(DESK + desk, {})
    return own.get("in_model", own["zone"] in ("green", "amber")) if "zone" in own else None


def desks_moved(inputs: Inputs, standings: Mapping[str, Standing], earlier: list[Day]) -> list[str]:
    """Those that have joined or left the model within the days that are averaged. For imported
    days, the zone in the table of desks is all that tells."""
    first, moved = str(first_averaged(inputs)), []
    for name, stands in standings.items():
        known = {was_in_model(day, name) for day in earlier if day["date"] >= first} - {None}
        given = inputs.model.desks[name].zone
        if not known and inputs.model.past is not None and given and stands.zone:
            known = {given != "red"}
        if known - {not stands.outside}:
            moved.append(name)
    return moved


def _sample(inputs: Inputs) -> dict[str, float]:
    """Some trades' quantities."""
    trades = [own["trade_id", "quantity"] for own in inputs.live.values()]
    if not trades:
        return {}
    return dict(
        pl.concat(trades)
        .bottom_k(SAMPLED_TRADES, by=pl.col("trade_id").hash())
        .sort("trade_id")
        .rows()
    )


def _is_same_book(inputs: Inputs, day: Day) -> bool:
    """It has most of that day's trades; or most of its desks, and one of its trades. A job that
    names its series may number its trades anew each day."""
    theirs: dict[str, float] = day.get("trades", {})
    is_theirs = pl.col("trade_id").is_in(pl.Series(list(theirs), dtype=pl.String).implode())
    found = [
        row
        for own in inputs.book.by_type.values()
        for row in own["trade_id", "quantity"].filter(is_theirs).rows()
    ]
    if theirs and sum(theirs[id] == quantity for id, quantity in found) >= MOST * len(theirs):
        return True
    desks = [owner.removeprefix(DESK) for owner in day["owners"] if owner.startswith(DESK)]
    has_desks = sum(desk in inputs.model.desks for desk in desks) >= MOST * len(desks)
    return has_desks and bool(found or not theirs or inputs.job.series)
