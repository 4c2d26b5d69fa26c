"""A flat market of shares, indices and issuers, for figures that can be worked by hand."""

import datetime as dt

import numpy as np
import polars as pl
from scipy.stats import norm

import riskgrid
from tests import sample
from tests.sample import AS_OF

RATE, SPREAD, VOLATILITY, SPOT = 0.04, 0.02, 0.3, 100.0
SHARES = ("A", "B", "C")
LGD = 0.6


def after(days):
    return str(AS_OF + dt.timedelta(days))


def discount(days, spread=0.0):
    return np.exp(-(RATE + spread) * days / 365)


def black_scholes(spot, days, strike=SPOT, call_put="put"):
    sign, deviation = (1 if call_put == "call" else -1), VOLATILITY * np.sqrt(days / 365)
    paid = strike * discount(days)
    d1 = np.log(np.maximum(spot, 1e-12) / paid) / deviation + deviation / 2
    return sign * (spot * norm.cdf(sign * d1) - paid * norm.cdf(sign * (d1 - deviation)))


def shares(name="A", **terms):
    return sample.trade(underlying=name, **{"quantity": 1e4} | terms)


def option(name="A", days=365, type="equity_option", **terms):
    usual = {"maturity": after(days), "strike": SPOT, "call_put": "put", "quantity": 1e4}
    return sample.trade(type, underlying=name, **usual | terms)


def bond(name="BANK", **terms):
    return sample.bond(underlying=name, **terms)


def note(names="A;B", **terms):
    """In 366 days it pays the worst price over 100, or its face if that is less."""
    usual = {"start": after(0), "maturity": after(366), "frequency": "1Y", "quantity": 1e6}
    usual |= {"coupon": 0.0, "call_barrier": 1.0, "protection_barrier": 1.0}
    initial = ";".join(["100"] * len(names.split(";")))
    return sample.trade("autocallable", underlying=names, initial_prices=initial, **usual | terms)


def write_job(folder, trades, *, indices=None, pds=None, obligors=None, more="", **options):
    """`indices` has each one's weights by name, and `obligors` the obligor of some curves.

    With `pds`, the job has the default model too, and the other names all but never default.
    """
    indices, obligors = indices or {}, obligors or {}
    prices = [*SHARES, *indices]
    members = sorted({*SHARES, *(name for weights in indices.values() for name in weights)})
    levels = {"IR/USD/1Y": RATE, "IRVOL/USD/1Y/5Y": 0.01, "CS/BANK/5Y": SPREAD, "CS/A/5Y": SPREAD}
    levels |= {f"EQ/{name}": SPOT for name in prices}
    levels |= {f"EQVOL/{name}/1Y": VOLATILITY for name in prices}
    levels |= {f"CORR/{a}/{b}": 0.5 for a in prices for b in prices if a < b}
    levels |= options.pop("levels", {})
    curves = {f"EQ/{name}": "5" for name in members} | {f"EQ/{name}": "12" for name in indices}
    factors = [
        {"factor": curve, "bucket": bucket, "rating": "BBB", "obligor": obligors.get(curve)}
        for curve, bucket in (curves | {"CS/BANK": "3", "CS/A": "5"}).items()
    ]
    tables = {}
    if indices:
        rows = [(f"EQ/{i}", f"EQ/{n}", w) for i in indices for n, w in indices[i].items()]
        tables["constituents"] = pl.DataFrame(
            rows, ["index", "constituent", "weight"], orient="row"
        )
    if pds:
        names = [*members, "BANK"]
        tables["obligors"] = pl.DataFrame(
            {"obligor": names, "pd": [float(pds.get(name, 0)) for name in names], "lgd": LGD}
            | {"lgd_correlation": options.pop("lgd_correlation", 0.0), "region": "US"}
            | {"sector": "Any", "region_loading": 0.4, "sector_loading": 0.4}
        )
        more = f'overlay = "overlay.toml"\ndrc.years = {options.pop("years", 20_000)}\n{more}'
    files = "".join(f'{name} = "{name}.csv"\n' for name in tables)
    job = sample.write_job(
        folder,
        [trade | {"trade_id": f"T{place}"} for place, trade in enumerate(trades)],
        past=pl.DataFrame({"date": [AS_OF]} | levels),
        factors=factors,
        more=f"measures = {['sa', 'drc'] if pds else ['sa']}\n{files}{more}",
        **{"fixed": [("IR/USD", AS_OF, RATE)]} | options,
    )
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")
    sample.with_settings(job, "obligors", 'confirmed = ["pd"]')  # high ones, for few years to do
    (folder / "overlay.toml").write_text("drc.lowest_pd = 1e-12")
    return job


def run(folder, trades, **options):
    return riskgrid.run(write_job(folder / "inputs", trades, **options), store=folder / "store")


def jumps(result, **where):
    """The gross jumps to default, by obligor and seniority."""
    rows = result.standardised.tables["sensitivities"].filter(risk_type="DRC_NS", **where)
    sums = rows.group_by("qualifier", "label2").agg(pl.col("amount").sum())
    return {(name, seniority): amount for name, seniority, amount in sums.rows()}
