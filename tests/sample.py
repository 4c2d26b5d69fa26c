"""A small synthetic market, random trades on it, and job files for them."""

import datetime as dt
from functools import cache

import numpy as np
import polars as pl

AS_OF = dt.date(2024, 1, 31)
ROWS = 300
# Curve: (today's level by point, daily size of a move, is relative, liquidity horizon).
CURVES = {
    "IR/USD": ({"3M": 0.05, "1Y": 0.047, "5Y": 0.04, "30Y": 0.043}, 6e-4, False, 10),
    "IR/EUR": ({"1W": -0.006, "2Y": -0.002, "10Y": 0.011}, 4e-4, False, 10),
    "IR/JPY": ({"5Y": 0.002}, 2e-4, False, 10),
    "IR/PLN": ({"1Y": 0.055, "10Y": 0.05}, 8e-4, False, 20),
    "FX/EURUSD": ({"": 1.08}, 0.006, True, 10),
    "FX/USDJPY": ({"": 147.0}, 0.007, True, 10),
    "FX/USDPLN": ({"": 4.0}, 0.008, True, 20),
    "FXVOL/EURUSD": ({"1M": 0.07, "1Y/95%": 0.086, "1Y/105%": 0.08}, 0.02, True, 40),
    "FXVOL/EURJPY": ({"6M": 0.1}, 0.02, True, 40),
    "CS/ACME": ({"1Y": 0.006, "5Y": 0.011}, 2e-4, False, 40),
    "CS/JUNK": ({"5Y": 0.05}, 9e-4, False, 60),
    "EQ/BIG": ({"": 120.0}, 0.012, True, 10),
    "EQ/SMALL": ({"": 14.0}, 0.025, True, 20),
    "EQVOL/BIG": (
        {"1M/80%": 0.33, "1M": 0.25, "1M/120%": 0.22, "2Y/90%": 0.23, "2Y/110%": 0.2},
        0.03,
        True,
        20,
    ),
    "EQVOL/SMALL": ({"6M": 0.5}, 0.03, True, 60),
    "CM/OIL": ({"0D": 78.0, "6M": 75.0, "3Y": 69.0}, 0.02, True, 20),
    "CM/CORN": ({"0D": 4.5}, 0.015, True, 60),
    "CMVOL/OIL": ({"1M": 0.36, "1Y/90%": 0.32, "1Y/112.5%": 0.3}, 0.03, True, 60),
    "CMVOL/CORN": ({"3M": 0.22}, 0.03, True, 120),
    "IR/USD-TERM": ({"3M": 0.053, "2Y": 0.048, "20Y": 0.045}, 6e-4, False, 10),
    "IR/EUR-TERM": ({"6M": -0.004, "10Y": 0.013}, 4e-4, False, 10),
    "XCCY/EUR": ({"1Y": -0.002, "10Y": -0.001}, 1e-4, False, 10),
    "INF/USD": ({"1Y": 0.028, "10Y": 0.023}, 3e-4, False, 10),
    "INF/EUR-HICP": ({"5Y": 0.019}, 3e-4, False, 10),
    "IRVOL/USD": (
        {"3M/3M": 0.008, "3M/10Y": 0.011, "5Y/1Y": 0.01, "5Y/20Y": 0.008},
        0.02,
        True,
        60,
    ),
    "IRVOL/EUR": ({"1Y": 0.006}, 0.02, True, 60),
    "DIV/BIG": ({"1Y": 0.03, "3Y": 0.025}, 2e-4, False, 20),
    "REPO/BIG": ({"1Y": 0.004}, 1e-4, False, 20),
}
FACTORS = [
    {"factor": "CS/ACME", "currency": "USD", "bucket": "4"},
    {"factor": "CS/JUNK", "currency": "EUR", "bucket": "12"},
    {"factor": "EQ/BIG", "currency": "USD", "bucket": "8"},
    {"factor": "EQ/SMALL", "currency": "EUR", "bucket": "10"},
    {"factor": "CM/OIL", "currency": "USD", "bucket": "2"},
    {"factor": "CM/CORN", "currency": "USD", "bucket": "8"},
    {"factor": "CMVOL/OIL", "reduced": "no"},
    {"factor": "IR/USD/30Y", "reduced": "no"},
]
LIQUID = [{"factor": kind, "modellable": "yes"} for kind in ("IR", "FX", "CS", "EQ", "CM")]
PRICED_IN = {"BIG": "USD", "SMALL": "EUR", "OIL": "USD", "CORN": "USD"}
SPOTS = {
    "BIG": 120,
    "SMALL": 14,
    "OIL": 75,
    "CORN": 4.5,
    "EURUSD": 1.08,
    "EURJPY": 159,
    "USDPLN": 4,
}


def describe(factor):
    """(horizon, is relative, is in the reduced set), for a USD bank."""
    *_, relative, horizon = CURVES["/".join(factor.split("/")[:2])]
    return horizon, relative, not factor.startswith(("CMVOL/OIL", "IR/USD/30Y"))


@cache
def history():
    rng = np.random.default_rng(7)
    columns = {"date": np.busday_offset(AS_OF, np.arange(1 - ROWS, 1))}
    for curve, (points, size, relative, _) in CURVES.items():
        common = rng.standard_t(5, ROWS)
        for point, level in points.items():
            path = np.cumsum(size * (common + 0.3 * rng.standard_normal(ROWS)))
            path -= path[-1]
            columns[f"{curve}/{point}".rstrip("/")] = (
                level * np.exp(path) if relative else level + path
            )
    return pl.DataFrame(columns)


@cache
def fixings():
    """(index, date, value): 400 days of rates and closes, and three years of monthly prices."""
    rng = np.random.default_rng(8)
    rates = [
        (curve, AS_OF - dt.timedelta(back), round(rng.uniform(-0.005, 0.05), 5))
        for curve in ("IR/USD", "IR/EUR", "IR/USD-TERM", "IR/EUR-TERM")
        for back in range(curve.endswith("TERM"), 400)
    ]
    months = pl.date_range(dt.date(2020, 1, 1), dt.date(2023, 10, 1), "1mo", eager=True)
    prices = [
        (c, day, 100 + i / 3) for c in ("INF/USD", "INF/EUR-HICP") for i, day in enumerate(months)
    ]
    closes = [
        (curve, AS_OF - dt.timedelta(back), round(SPOTS[curve[3:]] * rng.uniform(0.9, 1.1), 4))
        for curve in ("FX/EURUSD", "EQ/BIG", "CM/OIL")
        for back in range(400)
    ]
    return rates + prices + closes


def levels(table=None):
    table = history() if table is None else table
    return {column.name: column.to_numpy() for column in table.drop("date")}


def trade(type="equity", **terms):
    defaults = {
        "trade_id": "T1",
        "desk": "Desk",
        "type": type,
        "currency": "USD",
        "quantity": 100.0,
    }
    return defaults | ({"underlying": "BIG"} if type == "equity" else {}) | terms


CLOSED_FORMS = 'american = "bjerksund_stensland", smile = "one_volatility"'  # as the oracle's


def write_job(
    folder,
    trades,
    *,
    past=None,
    factors=FACTORS,
    currency="USD",
    more="",
    as_of=AS_OF,
    fixed=None,
    pricing=CLOSED_FORMS,
):
    """Write a job, with `more` appended to it, and return its path."""
    folder.mkdir(parents=True, exist_ok=True)
    tables = {
        "trades": pl.DataFrame(trades, infer_schema_length=None, strict=False),
        "factors": pl.DataFrame(factors, infer_schema_length=None),
        "history": history() if past is None else past,
        "fixings": pl.DataFrame(
            fixings() if fixed is None else fixed, ["index", "date", "value"], orient="row"
        ),
    }
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")
    files = "".join(f'{name} = "{name}.csv"\n' for name in tables)
    files += f"pricing = {{{pricing}}}\n"
    job = folder / "job.toml"
    job.write_text(f'as_of = {as_of}\ncurrency = "{currency}"\n{files}{more}\n')
    return job


def with_cells(factor, rows, value):
    """The history with these rows of one factor replaced."""
    table = history()
    return table.with_columns(table[factor].clone().scatter(list(rows), value))


def shortfall(pnl):
    """At 97.5%, of 250 scenarios."""
    losses = np.sort(-pnl)[::-1]
    assert len(losses) == 250
    return (losses[:6].sum() + losses[6] / 4) / 6.25


def returns(factor, table=None):
    """Over ten rows; the last 250 are the current window."""
    prices = levels(table)[factor]
    return prices[10:] / prices[:-10] - 1


def bond(type="bond", **terms):
    usual = {"underlying": "ACME", "start": "2020-01-31", "maturity": "2030-01-31", "rate": 0.04}
    return trade(
        type, **usual | {"frequency": "1Y", "day_count": "30/360", "quantity": 1e6} | terms
    )


def changed(**by_name):
    """The reference data, with more cells for the curves of these names."""
    return [row | by_name.get(row["factor"][3:], {}) for row in FACTORS]


def with_settings(job, key, settings):
    """Give one of the job's tables these settings, in TOML."""
    job.write_text(job.read_text().replace(f'"{key}.csv"', f'{{path = "{key}.csv", {settings}}}'))
    return job
