"""Each product beside QuantLib from Python, on one core, with every factor moving.

riskgrid's time covers all that a worker computes: schedules, netting, and pricing. QuantLib's
covers its pricing calls alone, on a sample, and the sample's P&L is compared.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.assembly import describe
from benchmarks.timing import best_of, machine
from benchmarks.whole_command import oracle_for, write_job
from riskgrid.approaches.inputs import Inputs
from riskgrid.engine.plan import plan_shards
from riskgrid.engine.subsets import EVERYTHING
from riskgrid.job.load import load_inputs
from riskgrid_kernels import american, bachelier, barrier, black, linear
from riskgrid_kernels.jit import Floats
from tests.pricing import portfolio

TRADES, SAMPLE = 10_000, 100
KERNELS = (
    *(linear.flows, linear.holdings, black.european, black.digital),
    *(barrier.barrier, american.american, bachelier.caplets, bachelier.swaptions),
)


def pnl(trades: pl.DataFrame, inputs: Inputs, cube: Floats) -> Floats:
    ready = portfolio(inputs, trades)
    return ready.pnl(cube[ready.factor_rows], [EVERYTHING])[0]


def measure(type: str, inputs: Inputs, cube: Floats) -> tuple[int, float, float, float]:
    """Trades, our seconds and QuantLib's for one in one scenario, and the P&L's difference."""
    live = inputs.book.live()[type]
    trades = live.sample(min(TRADES, len(live)), seed=1).with_columns(desk=pl.lit("one"))
    size = inputs.job.revaluation.shard_size
    shards = [
        own
        for _, own, _ in plan_shards({type: trades}, inputs.book.catalogue, inputs.labelling, size)
    ]
    (ours,) = best_of(4, lambda: [pnl(shard, inputs, cube) for shard in shards])

    oracle, sample = oracle_for(inputs), trades.head(SAMPLE)
    theirs = oracle.one_day(sample.to_dicts(), count=50)
    difference = np.abs(pnl(sample, inputs, cube)[:50] - theirs).max() / np.abs(theirs).max()
    each = ours / len(trades) / cube.shape[1]
    return len(trades), each, oracle.pricing_seconds / oracle.revaluations, difference


def main() -> None:
    if pl.thread_pool_size() > 1:
        sys.exit("set POLARS_MAX_THREADS=1, so that this runs on one core")
    with tempfile.TemporaryDirectory() as folder:
        inputs = load_inputs(write_job(Path(folder), 1_000_000, settings=""))
    one_day, current = (
        inputs.scenarios.calibration.moves("one_day"),
        inputs.scenarios.calibration.moves("current"),
    )
    cube = np.hstack([one_day, current, -current])  # the fewest that a default run gives a trade

    print(f"{machine()}; {cube.shape[1]} scenarios; ns for one trade in one scenario")
    print("| Product | Trades | riskgrid | QuantLib | Ratio | P&L differs by |")
    for type in sys.argv[1:] or inputs.book.live():
        count, ours, theirs, difference = measure(type, inputs, cube)
        figures = (
            f"{ours * 1e9:.1f} | {theirs * 1e9:,.0f} | {theirs / ours:,.0f} | {difference:.0e}"
        )
        print(f"| `{type}` | {count:,} | {figures} |", flush=True)
        if not difference < 1e-8:
            sys.exit("the results differ")
    print(*(describe(kernel) for kernel in KERNELS if kernel.signatures), sep="\n")


if __name__ == "__main__":
    main()
