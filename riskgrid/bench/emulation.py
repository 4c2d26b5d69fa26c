"""Many workers on a few cores: their pricer sleeps where a slow one would compute.

It shows how well the graph keeps workers busy. It says nothing of a network or a shared disk.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from riskgrid.clock import tell
from riskgrid.demo.economy import AS_OF
from riskgrid.errors import ClusterError

SECONDS_A_PRICE = 40e-6  # for a trade in a scenario
LARGEST_DESK, OTHER_DESKS = 0.7, 9  # its share of the trades
DAYS, SHARES = 510, 20
PLUGIN = """
import time
from riskgrid.plugin import Column, Pricer, Product, priced_by, read


def terms(positions, market):
    return [market.quote(positions["spot"]), positions["strike"].to_numpy()]


def price(levels, spot, strike, out):
    time.sleep({seconds} * out.size)
    out[:] = spot.at(levels) - strike[:, None]


SLOW = Product(
    "slow",
    [Column("underlying"), Column("strike", "number")],
    lambda market: [read("spot", "EQ", "underlying")],
    priced_by(Pricer(terms, price)),
)
"""
JOB = """as_of = {as_of}
currency = "USD"
trades = "trades.csv"
factors = "factors.csv"
history = "history.csv"
plugins = ["slow.py:SLOW"]
measures = ["imcc", "var"]
"""
SCENARIOS = 1 + 250 + (DAYS - 10) + 250  # today, the current window, the search, and one day's


def emulate(workers: int, trades: int) -> dict[str, Any]:
    """As a whole command. The ideal is the sleep that the book needs, shared out evenly."""
    tell("note", f"Emulating {trades:,} slow trades on {workers} local workers")
    with tempfile.TemporaryDirectory(prefix="riskgrid-") as folder:
        command = [sys.executable, "-m", "riskgrid", "run", str(write_job(Path(folder), trades))]
        started = time.perf_counter()
        where = ["--workers", str(workers), "--store", f"{folder}/store", "--json"]
        done = subprocess.run([*command, *where], capture_output=True, text=True)
        seconds = time.perf_counter() - started
    if done.returncode:
        raise ClusterError(f"the emulation failed: {done.stdout}")
    ideal = trades * SCENARIOS * SECONDS_A_PRICE / workers
    return {
        "workers": workers,
        "trades": trades,
        "seconds": seconds,
        "ideal_seconds": ideal,
        "efficiency": ideal / seconds,
    }


def write_job(folder: Path, trades: int) -> Path:
    """Synthetic. No two trades have one strike, so none nets."""
    rng, names = np.random.default_rng(1), [f"S{place}" for place in range(SHARES)]
    dates = np.busday_offset(np.datetime64(AS_OF), np.arange(1 - DAYS, 1))
    prices = 100 * np.exp(0.01 * rng.standard_normal((SHARES, DAYS)).cumsum(axis=1))
    history = {"date": dates} | {f"EQ/{name}": own for name, own in zip(names, prices, strict=True)}
    pl.DataFrame(history).write_csv(folder / "history.csv")
    pl.DataFrame({"factor": ["EQ"], "currency": "USD", "bucket": "5"}).write_csv(
        folder / "factors.csv"
    )
    places = np.arange(trades)
    desks = np.where(places < LARGEST_DESK * trades, 0, 1 + places % OTHER_DESKS)
    book = {
        "trade_id": [f"T{place}" for place in places],
        "desk": [f"Desk {desk}" for desk in desks],
        "type": "slow",
        "currency": "USD",
        "quantity": rng.integers(1, 100, trades),
        "underlying": rng.choice(names, trades),
        "strike": 50 + places / trades,
    }
    pl.DataFrame(book).write_csv(folder / "trades.csv")
    (folder / "slow.py").write_text(PLUGIN.format(seconds=SECONDS_A_PRICE))
    (job := folder / "job.toml").write_text(JOB.format(as_of=AS_OF))
    return job
