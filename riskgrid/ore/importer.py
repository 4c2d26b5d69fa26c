"""Write a job from a folder of ORE's files."""

import datetime as dt
import re
from pathlib import Path
from typing import Any

import polars as pl

from riskgrid.currencies import CURRENCY
from riskgrid.errors import InputError, Problem, refusal
from riskgrid.ore.legs import Terms
from riskgrid.ore.market import read_fixings, read_market, with_every_day
from riskgrid.ore.trades import read_trade
from riskgrid.ore.xml import Element, NotCarried, read_xml
from riskgrid.wording import listed

MARK = "# `riskgrid import-ore` writes this file and its tables, and will again.\n"
TABLES = ("trades", "history", "factors", "fixings")
LEFT_OUT = "left-out.csv"
FIRST_COLUMNS = ("trade_id", "desk", "type", "currency", "quantity")


def import_ore(
    folder: Path, out: Path, as_of: dt.date, *, leave_out: bool, calendar: str | None = None
) -> dict[str, Any]:
    """If a trade cannot be carried exactly, nothing is written without `leave_out`."""
    portfolio, settings = folder / "portfolio.xml", folder / "simulation.xml"
    trades, refused = _trades(portfolio, as_of)
    simulation = read_xml(settings, "Simulation")
    try:
        if not re.fullmatch(
            CURRENCY, currency := (base := simulation.one("Market/BaseCurrency")).text()
        ):
            base.refuse(f"'{currency}' is not a currency code")
        market = read_market(folder / "scenarios.csv", simulation)
    except NotCarried as error:
        raise InputError([_problem(settings, error)]) from None
    if as_of not in market.history["date"]:
        raise refusal(folder / "scenarios.csv", f"has no row for {as_of}", column="Date")
    history = with_every_day(market.history, calendar) if calendar else market.history
    fixings = read_fixings(folder / "fixings.txt", as_of)
    if refused and not (leave_out and trades):
        hint = Problem(
            str(portfolio),
            f"{len(trades):,} other trades can be carried; --leave-out writes a job of those",
        )
        raise InputError([*(own for _, own in refused), *[hint] * bool(trades)])

    left_out = [
        {"trade_id": id, "row": own.row, "term": own.column, "reason": own.message}
        for id, own in refused
    ]
    tables = dict(zip(TABLES, (_as_table(trades), history, market.factors, fixings), strict=True))
    job = _write(out, as_of, currency, tables, left_out)
    warnings = [f"{own}; it is left out" for _, own in refused]
    if market.passed_over:
        warnings.append(
            f"{folder / 'scenarios.csv'}: these are not imported: {listed(market.passed_over)}"
        )
    if any(own["type"] in ("bond", "floating_note", "cds") for own in trades):
        warnings.append(
            "bonds and default swaps are priced on their currency's curve and CS/ of their"
            " CreditCurveId, not on ORE's reference curves, security spreads and recoveries"
        )
    return {"job": str(job), "trades": len(trades), "left_out": left_out, "warnings": warnings}


def _trades(path: Path, as_of: dt.date) -> tuple[list[Terms], list[tuple[str, Problem]]]:
    trades, refused = [], []
    for trade in read_xml(path, "Portfolio").children:
        id = trade.attributes.get("id", "")
        try:
            if trade.tag != "Trade" or not id:
                trade.refuse("is not a trade with an id")
            trades.append({"trade_id": id} | read_trade(trade, as_of))
        except NotCarried as error:
            refused.append((id, _problem(path, error, f"trade {id}: ")))
    if not (trades or refused):
        raise refusal(path, "has no trades")
    return trades, refused


def _problem(path: Path, error: NotCarried, whose: str = "") -> Problem:
    element: Element = error.args[0]
    return Problem(str(path), whose + error.args[1], element.line, element.tag)


def _as_table(trades: list[Terms]) -> pl.DataFrame:
    names = dict.fromkeys([*FIRST_COLUMNS, *(name for own in trades for name in own)])
    return pl.DataFrame(
        {name: [str(own[name]) if name in own else None for own in trades] for name in names}
    )


def _write(
    out: Path, as_of: dt.date, currency: str, tables: dict[str, pl.DataFrame], left_out: list[dict]
) -> Path:
    job, tables = out / "job.toml", {key: own for key, own in tables.items() if len(own)}
    try:
        if not (job.exists() and job.read_text(errors="replace").startswith(MARK)):
            for name in (job.name, LEFT_OUT, *(f"{key}.csv" for key in TABLES)):
                if (out / name).exists():
                    raise refusal(out / name, "is not from an import; choose another folder")
        out.mkdir(parents=True, exist_ok=True)
        note = f"# {len(left_out):,} trades are not in it: see {LEFT_OUT}.\n" * bool(left_out)
        keys = "".join(f'{key} = "{key}.csv"\n' for key in tables)
        job.write_text(f'{MARK}{note}as_of = {as_of}\ncurrency = "{currency}"\n\n{keys}')
        for key, table in tables.items():
            table.write_csv(out / f"{key}.csv")
        (out / LEFT_OUT).unlink(missing_ok=True)
        if left_out:
            pl.DataFrame(left_out).write_csv(out / LEFT_OUT)
    except OSError as error:
        raise refusal(out, f"cannot be written: {error}") from None
    return job
