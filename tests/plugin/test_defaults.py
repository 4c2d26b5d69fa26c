"""A plug-in's exposure to default: its debt is declared, and its shares are revalued."""

import pytest

import riskgrid
from tests import defaults, sample

SOURCE = """
import numpy as np, polars as pl
from riskgrid.plugin import *

def terms(trades, market):
    return [market.quote(trades["spot"]), market.quote(trades["spread"])]

def price(levels, spot, spread, out):
    out[:] = 0.9 - spread.at(levels) + 0.004 * spot.at(levels)

CONVERTIBLE = Product(
    "convertible",
    [Column("underlying"), Column("debtor")],
    lambda market: [read("spot", "EQ", "underlying"), read("spread", "CS", "debtor")],
    priced_by(Pricer(terms, price, is_linear=True)),
    at_default=lambda trades, market: Credit("spread", pl.col("quantity"), pl.col("quantity")),
    residual_risk="other",
    notional=lambda trades, market: (pl.col("quantity"), pl.col("currency")),
)

def best_of(count):
    def terms(trades, market):
        return [market.quote(trades[f"spot{k}"]) for k in range(count)]

    def price(levels, *terms):
        terms[-1][:] = np.max([spot.at(levels) for spot in terms[:-1]], axis=0)

    reads = [Read(f"spot{k}", pl.col("underlying") + f"{k}", "underlying") for k in range(count)]
    return Product(
        f"best_of_{count}", [Column("underlying")], lambda _: reads, priced_by(Pricer(terms, price))
    )

PRODUCTS = [CONVERTIBLE, best_of(7), best_of(13)]
"""


@pytest.fixture
def bank(tmp_path, scheduler):
    def run(trade, **options):
        (tmp_path / "mine.py").write_text(SOURCE)
        job = defaults.write_job(
            tmp_path, [trade], more='plugins = ["mine.py:PRODUCTS"]', **options
        )
        return riskgrid.run(job, store=tmp_path / "store", scheduler=scheduler).summary()["bank"]

    return run


@pytest.mark.parametrize(("debtor", "jumps"), [("A", 1.03e6), ("BANK", 1.43e6)])
def test_a_convertible_keeps_its_recovery_when_its_share_and_its_debtor_default(
    bank, debtor, jumps
):
    """It is worth 1,280,000, of which 400,000 is in the share."""
    trade = sample.trade("convertible", underlying="A", debtor=debtor, quantity=1e6)
    figures = bank(trade, pds={"A": 1, "BANK": 1})
    assert figures["drc"] == pytest.approx(1.28e6 - 0.4e6)
    assert (figures["sa"]["drc"], figures["sa"]["rrao"]) == pytest.approx((0.06 * jumps, 1000))


@pytest.mark.parametrize(("count", "is_joint"), [(7, True), (13, False)])
def test_a_trade_on_too_many_shares_leaves_the_model_incomplete(bank, count, is_joint):
    """The best share is lost only if all of them are."""
    names = [f"N{k}" for k in range(count)]
    figures = bank(
        sample.trade(f"best_of_{count}", underlying="EQ/N"),
        indices={"ALL": dict.fromkeys(names, 1 / count)},
        levels={f"EQ/{name}": 100 for name in names},
        pds=dict.fromkeys(names, 1),
    )
    assert figures["drc"] == pytest.approx(10_000 if is_joint else 0, abs=1e-6)
    assert any("MAR33.32" in cause for cause in figures["incomplete"]) is not is_joint
