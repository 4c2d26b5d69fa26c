"""Small files in ORE's formats."""

import datetime as dt
from pathlib import Path

import numpy as np
import polars as pl

from riskgrid.job.load import load_inputs
from riskgrid.ore.importer import import_ore
from tests.pricing import portfolio

AS_OF = dt.date(2024, 1, 31)
FACTORS = {"DiscountCurve/EUR": (0.97, 0.86), "IndexCurve/EUR-EURIBOR-6M": (0.965, 0.84)}
MORE_FACTORS = {
    "DiscountCurve/USD": (0.95, 0.8),
    "IndexCurve/USD-SOFR": (0.948, 0.79),
    "IndexCurve/EUR-ESTER": (0.968, 0.85),
    "FXSpot/EURUSD": (1.1,),
}


def tags(**children):
    """Write nested dictionaries as XML. A list repeats its tag, and a tuple starts with a date."""
    text = ""
    for tag, contents in children.items():
        for content in contents if isinstance(contents, list) else [contents]:
            if isinstance(content, tuple):
                text += f'<{tag} startDate="{content[0]}">{content[1]}</{tag}>\n'
            else:
                text += (
                    f"<{tag}>{tags(**content) if isinstance(content, dict) else content}</{tag}>\n"
                )
    return text


def leg(payer, tenor, day_count, rules=None, **data):
    dates = {
        "StartDate": "2024-03-07",
        "EndDate": "2033-05-20",
        "Tenor": tenor,
        "Calendar": "TARGET",
        "Convention": "MF",
    }
    return {
        "LegType": next(iter(data)).removesuffix("LegData"),
        "Payer": payer,
        "Currency": "EUR",
        "DayCounter": day_count,
        "PaymentConvention": "F",
        "Notionals": {"Notional": 1e6},
        "ScheduleData": {"Rules": dates | (rules or {})},
    } | data


def fixed_leg(rules=None, rates=(0.02, 0.02, 0.035), day_count="30/360", **more):
    return leg("true", "1Y", day_count, rules, FixedLegData={"Rates": {"Rate": [*rates]}}) | more


def floating_leg(rules=None, **data):
    floats = {"Index": "EUR-EURIBOR-6M", "Spreads": {"Spread": 0.001}} | data
    return leg("false", "6M", "A360", rules, FloatingLegData=floats)


def of_legs(*legs, **fields):
    """Return a swap, with `fields` as its additional fields."""
    envelope = {"CounterParty": "C", "AdditionalFields": fields}
    return {"TradeType": "Swap", "Envelope": envelope, "SwapData": {"LegData": [*legs]}}


def swap(rules=None, **data):
    return of_legs(floating_leg(rules, **data), fixed_leg(rules))


def write_files(folder, *, factors=None, market=None, fixings="", conventions=None, **trades):
    folder.mkdir(exist_ok=True)
    body = "".join(f'<Trade id="{id}">{tags(**trade)}</Trade>' for id, trade in trades.items())
    (folder / "portfolio.xml").write_text(f"<Portfolio>{body}</Portfolio>")
    curves = {"Configuration": {"Tenors": "1Y, 5Y", "Interpolation": "LogLinear"}}
    settings = {"BaseCurrency": "EUR", "YieldCurves": curves} | (market or {})
    (folder / "simulation.xml").write_text(tags(Simulation={"Market": settings}))
    days = pl.Series(np.busday_offset(AS_OF, np.arange(-299, 1))).dt.strftime("%d/%m/%Y")
    levels = {
        f"{key}/{place}": level
        for key, points in (FACTORS | (factors or {})).items()
        for place, level in enumerate(points)
    }
    pl.DataFrame({"Date": days, "Scenario": 1, **levels}).write_csv(folder / "scenarios.csv")
    (folder / "fixings.txt").write_text(f"20240130 EUR-EURIBOR-6M 0.039\n{fixings}")
    if conventions:
        (folder / "conventions.xml").write_text(tags(Conventions=conventions))
    return folder


def imported(folder, **files):
    """Import beside one plain swap, so that a job is written whatever is left out."""
    write_files(folder, **files, plain=swap({"EndDate": "2027-03-07"}))
    return import_ore(folder, folder / "job", AS_OF, leave_out=True)


def values(summary):
    inputs = load_inputs(Path(summary["job"]))
    return dict(zip(inputs.book.booked().whole()["trade_id"], portfolio(inputs).pv, strict=True))


def table(summary, name="trades"):
    return pl.read_csv(Path(summary["job"]).with_name(f"{name}.csv"), infer_schema=False)


def row(summary, id):
    return table(summary).row(by_predicate=pl.col("trade_id") == id, named=True)


def left_out(summary):
    return {trade["trade_id"]: trade["term"] for trade in summary["left_out"]}
