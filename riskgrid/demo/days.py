"""Run the synthetic bank, with the synthetic earlier days that make its capital complete."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import riskgrid
from riskgrid.approaches.daily_tables import BANK
from riskgrid.clock import tell
from riskgrid.demo.bank import DAYS, MONTE_CARLO, OUTPUTS
from riskgrid.outputs import Outputs

TESTED_DAYS, AVERAGED_DAYS = 251, 70  # enough for the day before too
INTRADAY = 0.1  # the deviation of actual less hypothetical P&L, over that of hypothetical
FRONT_OFFICE = 0.002  # likewise, of the front office's hypothetical P&L less the engine's
WANDER = 0.012  # a day, of a past figure
NEW_TODAY = 50  # one trade in so many


def run_with_days(job: Path, seed: int, **where: Any) -> "riskgrid.Run":
    """`job` is as `write_bank` left it, and `where` are arguments of `riskgrid.run`. Its runs
    share their shards through the store."""
    rng, settings = np.random.default_rng(seed), job.read_text()
    tell("note", "Backtesting its book through the last year")
    static = riskgrid.static_backtest(job, days=TESTED_DAYS, markets="today", **where)
    _write(job.with_name("backtest.csv"), _with_actual(rng, static).write_csv(float_precision=0))
    dates = static["date"].unique().sort()

    tell("note", "Running it on trial, to size its earlier days")
    _write(job, settings + DAYS.replace('past = "past.csv"\n', ""))
    trial = riskgrid.run(job, trial=True, **where)
    past = _past(rng, trial.summary(), dates[-AVERAGED_DAYS:-1])
    _write(job.with_name("past.csv"), past.write_csv())
    _write(job, settings + DAYS)

    tell("note", "Running the day before, and then today")
    riskgrid.run(_yesterday(job, trial), as_of=dates[-2], **where)
    return riskgrid.run(job, **where)


def _write(file: Path, text: str) -> None:
    Outputs(file.parent, OUTPUTS).write({file.name: text.encode()}, is_whole_set=False)


def _with_actual(rng: np.random.Generator, static: pl.DataFrame) -> pl.DataFrame:
    """As if the bank had held this book all year, and dealt a little within each day."""
    pnl, noise = pl.col("hypothetical"), rng.standard_normal(len(static))
    size, mispricing = pnl.std().over("desk"), rng.spawn(1)[0].standard_normal(len(static))
    return static.drop("static").with_columns(
        actual=pnl + INTRADAY * size * noise, hypothetical=pnl + FRONT_OFFICE * size * mispricing
    )


def _past(rng: np.random.Generator, summary: Mapping[str, Any], dates: pl.Series) -> pl.DataFrame:
    owners = {BANK: summary[BANK], **summary["desks"]}
    for kind in ("business_lines", "legal_entities"):
        owners |= {f"{kind}/{name}": own for name, own in summary[kind].items()}
    tables, ratio = [], (summary[BANK]["reduced_ratio"] or {}).get("today")
    for name, own in owners.items():
        walks = np.exp(WANDER * rng.standard_normal((3, len(dates))).cumsum(axis=1))[:, ::-1]
        amounts = {
            key: (own[key] * walk).round()
            for key, walk in zip(("imcc", "ses", "drc"), walks, strict=True)
        }
        share = pl.Series([ratio if name == BANK else None] * len(dates), dtype=pl.Float64)
        tables.append(
            pl.DataFrame({"date": dates, "desk": name, **amounts, "reduced_ratio": share})
        )
    return pl.concat(tables)


def _yesterday(job: Path, trial: "riskgrid.Run") -> Path:
    """Without the trades that are new today. It skips the search and Monte Carlo, to save time."""
    trades = pl.read_csv(job.with_name("trades.csv"), infer_schema=False)
    place = pl.int_range(pl.len())
    held = trades.filter(place % NEW_TODAY != NEW_TODAY - 1)
    _write(job.with_name("yesterday.csv"), held.write_csv())
    text = job.read_text().replace("trades.csv", "yesterday.csv").replace(MONTE_CARLO, "")
    start = trial.summary()["stress_window"]["start"]
    _write(path := job.with_name("yesterday.toml"), f"{text}es.stress_start = {start}\n")
    return path
