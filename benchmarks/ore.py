"""Historical simulation of swaps and FX forwards beside the Open Source Risk Engine.

Each is a whole process, held to one core. ORE gets an environment of its own. Its time is measured
on two small books, and extended in a straight line to riskgrid's.
"""

import argparse
import datetime as dt
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import numpy as np
import polars as pl

import riskgrid
from benchmarks.ore_inputs import CURRENCIES, PILLARS, write_inputs
from benchmarks.timing import machine, whole_process
from benchmarks.whole_command import run_fresh
from riskgrid.dates.civil import add_months, day_number

TODAY, SCENARIOS, SAMPLES = dt.date(2025, 12, 15), 250, (200, 2000)
RUN_ORE = (
    "import ORE, sys; p = ORE.Parameters(); p.fromFile(sys.argv[1]); ORE.OREApp(p, False).run()"
)


def synthetic_history(rng: np.random.Generator) -> pl.DataFrame:
    def walk(size: float) -> np.ndarray:
        return rng.normal(0, size, SCENARIOS + 1).cumsum()

    columns = {
        "date": np.busday_offset(TODAY, np.arange(-SCENARIOS, 1)),
        "FX/EURUSD": 1.1 * np.exp(walk(0.005)),
    }
    for code in CURRENCIES:
        level = 0.03 + walk(4e-4)
        columns |= {f"IR/{code}/{years}Y": level + walk(1e-4) for years in PILLARS}
    return pl.DataFrame(columns)


def synthetic_book(rng: np.random.Generator, count: int) -> pl.DataFrame:
    """Swaps of up to 25 years, and a third of forwards. Every flow is between two pillars, where
    the two engines interpolate alike."""
    start = day_number(TODAY) + rng.integers(370, 1400, count)
    start -= 3 * (pl.Series(start).cast(pl.Date).dt.day() > 28).to_numpy()
    is_swap = pl.col("type") == "swap"
    return pl.DataFrame(
        {
            "trade_id": np.arange(count).astype(str),
            "desk": rng.integers(20, size=count).astype(str),
            "type": rng.choice(["swap", "swap", "fx_forward"], count),
            "currency": rng.choice(CURRENCIES, count),
            "quantity": rng.choice([-1e4, 1e4], count) * rng.integers(1, 1000, count),
            "start": start.astype("M8[D]"),
            "maturity": add_months(start, 12 * rng.integers(1, 26, count)).astype("M8[D]"),
            "level": rng.uniform(0.9, 1.1, count).round(4),
        }
    ).select(
        "trade_id",
        "desk",
        "type",
        "quantity",
        currency=pl.when(is_swap).then("currency").otherwise(pl.lit("USD")),
        underlying=pl.when(~is_swap).then(pl.lit("EURUSD")),
        start=pl.when(is_swap).then("start"),
        maturity=pl.when(is_swap).then("maturity").otherwise("start"),
        strike=pl.when(~is_swap).then(pl.col("level") * 1.1),
        rate=pl.when(is_swap).then(pl.col("level") * 0.03),
        frequency=pl.when(is_swap).then(pl.lit("6M")),
        day_count=pl.when(is_swap).then(pl.lit("ACT/360")),
    )


def write_job(folder: Path, trades: pl.DataFrame, history: pl.DataFrame) -> Path:
    folder.mkdir()
    trades.write_csv(folder / "trades.csv")
    history.write_csv(folder / "history.csv")
    settings = f'as_of = {TODAY}\ncurrency = "USD"\nmeasures = ["var"]\nstore = "store"\n'
    (job := folder / "job.toml").write_text(
        settings + 'trades = "trades.csv"\nhistory = "history.csv"\n'
    )
    return job


def install_ore(folder: Path) -> str:
    venv.create(folder, with_pip=True)
    python = str(folder / "bin/python")
    subprocess.run(
        [python, "-m", "pip", "install", "--quiet", "open-source-risk-engine==1.8.17.0"], check=True
    )
    return python


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=1_000_000)
    parser.add_argument("--python", help="One that has ORE already.")
    options, rng = parser.parse_args(), np.random.default_rng(1)
    history, book = synthetic_history(rng), synthetic_book(rng, options.trades)
    print(f"{machine()}; {options.trades:,} trades, {SCENARIOS} scenarios, one core")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        python = options.python or install_ore(folder / "ore")
        ours = (
            riskgrid.run(write_job(folder / "sample", book.head(SAMPLES[1]), history))
            .results["bank_one_day_pnl"]
            .to_numpy()
        )
        job = write_job(folder / "whole", book, history)
        jobs = [write_inputs(folder / str(n), book.head(n), history) for n in SAMPLES]
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        small, large = (whole_process([python, "-c", RUN_ORE, str(own)]).seconds for own in jobs)
        seconds = min(run_fresh(job).seconds for _ in range(2))
        theirs = (
            pl.read_csv(jobs[1].with_name("historical_PnL.csv"))
            .filter(pl.col("RiskClass") == "All", pl.col("RiskType") == "All")["PLAmount"]
            .to_numpy()
        )
    each = (large - small) / (SAMPLES[1] - SAMPLES[0])
    scaled = large + each * (options.trades - SAMPLES[1])
    difference = abs(ours - theirs).max() / abs(theirs).max()
    print(
        f"ORE: {large:.1f} s for {SAMPLES[1]:,} trades, and so"
        f" {scaled:,.0f} s; riskgrid: {seconds:.1f} s"
    )
    print(
        f"ratio {scaled / seconds:,.0f}x (target 1,000x); on the"
        f" sample, P&L differs by {difference:.0e}"
    )
    if not difference < 1e-8:
        sys.exit("the results differ")


if __name__ == "__main__":
    main()
