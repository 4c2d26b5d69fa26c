"""Seeded random banks whose capital is complete, as tables that a test can damage."""

import random

import numpy as np
import polars as pl

from riskgrid.approaches.official_days import Earlier
from riskgrid.engine.grid import Grid
from riskgrid.explain.venue import Venue
from riskgrid.job.load import load_inputs
from riskgrid.job.measures import aggregate, revalue
from riskgrid.job.results import results_of
from riskgrid.job.summary import summarise
from tests import sample
from tests.terms import TERMS, random_trades

DESKS = ("A", "B", "C")
ISSUERS = {"ACME": "BBB", "JUNK": "B", "BIG": "A", "SMALL": "BB", "N0": "AA", "N1": "CCC"}


def random_bank(seed):
    rng, dates = random.Random(seed), sample.history()["date"]
    trades = random_trades(rng.sample(sorted(TERMS), 8), 2, seed, DESKS)
    trades += [sample.trade(trade_id=f"share-{desk}", desk=desk, quantity=3e4) for desk in DESKS]
    for own in (own for own in trades if own["type"] in ("bond", "floating_note", "bond_future")):
        own["underlying"] = own.get("underlying") or "ACME"
    factors = [
        *sample.FACTORS,
        {"factor": "EQ/N0", "bucket": "5"},
        {"factor": "EQ/N1", "bucket": "9"},
    ]
    factors = [row | {"rating": ISSUERS.get(row["factor"][3:])} for row in factors]
    described = {row["factor"] for row in factors}
    factors += [{"factor": curve} for curve in sample.CURVES if curve not in described]
    illiquid = rng.sample(["EQ/SMALL", "CM/CORN", "CS/JUNK", "CS/ACME"], 2)
    tables = {
        "trades": trades,
        "factors": [
            row | {"modellable": "no" if row["factor"] in illiquid else "yes"} for row in factors
        ],
        "constituents": [
            {"index": "EQ/BIG", "constituent": "EQ/N0", "weight": 0.7},
            {"index": "EQ/BIG", "constituent": "EQ/N1", "weight": 0.3},
        ],
        "obligors": [_obligor(rng, name) for name in ISSUERS],
        "desks": [
            {"desk": desk, "scope": scope, "zone": rng.choice(["green", "amber", "red"])}
            for desk, scope in zip(
                DESKS, ("model", "model", rng.choice(["model", "standardised"])), strict=True
            )
        ],
        "backtest": pl.concat(_year(rng, desk, dates[-260:]) for desk in (*DESKS, "bank")),
        "past": [
            {"date": day, "reduced_ratio": 1.0}
            | {key: rng.uniform(1e5, 1e6) for key in ("imcc", "ses", "drc")}
            for day in dates[-70:-1]
        ],
    }
    tables = {
        name: pl.DataFrame(own, infer_schema_length=None, strict=False)
        for name, own in tables.items()
    }
    tables["factors"] = tables["factors"].with_columns(
        bucket=pl.when(factor="EQ/BIG").then(pl.lit("13")).otherwise("bucket")
    )
    fixings = pl.DataFrame(sample.fixings(), ["index", "date", "value"], orient="row")
    return tables | {"history": sample.history(), "fixings": fixings}


def _obligor(rng, name):
    return {
        "obligor": name,
        "pd": rng.choice([0.002, 0.01, 0.05]),
        "lgd": rng.uniform(0.3, 0.8),
        "lgd_correlation": rng.uniform(0.05, 0.3),
        "region": rng.choice(["US", "EU"]),
        "sector": rng.choice(["Oil", "Tech"]),
        "region_loading": rng.uniform(0.2, 0.6),
        "sector_loading": rng.uniform(0.1, 0.4),
    }


def _year(rng, desk, dates):
    draws = np.random.default_rng(rng.randrange(10**6)).standard_normal((3, len(dates)))
    var, unexplained = rng.choice([1.7, 2.0, 2.5]), rng.choice([0.1, 0.1, 0.8])
    theoretical = (draws[0] + unexplained * draws[2]) / np.hypot(1, unexplained)
    return pl.DataFrame(
        {"date": dates, "desk": desk, "var_99": var, "var_975": 0.85 * var}
        | {
            "actual": draws[0] + 0.1 * draws[1],
            "hypothetical": draws[0],
            "risk_theoretical": theoretical,
        }
    )


def figures(folder, tables, more=""):
    """As `riskgrid run` prints them, worked in this process and not stored."""
    job = folder / "job.toml"
    job.write_text(
        f'as_of = {sample.AS_OF}\ncurrency = "USD"\n'
        f"drc.years = 20000\ndrc.region_correlation = 0.5\n{more}"
    )
    inputs = load_inputs(job, tables=tables)
    grid = Grid()
    with Venue(grid) as venue, venue.engine(inputs.job.revaluation.shard_size) as engine:
        revalued = revalue(inputs, engine)
        outcome = grid.result(aggregate(inputs, revalued, Earlier([]), None, engine)[0])
        return summarise(results_of(inputs, grid.result(revalued).desk_pv, outcome))


def without(table, row, column=None):
    """Less one row, or one cell."""
    is_kept = pl.int_range(pl.len()) != row
    return table.with_columns(pl.when(is_kept).then(column)) if column else table.filter(is_kept)
