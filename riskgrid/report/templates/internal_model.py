"""MR2 (DIS50), from the run and the official days before it."""

import datetime as dt
from collections.abc import Mapping
from operator import sub
from statistics import fmean
from typing import Any

import numpy as np
import polars as pl

from riskgrid.approaches.averages import Period
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.desks import OFFSETTING_GROUPS
from riskgrid.approaches.form import LAST_DAYS, Cell, Form, combined, disclosed
from riskgrid.errors import InputError
from riskgrid.report.templates.source import Source, adjustment_note, incomplete
from riskgrid.rules.model import RISK_CLASSES

ROWS = {
    "es_all": "Unconstrained expected shortfall",
    "es_interest_rate": "ES: general interest rate risk",
    "es_equity": "ES: equity risk",
    "es_commodity": "ES: commodity risk",
    "es_fx": "ES: foreign exchange risk",
    "es_credit_spread": "ES: credit spread risk",
    "constrained": "Constrained expected shortfall",
    "imcc": "IMCC",
    "ses": "Capital for non-modellable risk factors (SES)",
    "drc": "Default risk capital",
    "surcharge": "Capital surcharge for amber trading desks",
    "modelled": "Capital for green and amber trading desks, with the surcharge",
    "c_u": "Standardised capital of the desks outside the model",
    "difference": "Modelled less standardised capital, for green and amber desks",
    "sa_all_desks": "Standardised capital of all trading desks",
    "capital": "Total capital for market risk",
}
AVERAGED = 10  # the first rows
Days = Mapping[dt.date, Mapping[str, Any]]


def mr2(source: Source) -> pl.DataFrame:
    form = Form({str(row): item for row, item in enumerate(ROWS.values(), 1)}, [*"abcdefg"])
    bank, rules = source.bank, source.attrs["rules"]
    if rules["blocks"] or not rules["total"]["is_capped"]:
        return form.empty(f"{source.summary['rules']} has no such model")
    if bank["imcc"] is None:
        return form.empty(bank["reasons"]["imcc"])
    try:
        inputs = source.side().run.market_inputs
    except InputError as error:
        return form.empty(str(error))
    days, calendar = (
        _days(source, inputs.model.past),
        inputs.history.dates[-rules["es"]["window"] :],
    )
    first_month = source.as_of.replace(month=(source.as_of.month - 1) // 3 * 3 + 1, day=1)
    before = max((day for day in days if day < first_month), default=dt.date.min)
    restated = _restated(days, source.tables.get("restated_days"))
    ended = f"the store has no official day at the end of the quarter before {first_month}"
    for row, key in enumerate(ROWS, 1):
        for last, latest, columns in ((source.as_of, "a", "bcd"), (before, "f", "g")):
            is_missing = last < first_month - dt.timedelta(1) - LAST_DAYS
            cell = ended if is_missing else days[last].get(key)
            lacking = bank["reasons"].get(key if row <= AVERAGED else "capital")
            form.set(row, latest, lacking or f"{last} has no such figure" if cell is None else cell)
            if row <= AVERAGED:
                averaged = restated if last == source.as_of else days
                found = (
                    ended if is_missing else _period(averaged, key, last, calendar, rules["total"])
                )
                for place, column in enumerate(columns):
                    form.set(row, column, found if isinstance(found, str) else found[place])
    tests = bank["backtest"]
    short = f"the backtest has {tests['days']} of its {rules['backtest']['days']} days"
    form.set(
        1, "e", tests["exceptions_99"] if tests["days"] == rules["backtest"]["days"] else short
    )
    if groups := source.summary.get(OFFSETTING_GROUPS):
        for row in (12, 16):
            form.note(row, f"the sum over {len(groups)} offsetting groups, each by this formula")
    form.note(16, *adjustment_note(bank))
    for row in (12, 14, 16):
        form.note(row, *incomplete(bank))
    if bank.get("transfer_add_on") or "bank_multiplier" in (bank["capital_parts"] or {}):
        form.note(16, "after the bank's own multiplier, and any add-on for transfers")
    return form.table()


def _days(source: Source, past: pl.DataFrame | None) -> Days:
    """The bank's figures by date. An official day's come before imported ones."""
    given = [] if past is None else past.filter(desk=BANK).to_dicts()
    days = {own["date"]: own for own in given if own["date"] < source.as_of}
    for day in source.earlier:
        date, known = dt.date.fromisoformat(day["date"]), disclosed(day)
        days[date] = days.get(date, {}) | {k: own for k, own in known.items() if own is not None}
    bank = source.bank
    by_class = {f"es_{name}": own for name, own in bank["imcc_by_class"].items()}
    today = by_class | {"imcc": bank["imcc"]} | disclosed({"owners": source.attrs["official"]})
    parts = bank["capital_parts"] or {}
    amounts = {key: bank.get(key) for key in ("ses", "drc", "capital", "adjusted_capital")}
    days[source.as_of] = parts | today | amounts
    return {date: _derived(own) for date, own in days.items()}


def _restated(days: Days, table: pl.DataFrame | None) -> Days:
    """Return the days as today's averages take them. The quarter before stays as it was filed."""
    rows = [] if table is None else table.filter(owner=BANK).to_dicts()
    return {**days} | {row["date"]: _derived(row) for row in rows}


def _derived(day: Mapping[str, Any]) -> dict[str, Any]:
    def of(function: Any, *keys: str) -> Cell | None:
        amounts = [day.get(key) for key in keys]
        return None if None in amounts else combined(function, *amounts)  # type: ignore[arg-type]

    return {
        **day,
        "capital": day.get(
            "capital" if day.get("adjusted_capital") is None else "adjusted_capital"
        ),
        "constrained": of(lambda *own: sum(own), *(f"es_{name}" for name in RISK_CLASSES)),
        "modelled": of(lambda *own: sum(own), "ima", "surcharge"),
        "difference": of(sub, "ima", "sa_model_desks"),
    }


def _period(
    days: Days, key: str, last: dt.date, calendar: np.ndarray, rules: Mapping[str, Any]
) -> tuple[float, float, float] | str:
    """The mean, high and low up to that day: of weeks for default risk, and else of days."""
    known = {day: own[key] for day, own in sorted(days.items()) if own.get(key) is not None}
    groups: dict[object, list[float]] = {}
    if key == "drc":
        wanted, unit = rules["average_weeks"], "weeks"
        for day, amount in known.items():
            if 0 <= (week := (last - day).days // 7) < wanted:
                groups.setdefault(week, []).append(amount)
    else:
        wanted, unit = rules["average_days"], "days"
        first = Period.first_of(last, calendar[calendar <= np.datetime64(last)], wanted)
        groups = dict(
            [(day, [own]) for day, own in known.items() if first <= day <= last][-wanted:]
        )
    if len(groups) < wanted:
        return f"it has {len(groups)} of its {wanted} {unit}"
    every = [amount for own in groups.values() for amount in own]
    return fmean(map(fmean, groups.values())), max(every), min(every)
