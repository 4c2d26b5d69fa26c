"""Small books under the simplified approach, one to a desk, so that one run compares them."""

import datetime as dt
import math

import polars as pl

from tests import sample
from tests.sample import AS_OF

RATE = 0.04
FLAT = (
    sample.history()
    .drop("^(DIV|REPO|XCCY).*$")
    .with_columns(pl.col("^IR/.*$") * 0 + RATE, pl.col("^CM/OIL/.*$") * 0 + 75)
)
CATEGORIES = ("interest_rate", "equity", "fx", "commodity")
PARTS = ("specific", "general", "gamma", "vega", "scenario_matrix", "purchased_options")


def discount(date: dt.date) -> float:
    return math.exp(-RATE * (date - AS_OF).days / 365)


def on_desks(books):
    """Return the trades of each book, on the desk that has its name."""
    return [
        {name: str(cell) if isinstance(cell, dt.date) else cell for name, cell in trade.items()}
        | {"desk": desk, "trade_id": f"{desk}-{place}"}
        for desk, trades in books.items()
        for place, trade in enumerate(trades)
    ]


def charges(run_job, books, more="", **options):
    """Return each book's charges before scaling, by CATEGORY.PART. Those of nothing are omitted."""
    settings = f'rules = "basel-2019-simplified"\n{more}'
    desks = run_job(on_desks(books), more=settings, **{"past": FLAT} | options).summary()["desks"]
    return {
        desk: {
            f"{category}.{part}": amount
            for category in CATEGORIES
            for part in PARTS
            if abs(amount := desks[desk]["sa"][category][part]) > 1e-4
        }
        for desk in books
    }


def zero_coupon(face, maturity, currency="USD"):
    terms = {"start": AS_OF, "maturity": maturity, "rate": 0.0, "underlying": None}
    return sample.bond(quantity=face, currency=currency, **terms)
