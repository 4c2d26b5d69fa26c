"""The starter's synthetic market, which prices a sample of every product, and jobs on it.

Each desk of a job is one small book, so one run gives every measure of many books.
"""

import datetime as dt
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

import riskgrid
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.demo.economy import AS_OF
from riskgrid.engine.subsets import EVERYTHING
from riskgrid.job.load import load_inputs
from riskgrid.rules import load_rules, rule_sets
from riskgrid.starter.columns import sample
from riskgrid.starter.example import write_example
from tests.pricing import portfolio
from tests.sample import with_settings

ROWS = 270
SHIFTS = {"EQ": 0.01, "CM": 0.01, "FX": 0.01}  # MAR21.21-24; any other is all but nil
LEFT_OPEN = {"imcc_weight": 0.5, "threshold": 0.1}
BY_BLOCKS = [name for name in rule_sets() if load_rules(name).blocks]
REVIEWED = [name for name in rule_sets() if name not in BY_BLOCKS]


@cache
def starter_tables():
    with tempfile.TemporaryDirectory() as folder:
        written = write_example(Path(folder))
        return {path.stem: pl.read_csv(path) for path in written if path.suffix == ".csv"}


def history(**more_levels):
    """Return the starter's last year, without the curves that a history may lack.

    Further curves each move as a rate does, or stay at zero.
    """
    table = starter_tables()["history"].tail(ROWS).drop("^(XCCY|REPO)/.*$")
    moves = (pl.col("IR/USD/5Y") - pl.col("IR/USD/5Y").last()) / 4
    return table.with_columns(
        (moves * bool(level) + level).alias(name) for name, level in more_levels.items()
    )


def today(factor):
    return history()[factor][-1]


def trade(type, **terms):
    """Return the product's sample, in the trading book. A term of None is taken out."""
    terms = sample(type) | terms
    if PRODUCTS[type].booking.is_banking and PRODUCTS[type].claim:
        terms = {"regulatory_book": "trading", "underlying": "ACME"} | terms
    return {name: str(value) for name, value in terms.items() if value is not None}


def times(factor, terms):
    return terms | {"quantity": str(factor * float(terms["quantity"]))}


def payment(amount, day, currency="USD"):
    """Return a trade that is one sure payment."""
    return trade("repo", quantity=amount, maturity=day, rate=0, currency=currency)


def fixings():
    days = [AS_OF - dt.timedelta(back) for back in range(400)]
    levels = {"EQ/ACME": 100.0, "CM/OIL": 70.0, "FX/EURUSD": 1.17, "IR/USD/10Y": 0.042}
    levels |= {"IR/USD-TERM/10Y": 0.045}
    levels |= {"IR/USD": 0.037, "IR/EUR": 0.02, "IR/USD-TERM": 0.04, "IR/EUR-TERM": 0.025}
    rows = [
        (index, day, level * (1 + 0.001 * (back % 7)))
        for index, level in levels.items()
        for back, day in enumerate(days)
    ]
    months = pl.date_range(dt.date(2024, 1, 1), dt.date(2025, 9, 1), "1mo", eager=True)
    rows += [
        (index, month, 315 + place / 2)
        for index in ("INF/USD", "INF/USD-CORE")
        for place, month in enumerate(months)
    ]
    return pl.DataFrame(rows, ["index", "date", "value"], orient="row")


def write_job(folder, books, rules="basel-2019", levels=None, measures=None):
    """`books` has the trades of each desk."""
    trades = [
        terms | {"trade_id": f"{desk} {place}", "desk": desk}
        for desk, book in books.items()
        for place, terms in enumerate(book)
    ]
    levels = history() if levels is None else levels
    tables = {"trades": pl.DataFrame(trades, infer_schema_length=None), "history": levels}
    tables |= {"factors": starter_tables()["factors"], "fixings": fixings()}
    lines = [f"as_of = {AS_OF}", 'currency = "USD"', f'rules = "{rules}"']
    if rules in REVIEWED:
        measures = measures or ["sa", "imcc", "ses", "drc"]
        lines += [f"es.stress_start = {levels['date'][10]}"] if "imcc" in measures else []
        lines += [f"model.{key} = {LEFT_OPEN[key]}" for key in load_rules(rules).left_to_the_job]
    else:
        measures = measures or ["sa", "var"]
    if "drc" in measures:
        # Defaults so common that the 99.9% loss is the whole jump.
        tables["obligors"] = starter_tables()["obligors"].with_columns(pd=0.05)
        lines += ["drc.years = 20000"]
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")
        lines += [f'{name} = "{name}.csv"']
    (folder / "job.toml").write_text("\n".join([*lines, f"measures = {measures}"]))
    return with_settings(folder / "job.toml", "obligors", 'confirmed = ["pd"]')


def run(folder, books, **options):
    return riskgrid.run(write_job(folder, books, **options), store=folder / "store")


def slopes(folder, books):
    """Return, by desk and curve, the value's slope to a shift of the whole curve, if it has one.

    The shift is relative for prices and volatilities. It is applied to the pricers, past every
    measure's own code.
    """
    inputs = load_inputs(write_job(folder, books, measures=["var"]))
    book, factors = inputs.book.booked().whole(), inputs.market.factors
    curves = factors["curve"].unique(maintain_order=True)
    sizes = np.array([SHIFTS.get(curve.partition("/")[0], 1e-5) for curve in curves])
    shifts = sizes * (factors["curve"].to_numpy()[:, None] == curves.to_numpy())
    by_desk = {}
    for desk in books:
        held = portfolio(inputs, book.filter(desk=desk))
        changes = held.pnl(shifts[held.factor_rows], [EVERYTHING])[0] / sizes
        by_desk[desk] = {
            curve: slope for curve, slope in zip(curves, changes, strict=True) if abs(slope) > 1
        }
    return by_desk
