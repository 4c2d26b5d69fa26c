"""The building blocks and the VaR model from trades, against QuantLib and hand arithmetic."""

import datetime as dt
import json
import math

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

import riskgrid
from tests import sample
from tests.oracle.market import Market
from tests.oracle.products import build
from tests.sample import AS_OF, trade
from tests.terms import TRADED, random_trades

RULES = 'rules = "basel-1996"\n'
MATRIX = RULES + 'standardised.options = "scenario-matrix"\n'
TODAY = {name: path[-1] for name, path in sample.levels().items()}
FIXED = {"start": AS_OF, "frequency": "1Y", "day_count": "30/360"}
FLAT = sample.history().with_columns(
    pl.lit(0.04).alias(name) for name in TODAY if name.startswith("IR/")
)


def value(one, **moves):
    """In dollars, by QuantLib, with a function applied to the factors of each prefix."""
    market = Market(AS_OF, "USD", TODAY, sample.fixings())
    worth = build(one, market)
    for prefix, move in moves.items():
        market.move({name: move(x) for name, x in TODAY.items() if name.startswith(prefix)})
    return worth()


def discount(date):
    return math.exp(-0.04 * (date - AS_OF).days / 365)


def ladder(run, column="long"):
    rows = run.tables["rate_ladder"].filter(pl.col(column) != 0, owner="bank")
    return {(code, band.split()[0]): x for code, band, x in rows["currency", "band", column].rows()}


def test_the_reference_books_matrices(reference_book, tmp_path, scheduler):
    files = "".join(f'{n} = "{reference_book / n}.csv"\n' for n in ("trades", "factors", "history"))
    (tmp_path / "job.toml").write_text(f'as_of = 2022-12-28\ncurrency = "USD"\n{files}{MATRIX}')
    found = riskgrid.run(tmp_path / "job.toml", store=tmp_path, scheduler=scheduler).summary()
    expected = json.loads((reference_book / "expected-options.json").read_text())
    keys = {"equity/USD": "SPX", "commodity/BRENT": "BRENT", "fx/GOLD": "GOLD"}
    wanted = {key: expected[name]["scenario_matrix_loss"] for key, name in keys.items()}
    assert found["bank"]["sa"]["scenario_matrices"] == pytest.approx(wanted, rel=1e-9)


YEAR = {"maturity": dt.date(2025, 1, 31), "call_put": "put"}
SWAPTION = {
    "maturity": dt.date(2025, 1, 31),
    "tenor": "5Y",
    "strike": 0.04,
    "call_put": "call",
    "frequency": "1Y",
    "day_count": "30/360",
}
PAYER = FIXED | {"maturity": dt.date(2030, 1, 31), "rate": 0.04, "quantity": 4e5}


@pytest.mark.parametrize(
    ("key", "prices", "size", "option", "hedge"),
    [
        (
            "equity/USD",
            "EQ/",
            0.08,
            trade("equity_option", underlying="BIG", strike=115.0, **YEAR),
            trade(quantity=-30.0),
        ),
        (
            "commodity/OIL",
            "CM/",
            0.15,
            trade("american_option", underlying="OIL", strike=70.0, **YEAR),
            trade("commodity_future", underlying="OIL", strike=70.0, maturity=YEAR["maturity"]),
        ),
        (
            "fx/EURUSD",
            "FX/EURUSD",
            0.08,
            trade("fx_option", underlying="EURUSD", strike=1.1, **YEAR),
            trade("cash", currency="EUR"),
        ),
        (
            "interest_rate/USD 5Y-7Y (4.3Y-5.7Y)",
            "IR/",
            0.007,
            trade("swaption", quantity=1e6, **SWAPTION),
            trade("swap", **PAYER),
        ),
    ],
)
def test_every_cell_of_a_matrix_with_its_hedge(run_job, key, prices, size, option, hedge):
    both = [option, hedge | {"trade_id": "H", "hedges": "yes"}]
    run = run_job(both, more=MATRIX + "standardised.price_points = 9")

    def cell(price, volatility):
        moved = (lambda x: x + price) if prices == "IR/" else (lambda x: x * (1 + price))
        moves = {prices: moved, f"{prices[:2]}VOL": lambda x: x * (1 + volatility)}
        return sum(value(one, **moves) - value(one) for one in both)

    wanted = np.array([[cell(x, v) for x in np.linspace(-size, size, 9)] for v in (-0.25, 0, 0.25)])
    np.testing.assert_allclose(
        run.results["bank_scenario_matrix"].sel(underlying=key), wanted, atol=1e-8
    )
    own = run.summary()["bank"]["sa"][key.partition("/")[0]]
    assert own["scenario_matrix"] == pytest.approx(max(-wanted.min(), 0))
    assert (own["general"], own["gamma"], own["vega"]) == (0, 0, 0)


def test_groups_of_bands_take_their_largest_change(run_job):
    option = trade("swaption", quantity=-1e6, **SWAPTION)  # in 5-7 years, grouped from 3 years
    run = run_job([option], more=MATRIX + "standardised.band_groups = [3, 3, 3, 2, 2, 2]")
    worst = value(option, **{"IR/": lambda x: x + 0.0075, "IRVOL": lambda x: x * 1.25}) - value(
        option
    )
    assert run.summary()["bank"]["capital"] == pytest.approx(-worst)


def test_delta_plus_by_black_scholes(run_job):
    written = trade(
        "equity_option", underlying="SMALL", currency="EUR", quantity=-1000.0, strike=15.0, **YEAR
    )
    sa = run_job([written], past=FLAT, more=RULES).summary()["bank"]["sa"]
    years = 366 / 365
    deviation = 0.5 * math.sqrt(years)
    d1 = (math.log(14 / 15) + 0.04 * years) / deviation + deviation / 2
    delta, size = 1080 * 14 * norm.cdf(-d1), 1080 * 14 * norm.pdf(d1)
    wanted = {
        "specific": 0.08 * delta,
        "general": 0.08 * delta,
        "gamma": size / deviation * 0.08**2 / 2,
        "vega": size * deviation / 4,
    }
    assert {part: sa["equity"][part] for part in wanted} == pytest.approx(wanted, rel=1e-6)
    premium = 1080 * 15 * math.exp(-0.04 * years) * norm.cdf(deviation - d1) - delta
    assert sa["fx"]["total"] == pytest.approx(0.08 * premium)


def test_derivatives_become_legs_at_their_market_values(run_job):
    ends = [dt.date(year, 1, 31) for year in (2025, 2026)]
    trades = [
        trade("swap", quantity=1000.0, maturity=ends[1], rate=0.05, fixing=0.03, **FIXED),
        trade(
            "fx_forward",
            trade_id="F",
            underlying="USDPLN",
            quantity=100.0,
            strike=4.2,
            maturity=dt.date(2024, 3, 29),
        ),
        trade(
            "fra",
            trade_id="A",
            quantity=-500.0,
            start=dt.date(2024, 6, 28),
            maturity=dt.date(2027, 6, 28),
            rate=0.04,
            day_count="30/360",
        ),
    ]
    run = run_job(trades, past=FLAT, more=RULES)
    soon = discount(dt.date(2024, 3, 29))
    assert ladder(run) == pytest.approx(
        {
            ("USD", "12M-2Y"): 50 * discount(ends[0]) + 1050 * discount(ends[1]),
            ("USD", "1M-3M"): 100 * soon,
            ("USD", "3Y-4Y"): 560 * discount(dt.date(2027, 6, 28)),
        }
    )
    assert ladder(run, "short") == pytest.approx(
        {
            ("USD", "6M-12M"): 1030 * discount(ends[0]),
            ("PLN", "1M-3M"): 105 * soon,
            ("USD", "3M-6M"): 500 * discount(dt.date(2024, 6, 28)),
        }
    )
    assert run.summary()["bank"]["sa"]["fx"]["total"] == pytest.approx(0.08 * 105 * soon)


@pytest.mark.parametrize(
    ("change", "matches"),
    [
        ({"rate": 0.0415}, 2),
        ({"rate": 0.0416}, 1),
        ({"quantity": -3e5}, 0),
        ({"maturity": dt.date(2030, 3, 2)}, 2),
        ({"maturity": dt.date(2030, 3, 3)}, 1),
    ],
)
def test_closely_matched_swaps(run_job, change, matches):
    one = trade("swap", **PAYER | {"start": dt.date(2024, 6, 3)})
    run = run_job([one, one | {"trade_id": "B", "quantity": -4e5} | change], more=RULES)
    assert (
        len(run.tables.get("matched_legs", pl.DataFrame({"owner": [""]})).filter(owner="bank"))
        == matches
    )
    assert (run.summary()["bank"]["capital"] == 0) == (matches == 2)


def test_every_products_legs_have_its_sensitivity_to_rates(run_job):
    """Under the duration method a band's weighted position is a sensitivity times its change in
    yield."""
    unslotted = (
        "equity",
        "commodity",
        "cash",
        "cds",
        "inflation_swap",
        "rate_future",
        *("equity_forward", "equity_swap", "commodity_forward", "commodity_swap"),
    )
    types = [
        t
        for t in TRADED
        if t in ("cap_floor", "swaption")
        or not (t in unslotted or t.endswith(("_option", "_future")))
    ]
    trades = [one | {"desk": one["trade_id"]} for one in random_trades(types, 2)]
    # An FRA's two legs are deposits on one curve.
    trades = [
        t for t in trades if t["type"] != "fra" or not (t.get("index") or t.get("discount_curve"))
    ]
    run = run_job(trades, more=RULES + 'standardised = {rates = "duration", matching = false}')
    changes = [1, 1, 1, 1, 0.9, 0.8, 0.75, 0.75, 0.7, 0.65, 0.6, 0.6, 0.6, 0.6, 0.6]
    for one in trades:
        own = run.tables["rate_ladder"].filter(owner=f"desks/{one['desk']}")
        found = (
            (own["weighted_long"] - own["weighted_short"]).to_numpy().reshape(-1, 15) / changes
        ).sum() * 100
        up, down = (value(one, **{"IR/": lambda x, step=step: x + step}) for step in (1e-5, -1e-5))
        assert found == pytest.approx(
            (down - up) / 2e-5, rel=1e-5, abs=1e-5 * abs(one["quantity"])
        ), one


@pytest.mark.parametrize("method", ["delta-plus", "scenario-matrix", "simplified"])
def test_a_book_of_every_product_is_the_same_however_it_is_sharded(run_job, method):
    trades = [t | {"quantity": abs(t["quantity"])} for t in random_trades(TRADED, 3, desks="AB")]
    more = f'{RULES}standardised.options = "{method}"\n'
    whole, cut = (
        run_job(trades, more=more + x).summary()["bank"]["sa"]
        for x in ("", "revaluation.shard_size = 60")
    )
    assert all(whole[name]["total"] > 0 for name in ("interest_rate", "equity", "fx", "commodity"))
    assert cut["total"] == pytest.approx(whole["total"], rel=1e-12)


def test_a_future_offsets_its_bond_and_keeps_its_financing(run_job):
    terms = FIXED | {"underlying": "ACME", "rate": 0.05}
    held = trade("bond", quantity=1000.0, maturity=dt.date(2030, 1, 31), **terms)
    sold = trade(
        "bond_future",
        trade_id="F",
        quantity=-800.0,
        conversion_factor=0.8,
        strike=120.0,
        maturity=dt.date(2024, 3, 29),
        bond_maturity=held["maturity"],
        **terms,
    )
    rates = run_job([held, sold], more=RULES).summary()["bank"]["sa"]["interest_rate"]
    assert (rates["specific"], rates["general"]) == pytest.approx(
        (0, 0.002 * value(held)), abs=1e-9
    )


def test_a_put_held_against_shares(run_job):
    put = trade(
        "equity_option",
        underlying="BIG",
        strike=125.0,
        call_put="put",
        maturity=dt.date(2024, 4, 30),
    )
    run = run_job(
        [put, trade(trade_id="S", hedges="T1")], more=RULES + 'standardised.options = "simplified"'
    )
    assert run.summary()["bank"]["capital"] == pytest.approx(0.16 * 12_000 - 500)


@pytest.mark.parametrize(("weight", "is_covered"), [(0.9, True), (0.89, False)])
def test_a_basket_against_its_index(run_job, tmp_path, weight, is_covered):
    (tmp_path / "members.csv").write_text(
        f"index,constituent,weight\nEQ/I,EQ/BIG,{weight}\nEQ/I,EQ/X,{1 - weight}"
    )
    options = {
        "past": sample.history().with_columns(pl.lit(50.0).alias("EQ/I")),
        "factors": [*sample.FACTORS, {"factor": "EQ/I", "currency": "USD", "bucket": "12"}],
        "more": RULES + 'constituents = "../members.csv"',
    }
    trades = [
        trade(arbitrage="a"),
        trade(trade_id="I", underlying="I", quantity=-200.0, arbitrage="a"),
    ]
    if is_covered:
        assert run_job(trades, **options).summary()["bank"]["capital"] == pytest.approx(
            0.04 * 10_000 + 0.16 * 2000
        )
    else:
        with pytest.raises(riskgrid.InputError, match=r"covers 89\.0% of its index"):
            run_job(trades, **options)


def moves(factor):
    path = sample.levels()[factor]
    return path[-250:] / path[-260:-10] - 1


def test_var_by_three_methods(run_job):
    run = run_job(
        [trade(), trade("commodity", trade_id="C", underlying="CORN", quantity=-2000.0)],
        more=RULES + 'model.var = "monte_carlo"',
    )
    found = run.summary()["bank"]["var_10d"]
    equity = 12_000 * moves("EQ/BIG")
    corn = -9000 * moves("CM/CORN/0D")
    assert found["historical"]["total"] == pytest.approx(-np.sort(equity + corn)[2])
    assert found["variance_covariance"]["total"] == pytest.approx(
        norm.ppf(0.99) * np.sqrt(np.mean((equity + corn) ** 2))
    )
    deviation = np.sqrt(np.mean(np.log1p(moves("EQ/BIG")) ** 2))
    assert found["monte_carlo"]["equity"] == pytest.approx(
        -12_000 * math.expm1(norm.ppf(0.01) * deviation), rel=0.02
    )


@pytest.mark.parametrize(
    ("more", "specific"),
    [("", 960), ("model.specific_risk = 100", 380), ("model.specific_risk = 500", 0)],
)
def test_the_models_capital_beside_a_standardised_category(run_job, tmp_path, more, specific):
    days = sample.history()["date"][-250:]
    losses = [-2.0] * 6 + [0.0] * 244
    pnl = {
        "date": days,
        "desk": "bank",
        "var_99": 1.0,
        "var_975": 1.0,
        "actual": losses,
        "hypothetical": 0.0,
        "risk_theoretical": 0.0,
    }
    pl.DataFrame(pnl).write_csv(tmp_path / "pnl.csv")
    pl.DataFrame({"date": days, "var_10d": 900.0}).write_csv(tmp_path / "past.csv")
    settings = (
        f'{RULES}backtest = "../pnl.csv"\npast = "../past.csv"\nmodel.var ='
        ' "historical"\nmodel.categories = ["equity"]\n'
    )
    bank = run_job(
        [trade(), trade("cash", trade_id="C", currency="EUR")], more=settings + more
    ).summary()["bank"]
    mean = (59 * 900 - np.sort(12_000 * moves("EQ/BIG"))[2]) / 60
    assert bank["capital"] == pytest.approx(3.5 * mean + specific + 0.08 * 108)
    assert not bank["incomplete"]


def test_a_linear_model_is_refused_for_options(problems):
    put = trade("equity_option", underlying="BIG", strike=115.0, **YEAR)
    ((_, row, _, message),) = problems([put], more=RULES + 'model.var = "variance_covariance"')
    assert (row, "non-linearity" in message) == (2, True)


@pytest.mark.parametrize("method", ["delta-plus", "scenario-matrix"])
@pytest.mark.parametrize(
    ("type", "underlying", "legs"), [("equity_option", "BIG", 1), ("fx_option", "EURUSD", 2)]
)
def test_a_synthetic_forward_has_a_futures_rate_legs(run_job, method, type, underlying, legs):
    """With no rates or income, a call less a put has a delta of one. Three years weigh 2.25%."""
    past = sample.history().drop("^(DIV|REPO|XCCY).*$").with_columns(pl.col("^IR/.*$") * 0)
    spot = sample.SPOTS[underlying]
    call = trade(type, underlying=underlying, maturity="2027-01-29", strike=spot, call_put="call")
    put = call | {"trade_id": "T2", "call_put": "put", "quantity": -100.0}
    found = run_job(
        [call, put], past=past, more=f'{RULES}standardised.options = "{method}"'
    ).summary()
    assert found["bank"]["sa"]["interest_rate"]["general"] == pytest.approx(
        legs * 0.0225 * 100 * spot
    )
