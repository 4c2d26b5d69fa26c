"""A small synthetic job that runs as it is. Its market can price every sample trade."""

import io
from pathlib import Path

import numpy as np
import polars as pl

from riskgrid.demo.economy import AS_OF, Economy
from riskgrid.starter.columns import sample
from riskgrid.starter.folder import write_job

ORIGIN = "# The trades and the market here are synthetic: put your own in their place.\n"
DESKS = {
    "Rates": ("swap", "swaption"),
    "Credit": ("bond", "cds"),
    "Equities": ("equity", "equity_option", "equity_future"),
    "FX and Commodities": ("fx_forward", "fx_option", "commodity_future"),
}
OTHER_TERMS = {"cds": {"underlying": "ACME_CDS"}}  # its own curve gives the model the basis
RATES = {"IR/USD": 0.039, "IR/EUR": 0.022}
TENORS = {"1Y": -0.002, "5Y": 0.0, "10Y": 0.003}  # and the slope there
# Today's level, the yearly volatility, and the correlation with the market's mood.
PRICES = {
    "FX/EURUSD": (1.17, 0.08, 0.3),
    "FXVOL/EURUSD/1Y": (0.08, 0.3, -0.6),
    "IRVOL/USD/1Y/10Y": (0.009, 0.3, -0.6),
    "INF/USD/5Y": (0.024, 0.12, 0.4),
    "CS/ACME/5Y": (0.011, 0.3, -0.6),
    "EQ/ACME": (100.0, 0.22, 0.7),
    "EQ/BETA": (50.0, 0.26, 0.7),
    "EQVOL/ACME/1Y": (0.24, 0.3, -0.6),
    "EQVOL/BETA/1Y": (0.28, 0.3, -0.6),
    "CORR/ACME/BETA": (0.5, 0.05, -0.3),
    "CM/OIL/0D": (70.0, 0.3, 0.4),
    "CMVOL/OIL/1Y": (0.32, 0.3, -0.5),
    "XCCY/EUR/5Y": (-0.0015, 0.3, -0.4),
    "REPO/ACME/1Y": (0.003, 0.2, -0.3),
    "REPO/BETA/1Y": (0.004, 0.2, -0.3),
    "CSVOL/ACME/1Y": (0.004, 0.3, -0.6),
    "CS/ACME_CDS/5Y": (0.0105, 0.3, -0.6),
}
FACTORS = """factor,currency,sector,country,size,rating,risk_free,modellable,obligor
EQ/ACME,USD,technology,US,large,A,,yes,
EQ/BETA,USD,industrials,US,large,BBB,,yes,
CS/ACME,,technology,US,,A,,yes,
CS/ACME_CDS,,technology,US,,A,,yes,ACME
CS/TREASURY,,sovereign,US,,AA+,yes,yes,
CM/OIL,USD,liquid_fuel,,,,,yes,
EQVOL/ACME,,,,,,,no,
EQVOL/BETA,,,,,,,no,
"""
OBLIGORS = """obligor,pd,lgd,lgd_correlation,region,sector,region_loading,sector_loading
ACME,0.0015,0.6,0.1,Americas,Technology,0.45,0.25
BETA,0.002,,,Americas,Industry,0.45,0.25
TREASURY,0.0003,0.5,0.1,Americas,Government,0.45,0.25
"""
OTHER_KINDS = ("IR", "IRVOL", "INF", "FX", "FXVOL", "CMVOL", "CORR", "XCCY", "REPO", "CSVOL")


def write_example(folder: Path) -> list[Path]:
    trades = [sample(type, desk) for desk, types in DESKS.items() for type in types]
    trades = [trade | OTHER_TERMS.get(trade["type"], {}) for trade in trades]
    factors = FACTORS + "".join(f"{kind},,,,,,,yes,\n" for kind in OTHER_KINDS)
    fixed = [("EQ/ACME", AS_OF, 100.0), ("INF/USD", AS_OF.replace(month=9, day=1), 324.8)]
    tables = {
        "trades": pl.DataFrame(trades, infer_schema_length=None),
        "history": _history(),
        "factors": pl.read_csv(io.StringIO(factors)),
        "obligors": pl.read_csv(io.StringIO(OBLIGORS)),
        "fixings": pl.DataFrame(fixed, ["index", "date", "value"], orient="row"),
        "desks": pl.DataFrame({"desk": list(DESKS), "scope": "model"}),
    }
    return write_job(folder, tables, AS_OF, origin=ORIGIN, currency="USD", trades='"trades.csv"')


def _history() -> pl.DataFrame:
    economy, levels = Economy(np.random.default_rng(1)), {}
    for curve, rate in RATES.items():
        level, *own = *economy.paths(1, 0.006, 0.3), *economy.paths(len(TENORS), 0.002, 0.0)
        for (tenor, slope), path in zip(TENORS.items(), own, strict=True):
            levels[f"{curve}/{tenor}"] = rate + slope + (level + path) - (level + path)[-1]
    for factor, (today, volatility, beta) in PRICES.items():
        levels[factor] = economy.prices(np.array([today]), volatility, beta, half_life=1.0)[0]
    table = pl.DataFrame({"date": economy.dates} | levels)
    return table.with_columns(pl.col(pl.Float64).round_sig_figs(6))
