"""A point of a smile moves as its strike did, in every use of the history."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from tests import sample
from tests.oracle.market import Market
from tests.oracle.products import build
from tests.sample import AS_OF, trade
from tests.terms import TERMS, random_trades

DATES = sample.history()["date"]
SHARES = (0.001, 0.5, 1.0, 2.0, 40.0)  # wide enough for every strike of the random trades
PUT = trade("equity_option", underlying="BIG", maturity="2025-01-31", strike=120, call_put="put")


def on_straight_smiles(table, level=None):
    """Every surface with one expiry, and linear in the strike itself. With a constant `level`,
    no strike's volatility ever moves."""
    prices = {"EQVOL/BIG": table["EQ/BIG"], "EQVOL/SMALL": table["EQ/SMALL"]}
    prices |= {"CMVOL/CORN": table["CM/CORN/0D"], "CMVOL/OIL": table["CM/OIL/0D"]}
    prices |= {"FXVOL/EURUSD": table["FX/EURUSD"]}
    prices |= {"FXVOL/EURJPY": table["FX/EURUSD"] * table["FX/USDJPY"]}
    level = level or table["EQVOL/SMALL/6M"] / 2
    smiles = {
        f"{curve}/1Y/{100 * share:g}%": level + 0.05 * share * price / price[-1]
        for curve, price in prices.items()
        for share in SHARES
    }
    return table.drop("^(EQ|CM|FX)VOL.*$", "CM/OIL/6M", "CM/OIL/3Y").with_columns(**smiles)


def quantlib_value(one, levels):
    return build(one, Market(AS_OF, "USD", levels, sample.fixings()))()


def test_replaying_a_period_from_its_first_day_gives_every_products_change_in_value(run_job):
    past = on_straight_smiles(sample.history())
    first, last = past.row(-31, named=True), past.row(-2, named=True)
    past = pl.concat([past[:-1], pl.DataFrame([first | {"date": AS_OF}], past.schema)])
    trades = [own | {"desk": own["trade_id"]} for own in random_trades(TERMS, 2)]
    for own in (own for own in trades if "barrier" in own):  # one crossed today would stay so
        own["barrier"] *= 5 if own["barrier_type"].startswith("up") else 0.2
    period = f"start = {first.pop('date')}, end = {last.pop('date')}"
    more = f'measures = ["stress"]\nstress_tests.S = {{ {period} }}'
    desks = run_job(trades, past=past, factors=sample.FACTORS[:6], more=more).summary()["desks"]
    for own in trades:
        change = quantlib_value(own, last) - quantlib_value(own, first)
        assert -desks[own["desk"]]["stress"]["S"] == pytest.approx(change, rel=1e-7, abs=1e-4), own


@pytest.mark.parametrize("modellable", ["yes", "no"])
def test_a_skew_that_stands_still_at_each_strike_adds_no_risk(run_job, tmp_path, modellable):
    """It has the figures of a flat volatility that never moves, in ES, VaR, Monte Carlo, SES and
    hypothetical P&L."""
    skewed = on_straight_smiles(sample.history(), 0.2)
    flat = skewed.drop("^EQVOL/BIG.*$").with_columns(pl.lit(0.25).alias("EQVOL/BIG/1Y"))
    factors = [*sample.FACTORS[:6], *sample.LIQUID]
    factors += [{"factor": kind, "modellable": "yes"} for kind in ("DIV", "REPO")]
    factors.append({"factor": "EQVOL/BIG", "modellable": modellable})
    more = 'previous_trades = "trades.csv"\nmonte_carlo.paths = 1024'
    ours, wanted = (
        run_job([PUT], past=own, factors=factors, more=more, store=str(place)).summary()["bank"]
        for place, own in enumerate((skewed, flat))
    )
    assert ours["ses"] == pytest.approx(0, abs=1e-8)
    assert [ours["imcc"], ours["var_99"]] == pytest.approx([wanted["imcc"], wanted["var_99"]])
    assert ours["day_pnl"]["hypothetical"] == pytest.approx(wanted["day_pnl"]["hypothetical"])
    assert ours["monte_carlo"]["imcc"] == pytest.approx(
        wanted["monte_carlo"]["imcc"], abs=4 * wanted["monte_carlo"]["imcc_error"]
    )


def test_a_point_with_a_short_history_is_read_from_its_neighbours(run_job):
    whole = on_straight_smiles(sample.history(), 0.2)
    point = "EQVOL/BIG/1Y/200%"
    short = whole.with_columns(pl.when(pl.col("date") > DATES[30]).then(point))
    factors = [*sample.FACTORS[:6], {"factor": point, "reduced": "no"}]
    ours, wanted = (
        run_job([PUT], past=own, factors=factors).summary()["bank"] for own in (short, whole)
    )
    assert ours["imcc"] == pytest.approx(wanted["imcc"])


def test_a_smile_without_a_positive_price_is_said_to_move_by_moneyness(run_job):
    past = sample.history().with_columns(
        pl.when(date=DATES[200]).then(-1.0).otherwise(name).alias(name)
        for name in ("CM/OIL/6M", "CM/OIL/3Y")
    )
    factors = [
        *sample.changed(OIL={"shock": "absolute"}),
        {"factor": "CMVOL/OIL/1Y", "shock": "relative"},
    ]
    call = PUT | {
        "type": "commodity_option",
        "underlying": "OIL",
        "maturity": AS_OF + dt.timedelta(2),
    }
    found = run_job([call], past=past, factors=factors, more='measures = ["var"]').summary()["bank"]
    assert np.isfinite(found["var_99"])
    assert "these smiles move by moneyness, not at fixed strikes: CMVOL/OIL" in found["incomplete"]
