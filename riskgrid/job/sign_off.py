"""Signing off an official day, after which no run replaces it until it is reopened."""

import datetime as dt
import getpass
from collections.abc import Mapping
from typing import Any

from riskgrid.errors import refusal
from riskgrid.store import sign_offs
from riskgrid.store.official import Day, Series, name_of_series
from riskgrid.store.place import Place
from riskgrid.store.sign_offs import Event

SIGNED_FIGURES = ("capital", "adjusted_capital")


def series_in(store: Place, settings: Mapping[str, Any]) -> Series:
    """That of a stored run."""
    return Series(
        store, name_of_series(settings.get("series"), settings["rules"], settings["currency"])
    )


def sign(series: Series, run: Place, bank: Mapping[str, Any], by: str, note: str) -> Event:
    date = _date_of(run)
    _official_day(series, run)  # before the lease, which would make a store of any folder
    run.make_durable()
    with series.changing():
        day = _official_day(series, run)
        if signed := sign_offs.signature(series, date):
            raise refusal(run, f"is signed off already, by {signed['by']}")
        if staleness := series.staleness(day):
            raise refusal(run, f"cannot be signed off, as {staleness}")
        facts = {key: bank.get(key) for key in (*SIGNED_FIGURES, "incomplete")}
        return _recorded(series, run, "signed", by, note, facts)


def reopen(series: Series, run: Place, by: str, reason: str) -> Event:
    _require_signed(series, run)
    if not reason.strip():
        raise refusal("reason", "is empty")
    with series.changing():
        _require_signed(series, run)
        return _recorded(series, run, "reopened", by, reason, {})


def events_of(series: Series, run: Place, date: str, bank: Mapping[str, Any]) -> list[Event]:
    """Return this run's signings and reopenings, and none of its date's other runs."""
    return [
        event
        for event in sign_offs.events(series, date)
        if event["run"] == run.name and (event["action"] != "signed" or _covers(event, bank))
    ]


def require_open(series: Series, run: Place, bank: Mapping[str, Any] | None = None) -> None:
    """Refuse a run of a signed day, unless it is the one that was signed. `bank` has its figures,
    once they are known."""
    signed = sign_offs.signature(series, _date_of(run))
    if signed and (signed["run"] != run.name or (bank and not _covers(signed, bank))):
        message = (
            f"{_date_of(run)} was signed off by {signed['by']}, and this run would replace it. Add"
            f" --trial; or reopen it: riskgrid reopen {signed['run']} --store {series.store}"
            " --by NAME --reason TEXT"
        )
        raise refusal(f"series {series.name}", message)


def _covers(signing: Event, bank: Mapping[str, Any]) -> bool:
    """Tell whether these are the figures that were signed, which a rebuilt run's may not be."""
    return all(signing.get(key) == bank.get(key) for key in SIGNED_FIGURES)


def _official_day(series: Series, run: Place) -> Day:
    if not (day := series.on(_date_of(run))):
        message = "is no official day's run: it is a trial or a copy, or its job needs a series"
        raise refusal(run, message)
    if day["run"] != run.name:
        raise refusal(run, f"is not the official run of {day['date']}; {day['run']} is")
    return day


def _require_signed(series: Series, run: Place) -> None:
    signed = sign_offs.signature(series, _date_of(run))
    if not signed or signed["run"] != run.name:
        raise refusal(run, "is not signed off" + (f"; {signed['run']} is" if signed else ""))


def _date_of(run: Place) -> dt.date:
    try:
        return dt.date.fromisoformat(run.name[:10])
    except ValueError:
        raise refusal(run, "has been renamed, and so is no official day's run") from None


def _recorded(
    series: Series, run: Place, action: str, by: str, note: str, facts: Mapping[str, Any]
) -> Event:
    if not by.strip():
        raise refusal("by", "is empty; give a name")
    now = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
    event = {"action": action, "by": by, "note": note, "at": now, "account": getpass.getuser()}
    event |= {"run": run.name, **facts}
    sign_offs.record(series, _date_of(run), event)
    return event
