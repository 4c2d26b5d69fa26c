"""`riskgrid run` as a whole process, beside QuantLib driven from Python.

QuantLib is timed on a sample of each type of trade, and its time is scaled to the book. It
reprices only distinct shock patterns, is charged for its pricing calls alone (not for building
trades or curves), and is credited with perfect scaling over the cores. The command is run
between QuantLib's types of trade, so that the machine's noise falls on both alike.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median_low

import numpy as np
import polars as pl

import riskgrid
from benchmarks.timing import Cost, machine, whole_process
from riskgrid.approaches.inputs import Inputs
from riskgrid.demo.bank import write_bank
from riskgrid.grouping import split
from riskgrid.job.load import load_inputs
from riskgrid_cluster.processes import available_cores
from tests.oracle import capital
from tests.pricing import filled_history

DESKS, TYPES_A_RUN = 50, 5
MARKETS = {"250 issuers": {}, "5,000 issuers": {"issuers": 5000, "shares": 1000}}
SETTINGS = 'measures = ["imcc"]\n[es]\nstress_start = 2008-06-02\n'


def write_job(folder: Path, trades: int, settings: str = SETTINGS, **market: int) -> Path:
    job = write_bank(folder, trades, seed=1, desks=DESKS, whole_model=False, **market)
    job.write_text(job.read_text() + settings)
    return job


def run_fresh(job: Path) -> Cost:
    with tempfile.TemporaryDirectory() as store:
        return whole_process(
            [sys.executable, "-m", "riskgrid", "run", str(job), "--store", store, "--json"]
        )


def oracle_for(inputs: Inputs) -> capital.Revaluation:
    facts = {
        name: rest
        for name, *rest in inputs.market.factors["factor", "horizon", "relative", "reduced"].rows()
    }
    history = dict(
        zip(
            facts, filled_history(inputs).reindex(date=inputs.history.dates).to_numpy(), strict=True
        )
    )
    return capital.Revaluation(
        inputs.job.as_of,
        inputs.job.currency,
        history,
        facts.get,
        inputs.market.fixings.table.rows(),
    )


def quantlib_seconds(job: Path, each: int) -> tuple[float, int, float, list[Cost]]:
    """Its time for the book on one core, the sample's size, and the largest P&L difference; and
    the runs of the command that came between."""
    book = pl.read_csv(job.with_name("trades.csv"), infer_schema=False)
    sample = book.filter(pl.int_range(pl.len()).shuffle(seed=1).over("type") < each)
    sample.write_csv(job.with_name("sample.csv"))
    small = job.with_name("sample.toml")
    small.write_text(job.read_text().replace("trades.csv", "sample.csv"))

    inputs = load_inputs(small)
    oracle = oracle_for(inputs)
    seconds, pnls, costs = 0.0, [], []
    for place, (type, trades) in enumerate(split(inputs.book.booked().whole(), "type").items()):
        if place % TYPES_A_RUN == 0:
            costs.append(run_fresh(job))
        before = oracle.pricing_seconds
        pnls.append(
            oracle.book(trades.to_dicts(), inputs.scenarios.calibration.windows["stress"].rows)[1]
        )
        seconds += (oracle.pricing_seconds - before) / len(trades) * (book["type"] == type).sum()

    ours = riskgrid.run(small).results["bank_pnl"]
    theirs = capital.add_up(pnls)
    worst = max(abs(ours.loc[key].to_numpy() - vector).max() for key, vector in theirs.items())
    return seconds, len(sample), worst / np.abs(list(theirs.values())).max(), costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=1_000_000)
    parser.add_argument("--sample", type=int, default=40, help="QuantLib's trades of each type")
    options = parser.parse_args()
    print(
        f"{machine()}; {options.trades:,} trades, {DESKS} desks,"
        " stress window given, kernels cached"
    )

    for name, market in MARKETS.items():
        with tempfile.TemporaryDirectory() as folder:
            job = write_job(Path(folder), options.trades, **market)
            one_core, sampled, difference, costs = quantlib_seconds(job, options.sample)
            factors = len(pl.read_parquet_schema(job.with_name("history.parquet"))) - 1
        cost, times = median_low(costs), ", ".join(f"{own.seconds:.1f}" for own in costs)
        quantlib = one_core / available_cores()
        print(
            f"{name}, {factors:,} factors: {cost.seconds:.1f} s (the median of {times}),"
            f" peak {cost.peak_bytes / 1e9:.2f} GB"
        )
        print(
            f"QuantLib, scaled from {sampled} trades to the book and the cores: {quantlib:,.0f} s"
        )
        print(
            f"ratio {quantlib / cost.seconds:.0f}x (target 500x); P&L differs by {difference:.0e}"
        )
        if not difference < 1e-9:
            sys.exit("the results differ")


if __name__ == "__main__":
    main()
