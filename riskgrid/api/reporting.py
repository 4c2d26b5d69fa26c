"""Gather all that a report on a stored run shows."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl
import xarray as xr

from riskgrid.api import analyses
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.form import disclosed
from riskgrid.errors import InputError, StoreError
from riskgrid.explain import restated
from riskgrid.explain.difference import Side, difference
from riskgrid.explain.euler import MEASURES
from riskgrid.explain.portfolios import WITHOUT_REPRICING, Portfolios
from riskgrid.report.tables import changes_table
from riskgrid.store.official import Day

TREND = ("capital", "imcc", "ses", "drc")
DAYS_IN_TREND = 260


class Gathered(NamedTuple):
    tables: dict[str, pl.DataFrame]
    warnings: list[str]  # with why any table is left out
    business_lines: dict[str, str]  # by desk


def gather(
    side: Callable[[], Side],
    results: xr.Dataset,
    working: Mapping[str, pl.DataFrame],
    earlier: Sequence[Day],
    reprices: bool,
) -> Gathered:
    """A run's own figures can be shown without its plug-ins."""
    found, past = Gathered({}, [], {}), None
    try:
        if "bank_imcc" in results or "bank_sa_sbm" in results:
            today = side()
            found.warnings.extend(restated.warnings(today))
            portfolios = Portfolios(today, reprices=reprices)
            desks, past = portfolios.inputs.model.desks, portfolios.inputs.model.past
            lines = {name: own.business_line for name, own in desks.items() if own.business_line}
            found.business_lines.update(lines)
            _add_contributions(found.tables, portfolios, today, working, reprices)
    except InputError as error:
        found.warnings.append(f"contributions are left out: {error}")
    if len(days := _trend(results, earlier, past)) > 1:
        found.tables["trend"] = days
    return found


def _add_contributions(
    tables: dict[str, pl.DataFrame],
    portfolios: Portfolios,
    side: Side,
    working: Mapping[str, pl.DataFrame],
    reprices: bool,
) -> None:
    tables |= portfolios.start_background()()
    for key in WITHOUT_REPRICING:
        tables[f"by_{key}"] = analyses.with_remainder(portfolios.by(key), side)
    tables["by_desk_and_class"] = portfolios.by_desk_and_class()
    if (ses := portfolios.ses_by_factor(working)) is not None:
        tables["ses_by_factor"] = ses
    if reprices:
        first, of_trades = ("trade_id", "desk", *MEASURES), portfolios.by_trade_with_classes()
        tables["by_desk_and_factor"] = portfolios.by_desk_and_factor()
        for name, table in {
            "by_trade": of_trades.select(*first, pl.exclude(first)),
            "by_factor": portfolios.by_factor(tables["by_desk_and_factor"]),
        }.items():
            tables[name] = analyses.with_remainder(table, side)
    if portfolios.figures["drc"] and portfolios.figures.get("drc_interval"):
        tables["drc_by_obligor"] = portfolios.by_obligor()


def _trend(results: xr.Dataset, earlier: Sequence[Day], past: pl.DataFrame | None) -> pl.DataFrame:
    """The bank's figures by date. An official day's come before imported ones."""
    as_of = dt.date.fromisoformat(results.attrs["settings"]["as_of"])
    given = [] if past is None else past.filter(pl.col("date") < as_of, desk=BANK).to_dicts()
    days = {own["date"]: (own, "imported") for own in given}
    days |= {dt.date.fromisoformat(own["date"]): (disclosed(own), "official") for own in earlier}
    days[as_of] = (
        results.attrs["figures"][BANK] | disclosed({"owners": results.attrs["official"]}),
        "this run",
    )
    rows = [(date, *map(own.get, TREND), source) for date, (own, source) in sorted(days.items())]
    schema: dict[str, Any] = {
        "date": pl.Date,
        **dict.fromkeys(TREND, pl.Float64),
        "source": pl.String,
    }
    return pl.DataFrame(rows[-DAYS_IN_TREND:], schema, orient="row")


def add_change(
    found: Gathered, day: Day, before: Callable[[], Side], side: Callable[[], Side], reprices: bool
) -> None:
    """Since that official day; by its causes, if the trades may be repriced."""
    try:
        first, last = before(), side()
        table = (
            difference(first, last)[0]
            if reprices
            else changes_table(first.as_stored, last.as_stored)
        )
        found.tables["changes"] = table.with_columns(since=pl.lit(day["date"]))
    except (InputError, StoreError) as error:
        found.warnings.append(f"the change since {day['date']} is left out: {error}")
