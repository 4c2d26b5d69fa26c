"""Bootstrapping 5,000 days of a curve, and pricing under the ISDA model, beside QuantLib.

Each runs on one core. QuantLib's helpers are built once and given each day's quotes; its time is
scaled from a sample of days, on which the results are compared.
"""

import datetime as dt
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import QuantLib as ql

from benchmarks.products import pnl
from benchmarks.timing import best_of, machine
from riskgrid.job.load import load_inputs
from riskgrid.market.history.history import History
from riskgrid.market.quotes.conventions import Convention
from riskgrid.market.quotes.convert import Converter
from tests import sample
from tests.market.quotes.test_convert import CREDIT, log_linear, standard
from tests.oracle import quotes
from tests.oracle.market import date

DAYS, SAMPLE, ISSUERS, TRADES = 5000, 100, 250, 10_000
RATES = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
SPREADS = ("6M", "1Y", "3Y", "5Y", "7Y", "10Y")
SWAPS = {"quote": "par_swap", "quote_calendar": "TARGET", "spot_days": 2, "quote_frequency": "1Y"}
OVER_ZEROS = {"quote_discount_curve": "IR/EUR"}
CONVENTIONS = {
    "IR/EUR": Convention(interpolation="log_linear"),
    "IR/EUR-GOV": Convention("par_yield", "linear", "6M", "ACT/ACT ICMA"),
    "IR/EUR-OIS": Convention(quote_day_count="ACT/360", **SWAPS),
    "IR/EUR-6M": Convention(
        quote_day_count="30/360", quote_float_frequency="6M", **SWAPS | OVER_ZEROS
    ),
    "CS/ACME": Convention("par_spread", "log_linear", **OVER_ZEROS),
}


def synthetic(curves: list[str], days: int) -> pl.DataFrame:
    rng, columns = np.random.default_rng(1), {}
    for curve in curves:
        path = 0.02 * np.exp(np.cumsum(rng.normal(0, 0.005, days)))
        for place, tenor in enumerate(SPREADS if curve[:2] == "CS" else RATES):
            columns[f"{curve}/{tenor}"] = path + 0.001 * place
    return pl.DataFrame({"date": np.busday_offset(sample.AS_OF, np.arange(1 - days, 1)), **columns})


def on(row: dict, curve: str) -> dict[str, float]:
    return {name.split("/")[2]: own for name, own in row.items() if name.startswith(f"{curve}/")}


def in_quantlib(curve: str, rows: list[dict]) -> tuple[float, np.ndarray]:
    """The seconds for a day, and the levels."""
    given = {tenor: ql.SimpleQuote(0.0) for tenor in on(rows[0], curve)}
    handles = {tenor: ql.QuoteHandle(own) for tenor, own in given.items()}
    discount, seconds, found = ql.RelinkableYieldTermStructureHandle(), 0.0, []
    ql.Settings.instance().evaluationDate = date(rows[0]["date"])
    build = {
        "IR/EUR-OIS": lambda: quotes.overnight_swaps(handles, ql.TARGET(), 2),
        "IR/EUR-6M": lambda: quotes.term_swaps(handles, ql.TARGET(), discount),
        "CS/ACME": lambda: quotes.default_swaps(handles, 0.4, discount),
    }
    helpers = build.get(curve, list)()
    for row in rows:
        started = time.perf_counter()
        ql.Settings.instance().evaluationDate = date(row["date"])
        discount.linkTo(log_linear(on(row, "IR/EUR")).currentLink())
        for tenor, level in on(row, curve).items():
            given[tenor].setValue(level)
        if curve == "CS/ACME":
            found.append(quotes.zero_spreads(quotes.hazard_curve(helpers), 0.4))
        else:  # a bond's coupon is no quote, so its helper cannot be kept
            found.append(
                quotes.zero_rates(quotes.curve_of(helpers or quotes.par_bonds(on(row, curve))))
            )
        seconds += time.perf_counter() - started
    return seconds / len(rows), np.array(found).T


def bootstrapping() -> None:
    past = synthetic(list(CONVENTIONS), DAYS)
    history = History.of(
        "", past["date"].to_numpy(), past.columns[1:], past.drop("date").to_numpy().T.copy()
    )
    recent = past.with_row_index().tail(1500).filter(pl.col("date").dt.day() < 26)
    rows = [own for own in recent.to_dicts() if ql.TARGET().isBusinessDay(date(own["date"]))][::10][
        :SAMPLE
    ]
    print("| Quote | riskgrid, ms | QuantLib, ms | Ratio (target 100) | Levels differ by |")
    for curve in list(CONVENTIONS)[1:]:

        def convert(curve: str = curve) -> np.ndarray:
            return Converter(history, CONVENTIONS, {}).converted([curve], None).series[0].levels

        (ours,), (theirs, levels) = best_of(5, convert), in_quantlib(curve, rows)
        difference = abs(convert()[:, [own["index"] for own in rows]] - levels).max()
        times = f"{ours * 1e3:.0f} | {theirs * DAYS * 1e3:,.0f}"
        print(f"| {curve} | {times} | {theirs * DAYS / ours:.0f} | {difference:.0e} |")
        if not difference < 1e-9:
            sys.exit("the results differ")


def pricing() -> None:
    rng, names = np.random.default_rng(2), [f"N{place}" for place in range(ISSUERS)]
    past = synthetic(["IR/EUR", *(f"CS/{name}" for name in names)], sample.ROWS)
    trades = [
        standard(dt.date(int(rng.integers(2025, 2030)), int(rng.choice([6, 12])), 20), 0.01)
        | {"trade_id": str(place), "underlying": str(rng.choice(names))}
        for place in range(TRADES)
    ]
    factors = [{"factor": "IR", "interpolation": "log_linear"}, {"factor": "CS"} | CREDIT]
    with tempfile.TemporaryDirectory() as folder:
        inputs = load_inputs(
            sample.write_job(Path(folder), trades, past=past, factors=factors, currency="EUR")
        )
    book, cube = (
        inputs.book.live()["cds"],
        np.tile(inputs.scenarios.calibration.moves("current"), 3),
    )
    (ours,) = best_of(3, lambda: pnl(book, inputs, cube))

    ql.Settings.instance().evaluationDate, today = date(sample.AS_OF), past.row(-1, named=True)
    discount = log_linear(on(today, "IR/EUR"))
    hazard = quotes.hazard_curve(quotes.default_swaps(on(today, "CS/N0"), 0.4, discount))
    handle = ql.DefaultProbabilityTermStructureHandle(hazard)
    swaps = [
        quotes.standard_swap(date(own["start"]), date(own["maturity"]), 0.01, handle, 0.4, discount)
        for own in trades[:SAMPLE]
    ]
    (theirs,) = best_of(5, lambda: [own.recalculate() for own in swaps])
    ours, theirs = ours / TRADES / cube.shape[1] * 1e9, theirs / SAMPLE * 1e9
    print(f"| A default swap, ns | {ours:.1f} | {theirs:,.0f} | {theirs / ours:.0f} |")


if __name__ == "__main__":
    if pl.thread_pool_size() > 1:
        sys.exit("set POLARS_MAX_THREADS=1, so that this runs on one core")
    print(f"{machine()}; {DAYS:,} days")
    bootstrapping()
    pricing()
