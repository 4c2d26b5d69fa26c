"""Which desks are in the model, in which zone, and the bank's multiplier (MAR32)."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.averages import imported, merged, stored
from riskgrid.approaches.backtest import (
    FROM_ENGINE,
    as_counted,
    assess,
    assess_bank,
    copied_pnl,
    on_calendar,
    passes_backtest,
    shortfalls,
    static_caveat,
    worse,
)
from riskgrid.approaches.daily_tables import BANK, PNL, weekdays_left_out
from riskgrid.approaches.desks import Desk
from riskgrid.approaches.owners import DESK
from riskgrid.rules.ima import BacktestRules
from riskgrid.settings.sections import Model
from riskgrid.store.official import Day
from riskgrid.wording import listed

STALE = dt.timedelta(weeks=56)  # 250 trading days fit in this; older rows are not the last year's
NO_MODEL = "the rules allow no internal model on this date"
HOLDS_A_FUND = "it holds a fund that is not looked through"
NO_CLAIM = {"disregarded": pl.lit(None, pl.String), "nmrf_capital": pl.lit(None, pl.Float64)}


@dataclass(frozen=True)
class Standing:
    zone: str | None  # None for a desk that is not a candidate
    outside: str | None  # why it is not in the model
    tests: dict[str, Any] | None = None
    caveats: list[str] = field(default_factory=list)


class Sample(NamedTuple):
    days: pl.DataFrame  # a row a trading day
    due: int  # the days that it should have


class Backtesting(NamedTuple):
    """All that the tests read, beside earlier days."""

    as_of: dt.date
    settings: Model
    rules: BacktestRules
    dates: np.ndarray  # of the history
    desks: Mapping[str, Desk]
    are_listed: bool  # whether the job has a table of desks
    with_pnl: Collection[str]
    table: pl.DataFrame | None  # the bank's own
    gap: str | None = None  # in the rules for a desk that returns to the model
    allows_model: bool = True
    barred_by_funds: Collection[str] = ()  # desks


def trading_days(setup: Backtesting) -> pl.Series:
    """The year that is tested: the history's dates, and any others of the bank's table."""
    last, table = setup.settings.tested_on or setup.as_of, setup.table
    dates = pl.concat([pl.Series(setup.dates), *([] if table is None else [table["date"]])])
    return dates.filter(dates.is_between(last - STALE, last)).unique().sort().tail(setup.rules.days)


def samples(
    setup: Backtesting,
    days: list[Day],
    today: Mapping[str, Mapping[str, float]],
    owners: Iterable[str],
) -> dict[str, Sample]:
    """By owner: the bank's own table, with the engine's figures where it has none.

    The table owes a whole year for the bank, and for every desk once it has any. The engine's
    own figures are owed from their first day.
    """
    table, year, calendar = setup.table, setup.rules.days, trading_days(setup)
    computed = stored([*days, {"date": str(setup.as_of), "owners": today}], PNL)
    # Without real days in a table, a caveat says so, where missing cells would all be exceptions.
    has_actual = table is not None and not table["static"].all()
    computed = computed.with_columns(**NO_CLAIM, static=False, hypothetical_only=not has_actual)
    given = computed.clear() if table is None else imported(table, (*PNL, *NO_CLAIM, "static"))
    real = computed.select("date", "owner", static=True)  # a real day displaces a static one
    given = given.join(real, on=real.columns, how="anti")
    is_priced = pl.when(pl.col("hypothetical").is_not_null())
    given = given.with_columns(is_priced.then(False).alias(FROM_ENGINE))
    computed = computed.with_columns(is_priced.then(True).alias(FROM_ENGINE))
    by_owner, found = merged(given, computed), {}
    for owner in owners:
        rows = by_owner.get(owner, computed.clear()).filter(
            pl.col("date").is_in(calendar.implode())
        )
        is_owed = table is not None and (owner == BANK or has_desks(setup))
        if is_owed or len(rows):
            since = calendar if is_owed else calendar.filter(calendar >= rows["date"][0])
            own = on_calendar(rows, since, year).with_columns(owner=pl.lit(owner))
            found[owner] = Sample(own, year if is_owed else len(own))
    return found


def has_desks(setup: Backtesting) -> bool:
    """Whether the bank's table tests desks, and not the bank alone."""
    table = setup.table
    return table is not None and (table["desk"] != BANK).any()


def candidates(setup: Backtesting) -> list[str]:
    """The desks that the tests decide on."""
    return [name for name in setup.desks if not _barred(setup, name)]


def _barred(setup: Backtesting, name: str) -> str | None:
    desk = setup.desks[name]
    if not setup.allows_model:
        return NO_MODEL
    if desk.scope == "standardised":
        return "it is out of scope"
    if desk.approved == "no":
        return "it is not approved"
    if name in setup.barred_by_funds:
        return HOLDS_A_FUND
    return None if name in setup.with_pnl else "it has CRIF rows, but no P&L"


def of_desks(
    setup: Backtesting, days: list[Day], sample: Mapping[str, Sample]
) -> dict[str, Standing]:
    return {
        name: Standing(None, why)
        if (why := _barred(setup, name))
        else _tested(
            setup,
            name,
            _stood(name, as_counted(desk.zone, setup.rules), days),
            sample.get(DESK + name),
        )
        for name, desk in setup.desks.items()
    }


def _stood(name: str, given: str | None, days: list[Day]) -> str | None:
    """The last official zone, unless the table of desks has given another since."""
    records = (day["owners"].get(DESK + name, {}) for day in reversed(days))
    record = next((own for own in records if own.get("zone")), None)
    if record is None:
        return given
    if "given_zone" not in record:  # it does not say which is the newer
        return worse(record["zone"], given)
    is_news = given and given != record["given_zone"]
    return given if is_news and (given, record["zone"]) != ("amber", "red") else record["zone"]


def _tested(setup: Backtesting, name: str, stood: str | None, sample: Sample | None) -> Standing:
    rules, zone, tests, caveats = setup.rules, stood or "green", None, list[str]()
    if sample:
        tests = assess(sample.days, stood, rules, sample.due)
    if sample and tests and (sample.due == rules.days or not passes_backtest(tests, rules)):
        zone = tests["zone"]
        caveats += shortfalls("a desk", tests, rules)
    elif not setup.desks[name].zone and zone != "red":  # too few days to move it
        caveats.append(f"a desk has under {rules.days} days of backtesting, and no zone given")
    if tests and "returning" in rules.zone_names and setup.gap:
        caveats += [setup.gap] * (tests["zone_name"] == rules.zone_names["returning"])
    zone = "green" if zone == "amber" and not rules.attribution_binds else zone
    outside = "it is in the red zone" if zone == "red" else None
    return Standing(zone, outside, tests and tests | {"zone": zone}, caveats)


def of_bank(setup: Backtesting, sample: Sample | None) -> tuple[dict[str, Any], list[str]]:
    """The bank's backtest with its multiplier, and the caveats about it."""
    rules, caveats = setup.rules, []
    days, due = sample or (stored([], PNL).with_columns(**NO_CLAIM), 0)
    tests = assess_bank(days, rules, due)
    if tests["days"] < rules.days:
        counted = f"; {tests['missing_days']} count as exceptions" * bool(tests["missing_days"])
        caveats.append(f"the bank's backtest has {tests['days']} of its {rules.days} days{counted}")
    caveats += static_caveat("the bank", tests)
    if tests["days"] and setup.table is not None and setup.table["static"].all():
        caveats += ["there is no actual P&L to backtest against"] * ("static_days" not in tests)
    if tests["days"] and setup.table is None:
        caveats.append(
            "there is no actual P&L to backtest against, since the job names no backtest table"
        )
    return tests | {"multiplier": tests["multiplier"] + setup.settings.multiplier_add_on}, caveats


def warnings(setup: Backtesting, standings: Mapping[str, Standing]) -> Iterator[str]:
    if setup.table is None:
        return
    if standings and setup.allows_model and not setup.are_listed:
        yield "the job has no table of desks, so every desk is taken to be approved for the model"
    yield from copied_pnl({name: standing.tests for name, standing in standings.items()})
    calendar = trading_days(setup)
    yield from weekdays_left_out(calendar.filter(calendar <= setup.dates[0].item()))
    if untested := [name for name, own in standings.items() if own.zone and not own.tests]:
        yield f"the backtest has no desk's rows, so these keep their zones: {listed(untested)}"


def tested_days(sample: Mapping[str, Sample]) -> dict[str, pl.DataFrame]:
    """The table of the days that were tested, if any were."""
    return {"backtest": pl.concat(own.days for own in sample.values())} if sample else {}
