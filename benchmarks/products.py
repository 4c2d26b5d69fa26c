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
from tests import sample
from tests.pricing import portfolio
from tests.rare_terms import KINDS, rare_trades

TRADES, SAMPLE, RARE_SAMPLE = 10_000, 100, 30
KERNELS = (
    *(linear.flows, linear.holdings, black.european, black.digital),
    *(barrier.barrier, american.american, bachelier.caplets, bachelier.swaptions),
)


def pnl(trades: pl.DataFrame, inputs: Inputs, cube: Floats) -> Floats:
    ready = portfolio(inputs, trades)
    return ready.pnl(cube[ready.factor_rows], [EVERYTHING])[0]


def scenarios(inputs: Inputs) -> Floats:
    """The fewest that a default run gives a trade."""
    one_day, current = map(inputs.scenarios.calibration.moves, ("one_day", "current"))
    return np.hstack([one_day, current, -current])


def measure(
    type: str, inputs: Inputs, cube: Floats, sampled: int
) -> tuple[int, float, float, float]:
    """Trades, our seconds and QuantLib's for one in one scenario, and the P&L's difference."""
    live = inputs.book.live()[type]
    trades = live.sample(min(TRADES, len(live)), seed=1).with_columns(desk=pl.lit("one"))
    size = inputs.job.revaluation.shard_size
    shards = [
        own
        for _, own, _ in plan_shards({type: trades}, inputs.book.catalogue, inputs.labelling, size)
    ]
    (ours,) = best_of(4, lambda: [pnl(shard, inputs, cube) for shard in shards])

    oracle, some = oracle_for(inputs), trades.head(sampled)
    theirs = oracle.one_day(some.to_dicts(), count=50)
    difference = np.abs(pnl(some, inputs, cube)[:50] - theirs).max() / np.abs(theirs).max()
    each = ours / len(trades) / cube.shape[1]
    return len(trades), each, oracle.pricing_seconds / oracle.revaluations, difference


def show(name: str, type: str, inputs: Inputs, cube: Floats, sampled: int) -> None:
    count, ours, theirs, difference = measure(type, inputs, cube, sampled)
    figures = f"{ours * 1e9:.1f} | {theirs * 1e9:,.0f} | {theirs / ours:,.0f} | {difference:.0e}"
    print(f"| {name} | {count:,} | {figures} |", flush=True)
    if not difference < 1e-8:
        sys.exit("the results differ")


def main() -> None:
    """The arguments choose some types of the synthetic bank, or some kinds of rare terms."""
    if pl.thread_pool_size() > 1:
        sys.exit("set POLARS_MAX_THREADS=1, so that this runs on one core")
    chosen = sys.argv[1:]
    print(f"{machine()}; 750 scenarios; ns for one trade in one scenario")
    print("| Product | Trades | riskgrid | QuantLib | Ratio | P&L differs by |")
    with tempfile.TemporaryDirectory() as folder:
        if not chosen or {*chosen} - KINDS.keys():
            inputs = load_inputs(write_job(Path(folder), 1_000_000, settings=""))
            cube = scenarios(inputs)
            for type in (own for own in inputs.book.live() if own in chosen or not chosen):
                show(f"`{type}`", type, inputs, cube, SAMPLE)
        for kind in (own for own in KINDS if own in chosen or not chosen):
            inputs = load_inputs(
                sample.write_job(Path(folder, "rare"), rare_trades([kind], TRADES))
            )
            show(
                f"`{KINDS[kind][0]}`: {kind}",
                KINDS[kind][0],
                inputs,
                scenarios(inputs),
                RARE_SAMPLE,
            )
    print(*(describe(kernel) for kernel in KERNELS if kernel.signatures), sep="\n")


if __name__ == "__main__":
    main()
