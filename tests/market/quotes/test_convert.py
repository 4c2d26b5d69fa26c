"""Quotes become the curves that QuantLib makes of them, on every day."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

import riskgrid
from riskgrid.engine.subsets import EVERYTHING
from riskgrid.job.load import load_inputs
from tests import sample
from tests.oracle import quotes
from tests.oracle.market import TIME, date
from tests.pricing import portfolio
from tests.sample import AS_OF, trade

TENORS = ("3M", "6M", "1Y", "2Y", "5Y", "10Y", "30Y")
SPREADS = ("6M", "1Y", "3Y", "5Y", "10Y")
STRESS = 'measures = ["stress"]\nstress_tests.S.shocks = { IR = "+50bp" }'
CASH = [trade("cash", currency="EUR")]
CREDIT = {"currency": "EUR", "bucket": "4", "quote": "par_spread"}


def history(dates=None, **curves):
    """Each curve is (its tenors, its first level, its slope), and moves at random."""
    dates, rng = sample.history()["date"] if dates is None else dates, np.random.default_rng(2)
    columns = {"date": dates}
    for name, (tenors, level, slope) in curves.items():
        path = np.cumsum(rng.normal(0, 0.004 * abs(level), len(dates)))
        for place, tenor in enumerate(tenors):
            own = level + slope * place + path + rng.normal(0, 2e-5, len(dates))
            columns[f"{name.replace('_', '/', 1).replace('_', '-')}/{tenor}"] = own
    return pl.DataFrame(columns)


def loaded(folder, past, factors, trades=CASH, more=STRESS):
    job = sample.write_job(
        folder,
        trades,
        past=past,
        factors=factors,
        currency="EUR",
        more=more,
        as_of=past["date"][-1],
    )
    return load_inputs(job)


def on(day, past, curve):
    ql.Settings.instance().evaluationDate = date(past["date"][day])
    return {n.split("/")[2]: past[n][day] for n in past.columns if n.startswith(f"{curve}/")}


def assert_levels(inputs, curve, day, tenors, wanted, within=1e-11):
    got = inputs.history.levels([f"{curve}/{tenor}" for tenor in tenors])[:, day]
    np.testing.assert_allclose(
        got, wanted, rtol=0, atol=within, err_msg=str(inputs.history.dates[day])
    )


def scattered(count=40):
    """Weekdays of twenty years, which include the days around standard roll dates."""
    rng, first = np.random.default_rng(3), np.datetime64("2004-01-01")
    near = [
        f"{month}-{day}"
        for month in ("2012-06", "2015-12", "2020-03", "2023-09")
        for day in (18, 19, 20, 21)
    ]
    days = np.concatenate([first + rng.integers(0, 7200, count), np.array([*near, AS_OF], "M8[D]")])
    days = [
        own
        for own in np.unique(days).tolist()
        if ql.TARGET().isBusinessDay(date(own)) and own.day < 29
    ]
    return pl.Series([*days, AS_OF])


@pytest.mark.parametrize("interpolation", quotes.CURVES)
@pytest.mark.parametrize("level", [0.045, -0.006])
def test_par_yields(tmp_path, level, interpolation):
    tenors = ("3M", "6M", "9M", "1Y", "15M", "18M", "2Y", "28M", "5Y", "10Y", "30Y")
    past = history(scattered(), IR_EUR=(tenors, level, 0.001))
    inputs = loaded(
        tmp_path, past, [{"factor": "IR", "quote": "par_yield", "interpolation": interpolation}]
    )
    for day in range(len(past) - 1):  # on the 31st, QuantLib measures a stub from a 30th
        curve = quotes.curve_of(quotes.par_bonds(on(day, past, "IR/EUR")), interpolation)
        assert_levels(inputs, "IR/EUR", day, tenors, quotes.zero_rates(curve))


def test_term_swaps_over_overnight_swaps(tmp_path):
    short, long = ("1W", "1M", *TENORS), ("1Y", "18M", "2Y", "30M", *TENORS[4:])
    past = history(scattered(), IR_EUR=(short, 0.02, 0.001), IR_EUR_EURIBOR6M=(long, 0.026, 0.001))
    terms = {
        "quote": "par_swap",
        "quote_calendar": "EUTA",
        "spot_days": 2,
        "interpolation": "log_linear",
    }
    inputs = loaded(tmp_path, past, [{"factor": "IR"} | terms])
    assert any(
        "IR/EUR-EURIBOR6M are taken to pay fixed every 1Y on 30/360" in str(own)
        for own in inputs.record.warnings
    )
    for day in range(len(past)):
        overnight = quotes.curve_of(
            quotes.overnight_swaps(on(day, past, "IR/EUR"), ql.TARGET(), 2), "log_linear"
        )
        assert_levels(inputs, "IR/EUR", day, short, quotes.zero_rates(overnight))
        term = quotes.term_swaps(
            on(day, past, "IR/EUR-EURIBOR6M"), ql.TARGET(), ql.YieldTermStructureHandle(overnight)
        )
        assert_levels(
            inputs,
            "IR/EUR-EURIBOR6M",
            day,
            long,
            quotes.zero_rates(quotes.curve_of(term, "log_linear")),
        )


def log_linear(zeros):
    days = [quotes.today() + ql.Period(tenor) for tenor in zeros]
    factors = [
        np.exp(-rate * (day - quotes.today()) / 365)
        for day, rate in zip(days, zeros.values(), strict=True)
    ]
    curve = ql.DiscountCurve([quotes.today(), *days], [1.0, *factors], TIME)
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


@pytest.mark.parametrize(
    ("level", "slope", "recovery"), [(0.003, 0.002, 0.4), (0.25, -0.012, 0.25)]
)
def test_par_spreads(tmp_path, level, slope, recovery):
    past = history(scattered(), IR_EUR=(TENORS, 0.01, 0.003), CS_ACME=(SPREADS, level, slope))
    factors = [
        {"factor": "IR", "interpolation": "log_linear"},
        {"factor": "CS/ACME", "quote_recovery": recovery} | CREDIT,
    ]
    inputs = loaded(tmp_path, past, factors)
    for day in range(len(past)):
        swaps = quotes.default_swaps(
            on(day, past, "CS/ACME"), recovery, log_linear(on(day, past, "IR/EUR"))
        )
        wanted = quotes.zero_spreads(quotes.hazard_curve(swaps), recovery)
        assert_levels(inputs, "CS/ACME", day, SPREADS, wanted, 1e-10)


def standard(maturity, rate, start=dt.date(2023, 12, 20), **terms):
    dates = {
        "start": start,
        "maturity": maturity,
        "frequency": "3M",
        "day_count": "ACT/360",
        "calendar": "WEEKENDS",
        "roll": "following",
    }
    return trade(
        "cds",
        trade_id=f"{maturity} {rate}",
        currency="EUR",
        quantity=1.0,
        underlying="ACME",
        rate=rate,
        **dates | terms,
    )


def test_default_swaps_are_priced_by_the_isda_model_in_shocked_markets(tmp_path):
    past = history(IR_EUR=(TENORS, 0.01, 0.003), CS_ACME=(SPREADS, 0.05, 0.004))
    trades = [
        standard(dt.date(year, month, 20), rate)
        for year in range(2024, 2037, 2)
        for month, rate in ((6, 0.01), (9, 0.05))
    ]
    inputs = loaded(
        tmp_path,
        past,
        [{"factor": "IR", "interpolation": "log_linear"}, {"factor": "CS/ACME"} | CREDIT],
        trades,
    )
    factors, book = inputs.market.factors, inputs.book.booked().whole()
    quoted = quotes.default_swaps(on(-1, past, "CS/ACME"), 0.4, log_linear(on(-1, past, "IR/EUR")))
    nodes = quotes.hazard_curve(quoted).dates()
    for shocks in np.random.default_rng(1).uniform(-0.001, 0.001, (3, len(factors))):
        levels = dict(zip(factors["factor"], factors["level"] + shocks, strict=True))
        rates = log_linear({tenor: levels[f"IR/EUR/{tenor}"] for tenor in TENORS})
        accrued = [
            levels[f"CS/ACME/{t}"] * (day - nodes[0]) / 365 / 0.6
            for t, day in zip(SPREADS, nodes[1:], strict=True)
        ]
        forwards = np.diff([0, *accrued]) * 365 / np.diff([day.serialNumber() for day in nodes])
        hazard = ql.HazardRateCurve(nodes, [forwards[0], *forwards], TIME)
        hazard.enableExtrapolation()
        for place, own in enumerate(trades):
            ready, handle = (
                portfolio(inputs, book[place]),
                ql.DefaultProbabilityTermStructureHandle(hazard),
            )
            got = ready.pv[0] + ready.pnl(shocks[ready.factor_rows, None], [EVERYTHING]).item()
            swap = quotes.standard_swap(
                date(own["start"]), date(own["maturity"]), own["rate"], handle, 0.4, rates
            )
            assert got == pytest.approx(swap.NPV(), abs=1e-11)


def test_each_quoted_instrument_reprices(tmp_path):
    curves = {
        "IR_EUR": (TENORS, 0.02, 0.003),
        "IR_EUR_GOV": (TENORS, 0.03, 0.002),
        "IR_EUR_3M": (TENORS[2:], 0.03, 0.002),
    }
    past = history(
        IR_USD=(TENORS, 0.05, -0.002), CS_ACME=(SPREADS, 0.2, -0.01), **curves
    ).with_columns(pl.lit(1.0).alias("FX/EURUSD"))
    today, legs = past.row(-1, named=True), {"calendar": "TARGET", "start": dt.date(2024, 2, 2)}
    swaps = {
        "quote": "par_swap",
        "quote_calendar": "TARGET",
        "spot_days": 2,
        "quote_frequency": "1Y",
        "quote_day_count": "ACT/360",
    }
    factors = [
        {"factor": "IR/USD", "quote": "par_yield"},
        {"factor": "CS/ACME"} | CREDIT,
        *({"factor": f"IR/{name}"} | swaps for name in ("EUR", "EUR-3M")),
    ]

    def at_par(type, curve, tenor, start, **terms):
        dates = {
            "start": start,
            "maturity": (date(start) + ql.Period(tenor)).to_date(),
            "roll_day": start.day,
        }
        return trade(
            type,
            trade_id=curve + tenor,
            quantity=1.0,
            rate=today[f"{curve}/{tenor}"],
            **dates | terms,
        )

    fixed = legs | {"currency": "EUR", "frequency": "1Y", "day_count": "ACT/360"}
    trades = [
        at_par("bond", "IR/USD", t, AS_OF, frequency="6M", day_count="ACT/ACT ICMA") for t in TENORS
    ]
    trades += (at_par("swap", "IR/EUR", t, overnight="yes", **fixed) for t in TENORS)
    trades += (
        at_par("swap", "IR/EUR-3M", t, index="EUR-3M", float_frequency="3M", **fixed)
        for t in TENORS[2:]
    )
    ends = [
        dt.date(year, month, 20)
        for year, month in ((2024, 6), (2024, 12), (2026, 12), (2028, 12), (2033, 12))
    ]
    trades += (standard(end, today[f"CS/ACME/{t}"]) for t, end in zip(SPREADS, ends, strict=True))
    # The seller of protection pays back 43 days' premium, three business days from now.
    inputs = loaded(tmp_path, past, factors, trades)
    settled = np.exp(
        -inputs.market.value_today(
            inputs.market.accrued(pl.Series(["IR/EUR"]), [dt.date(2024, 2, 5)])
        )
    )[0]
    wanted = [
        {"bond": 1, "swap": 0, "cds": -own["rate"] * 43 / 360 * settled}[own["type"]]
        for own in trades
    ]
    np.testing.assert_allclose(portfolio(inputs).pv, wanted, rtol=0, atol=1e-12)


def as_discount_factors(past, curve):
    def years(name):
        interval = name.split("/")[2].lower().replace("m", "mo")
        return (pl.col("date").dt.offset_by(interval) - pl.col("date")).dt.total_days() / 365

    return past.with_columns(
        (-pl.col(n) * years(n)).exp().alias(n) for n in past.columns if n.startswith(f"{curve}/")
    )


def test_discount_factors_give_the_capital_of_their_zero_rates_and_explain_it(run_job):
    trades, past = (
        [sample.bond(), sample.bond(trade_id="T2", quantity=-3e5, maturity="2026-01-15")],
        sample.history(),
    )
    plain = run_job(trades).summary()["bank"]
    factors = [*sample.FACTORS, {"factor": "IR/USD", "quote": "discount_factor"}]
    run = run_job(trades, past=as_discount_factors(past, "IR/USD"), factors=factors)
    for key in ("pv", "imcc", "var_99"):
        assert run.summary()["bank"][key] == pytest.approx(plain[key], rel=1e-9)
    shares = run.explain(by="trade").summary()["contributions"]
    assert sum(own["imcc"] for own in shares) == pytest.approx(plain["imcc"], rel=1e-6)


PAR = [*sample.FACTORS, {"factor": "IR/USD", "quote": "par_yield"}]


def test_an_empty_cell_takes_the_last_quote_and_is_counted(run_job):
    rows, name = [100, 101, 298, 299], "IR/USD/5Y"
    gaps = sample.with_cells(name, rows, None)
    got, wanted = (
        run_job([sample.bond()], past=own, factors=PAR).summary()
        for own in (gaps, gaps.fill_null(strategy="forward"))
    )
    assert got["data_quality"]["filled_by_factor"] == {name: 4}
    assert any("is empty on as_of" in own for own in got["warnings"])
    assert (got["bank"]["pv"], got["bank"]["imcc"]) == (
        wanted["bank"]["pv"],
        wanted["bank"]["imcc"],
    )


@pytest.mark.parametrize(
    ("factor", "level", "quote"),
    [
        ("IR/USD/30Y", 0.9, "par_yield"),
        ("CS/ACME/5Y", 0.0001, "par_spread"),
        ("IR/USD/1Y", -0.5, "discount_factor"),
    ],
)
def test_a_day_that_cannot_be_bootstrapped_is_named(tmp_path, factor, level, quote):
    past = sample.history().with_columns(pl.col("^CS/.*$") + 0.01)
    past = past.with_columns(past[factor].clone().scatter(200, level))
    factors = [*sample.FACTORS, {"factor": factor[:2], "quote": quote}]
    if quote == "discount_factor":
        past = as_discount_factors(past, "IR").with_columns(
            past[factor].clip(-1, 0).replace(0, 0.95)
        )
    with pytest.raises(riskgrid.InputError) as caught:
        riskgrid.check(sample.write_job(tmp_path, [sample.bond()], past=past, factors=factors))
    (problem,) = caught.value.problems
    assert (problem.row, problem.column) == (202, factor)
    assert f"cannot be bootstrapped on {past['date'][200]}" in problem.message
    assert riskgrid.check(sample.write_job(tmp_path, [trade()], past=past, factors=factors))


@pytest.mark.parametrize(
    ("row", "column", "message"),
    [
        ({"factor": "IR/USD", "quote": "par_spread"}, "quote", "is for curves of CS"),
        ({"factor": "IR/USD/5Y", "quote": "par_yield"}, "quote", "whole curve"),
        ({"factor": "IR/USD", "quote": "yield"}, "quote", "is not one of"),
        ({"factor": "IR/USD", "quote_frequency": "1Y"}, "quote_frequency", "only for par_yield"),
        (
            {"factor": "IR/USD", "quote": "par_swap", "spot_days": 2},
            "quote_calendar",
            "need a calendar",
        ),
        (
            {"factor": "IR/USD", "quote": "par_swap", "quote_calendar": "USNX"},
            "quote_calendar",
            "not a calendar",
        ),
        (
            {"factor": "CS", "quote": "par_spread", "quote_discount_curve": "GBP"},
            "quote_discount_curve",
            "IR/GBP",
        ),
        ({"factor": "IR/USDD", "quote": "par_yield"}, "factor", "did you mean IR/USD"),
    ],
)
def test_a_faulty_convention_is_refused(tmp_path, row, column, message):
    with pytest.raises(riskgrid.InputError, match=f"row 10, column {column}: .*{message}"):
        riskgrid.check(sample.write_job(tmp_path, [sample.bond()], factors=[*sample.FACTORS, row]))


def test_with_a_spot_lag_a_forward_to_the_spot_date_at_the_quote_is_worth_nothing(run_job):
    forward = [
        trade("fx_forward", underlying="EURUSD", strike=1.08, maturity="2024-02-02", quantity=1e6)
    ]
    lagged = [*sample.FACTORS, {"factor": "FX/EURUSD", "spot_days": 2}]
    assert run_job(forward, factors=lagged, more=STRESS).summary()["bank"]["pv"] == pytest.approx(
        0, abs=1e-8
    )
    assert run_job(forward, more=STRESS).summary()["bank"]["pv"] > 300


def test_an_overnight_pillar_is_a_day_away(run_job):
    past = sample.history().with_columns(pl.lit(0.07).alias("IR/USD/ON"))
    note = sample.bond(underlying=None, start="2024-01-01", maturity="2024-02-01", rate=0.0)
    assert run_job([note], past=past).summary()["bank"]["pv"] == pytest.approx(
        1e6 * np.exp(-0.07 / 365), rel=1e-13
    )
