"""Smiles of rates by strike less forward, and of exchange rates by delta."""

import datetime as dt
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

import riskgrid
from riskgrid.job.load import load_inputs
from riskgrid.market.quotes.deltas import Delta
from tests import sample
from tests.oracle.market import Market, curve_of
from tests.oracle.products import build
from tests.pricing import portfolio
from tests.sample import AS_OF, trade

DELTAS = {(True, False): ql.DeltaVolQuote.Spot, (False, False): ql.DeltaVolQuote.Fwd}
DELTAS |= {(True, True): ql.DeltaVolQuote.PaSpot, (False, True): ql.DeltaVolQuote.PaFwd}
EXPIRY = dt.date(2025, 1, 31)
SMILE = {"10P": 0.11, "25P": 0.095, "ATM": 0.08, "25C": 0.085, "10C": 0.1}
QUOTED = {"ATM": 0.08, "25RR": -0.01, "25BF": 0.01, "10RR": -0.01, "10BF": 0.025}
OFFSETS = {"-300bp": 0.012, "-50bp": 0.009, "+0bp": 0.008, "+100bp": 0.0095, "+300bp": 0.013}


def quantlib_strike(size, kind, deviation, rate, income, spot=1.0):
    side = ql.Option.Put if size < 0 else ql.Option.Call
    found = ql.BlackDeltaCalculator(side, kind, spot, np.exp(-rate), np.exp(-income), deviation)
    return (
        found.strikeFromDelta(size) if size else found.atmStrike(ql.DeltaVolQuote.AtmDeltaNeutral)
    )


@pytest.mark.parametrize("kind", DELTAS)
@pytest.mark.parametrize("size", [-0.25, -0.1, 0.0, 0.1, 0.25])
def test_strikes_are_quantlibs(kind, size):
    markets = np.array([[0.01, 0.001, 0.002], [0.1, 0.05, -0.01], [0.45, 0.3, 0.2]])
    wanted = [quantlib_strike(size, DELTAS[kind], *own) for own in markets]
    np.testing.assert_allclose(Delta(size, *kind).moneyness(*markets.T), wanted, rtol=2e-9)


def with_surface(curve, points, past=None):
    past = (sample.history() if past is None else past).drop(f"^{curve_of(curve)}/.*$")
    return past.with_columns(**{f"{curve}/{name}": level for name, level in points.items()})


def value(one, levels):
    return build(one, Market(AS_OF, "USD", levels, sample.fixings()))()


def today():
    return {name: own[-1] for name, own in sample.levels().items() if "VOL/" not in name}


@pytest.mark.parametrize("points", [SMILE, QUOTED])
def test_an_option_at_a_quoted_delta_has_that_volatility(tmp_path, points):
    market = Market(AS_OF, "USD", today())
    rate, income = (
        -np.log(market.with_basis(code).discount(market.today + 366)) for code in ("USD", "EUR")
    )
    trades = []
    for point, size in zip(SMILE, (-0.1, -0.25, 0, 0.25, 0.1), strict=True):
        strike = quantlib_strike(
            size, ql.DeltaVolQuote.Spot, SMILE[point] * (366 / 365) ** 0.5, rate, income, 1.08
        )
        trades.append(
            trade(
                "fx_option",
                trade_id=point,
                underlying="EURUSD",
                maturity=EXPIRY,
                strike=strike,
                call_put="call",
                quantity=1.0,
            )
        )
    inputs = load_inputs(
        sample.write_job(tmp_path, trades, past=with_surface("FXVOL/EURUSD/1Y", points))
    )
    wanted = [value(own, today() | {"FXVOL/EURUSD/1Y": SMILE[own["trade_id"]]}) for own in trades]
    np.testing.assert_allclose(portfolio(inputs).pv, wanted, rtol=0, atol=1e-10)


def test_a_risk_reversal_without_its_butterfly_is_refused(tmp_path):
    past = with_surface("FXVOL/EURUSD/1Y", {"ATM": 0.08, "25RR": 0.01})
    with pytest.raises(
        riskgrid.InputError, match="column FXVOL/EURUSD/1Y/25RR: needs FXVOL/EURUSD/1Y/25BF"
    ):
        riskgrid.check(sample.write_job(tmp_path, [trade()], past=past))


def swaption(strike, **terms):
    terms = {
        "maturity": EXPIRY,
        "tenor": "5Y",
        "frequency": "1Y",
        "day_count": "ACT/365F",
        "call_put": "call",
    } | terms
    return trade("swaption", trade_id=str(strike), strike=strike, quantity=1.0, **terms)


def test_rate_options_read_the_smile_at_their_strike_less_their_forward(tmp_path):
    curve, start = Market(AS_OF, "USD", today()).yields("IR/USD"), ql.Date(31, 1, 2025)
    ends = [start + ql.Period(years, ql.Years) for years in range(6)]
    annuity = sum((end - begin) / 365 * curve.discount(end) for begin, end in pairwise(ends))
    forwards = {
        "swaption": (curve.discount(start) - curve.discount(ends[-1])) / annuity,
        "cap_floor": (curve.discount(start) / curve.discount(ends[1]) - 1),
    }
    trades = [swaption(strike) for strike in (-0.01, 0.02, 0.036, 0.045, 0.1)]
    trades += [
        own
        | {
            "type": "cap_floor",
            "trade_id": f"cap {own['strike']}",
            "start": EXPIRY,
            "maturity": ends[1].to_date(),
            "tenor": None,
        }
        for own in trades
    ]
    inputs = load_inputs(
        sample.write_job(tmp_path, trades, past=with_surface("IRVOL/USD/1Y/5Y", OFFSETS))
    )
    places = [float(name[:-2]) / 1e4 for name in OFFSETS]
    wanted = [
        value(
            own,
            today()
            | {
                "IRVOL/USD/1Y": np.interp(
                    own["strike"] - forwards[own["type"]], places, [*OFFSETS.values()]
                )
            },
        )
        for own in trades
    ]
    np.testing.assert_allclose(portfolio(inputs).pv, wanted, rtol=0, atol=1e-13)


def test_points_that_only_slide_along_a_still_smile_have_not_moved(tmp_path):
    """Each day's volatility is the same straight line in the strike itself."""
    past = (
        sample.history()
        .drop("^(IR/USD|IR/EUR|XCCY/EUR)/.*$")
        .with_columns(**{"IR/USD/5Y": sample.history()["IR/USD/5Y"], "IR/EUR/5Y": 0.01})
    )
    rate, spot, years = past["IR/USD/5Y"].to_numpy(), past["FX/EURUSD"].to_numpy(), 366 / 365
    rates = {
        name: pl.Series(0.006 + 0.05 * (np.expm1(rate) + float(name[:-2]) / 1e4))
        for name in OFFSETS
    }
    exchange = {}
    for point, size in zip(SMILE, (-0.1, -0.25, 0, 0.25, 0.1), strict=True):
        levels = np.full(len(past), 0.1)
        for _ in range(30):
            strikes = [
                quantlib_strike(
                    size, ql.DeltaVolQuote.Spot, v * years**0.5, r * years, 0.01 * years, s
                )
                for v, r, s in zip(levels, rate, spot, strict=True)
            ]
            levels = 0.2 - 0.1 * np.array(strikes)
        exchange[point] = pl.Series(levels)
    past = with_surface("FXVOL/EURUSD/1Y", exchange, with_surface("IRVOL/USD/1Y/5Y", rates, past))
    option = trade("fx_option", underlying="EURUSD", maturity=EXPIRY, strike=1.1, call_put="put")
    inputs = load_inputs(
        sample.write_job(tmp_path, [swaption(0.04), option], past=past, factors=sample.FACTORS[:6])
    )
    moves = inputs.scenarios.calibration.moves("one_day")
    for inner in (
        "IRVOL/USD/1Y/5Y/+0bp",
        "IRVOL/USD/1Y/5Y/-50bp",
        "FXVOL/EURUSD/1Y/25C",
        "FXVOL/EURUSD/1Y/ATM",
    ):
        assert abs(moves.sel(factor=inner)).max() < 1e-8
        assert past[inner].pct_change().abs().max() > 0.01


def test_vega_and_capital_are_those_of_a_flat_smile(run_job):
    flat = sample.history()["IRVOL/EUR/1Y"]
    trades = [
        swaption(0.05),
        trade(
            "fx_option",
            underlying="EURUSD",
            maturity=EXPIRY,
            strike=1.1,
            call_put="put",
            quantity=1.0,
        ),
    ]
    found = []
    for rates, exchange in ((OFFSETS, SMILE), (["ATM"], ["ATM"])):
        past = with_surface("IRVOL/USD/1Y/5Y", dict.fromkeys(rates, flat))
        found.append(
            run_job(
                trades,
                past=with_surface("FXVOL/EURUSD/1Y", dict.fromkeys(exchange, 15 * flat), past),
            ).summary()["bank"]
        )
    assert found[0]["imcc"] == pytest.approx(found[1]["imcc"], rel=1e-9)
    assert found[0]["sa"]["total"] == pytest.approx(found[1]["sa"]["total"], rel=1e-7)
