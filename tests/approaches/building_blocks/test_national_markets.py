"""General equity risk is by national market (MAR40.42)."""

import polars as pl
import pytest

from tests.blocks import FLAT, charges
from tests.sample import trade

SHARES = {
    "DE": {"currency": "EUR", "country": "DE"},
    "DE2": {"currency": "EUR", "country": "de"},
    "IT": {"currency": "EUR", "country": "IT"},
    "LISTED": {"currency": "EUR", "country": "NL", "market": "IT"},
    "US": {"currency": "USD", "country": "US"},
    "PLAIN": {"currency": "USD"},
    "CN": {"currency": "USD", "country": "CN"},
}
MARKET = {
    "past": FLAT.with_columns(
        *(pl.lit(100.0).alias(f"EQ/{name}") for name in SHARES),
        *(pl.lit(0.3).alias(f"EQVOL/{name}/1Y") for name in SHARES),
    ),
    "factors": [{"factor": f"EQ/{name}"} | cells for name, cells in SHARES.items()],
}


def opposite(one, other, type="equity", **terms):
    return [
        trade(type, underlying=name, currency=SHARES[name]["currency"], quantity=size, **terms)
        for name, size in ((one, 100.0), (other, -100.0))
    ]


def test_shares_offset_within_a_country(run_job):
    call = {"type": "equity_option", "maturity": "2025-01-31", "strike": 100, "call_put": "call"}
    books = {
        "one country": opposite("DE", "DE2"),
        "two countries": opposite("DE", "IT"),
        "a stated market": opposite("IT", "LISTED"),
        "a country and its currency": opposite("US", "PLAIN"),
        "a foreigner in dollars": opposite("CN", "PLAIN"),
        "options in one": opposite("DE", "DE2", **call),
        "options in two": opposite("DE", "IT", **call),
    }
    books = charges(run_job, books, **MARKET)
    general = {
        name: book["equity.general"] for name, book in books.items() if "equity.general" in book
    }
    assert general.pop("options in two") > 0
    assert general == pytest.approx({"two countries": 1728, "a foreigner in dollars": 1600})
    assert [name for name, book in books.items() if "equity.vega" in book] == ["options in two"]


def test_a_position_joins_the_market_of_its_currency(run_job, tmp_path):
    (tmp_path / "positions.csv").write_text("desk,type,name,value\nD,equity,OTHER,-4000\n")
    books = {"D": [trade(underlying="US")]}
    books = charges(run_job, books, 'positions = "../positions.csv"', **MARKET)
    assert books["D"]["equity.general"] == pytest.approx(0.08 * 6000)
