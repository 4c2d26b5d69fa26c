"""Terms that QuantLib has no instrument for, worked by hand; and terms that cannot be."""

import datetime as dt
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

import riskgrid
from riskgrid.job.load import load_inputs
from tests import sample
from tests.oracle import legs, rates
from tests.oracle.market import Market, date
from tests.pricing import both_values, portfolio
from tests.rare_terms import KINDS, rare_trades
from tests.sample import AS_OF, trade

DATES = {
    "start": dt.date(2023, 12, 15),
    "maturity": dt.date(2024, 12, 15),
    "calendar": "TARGET",
    "day_count": "ACT/360",
}
NOTE = trade("floating_note", quantity=1.0, frequency="1T", margin=0.02, **DATES)
SWAP = trade("swap", frequency="6M", rate=0.04, **DATES)
STRESS = 'measures = ["stress"]\nstress_tests.S.shocks = { IR = "+50bp" }'


def market():
    return Market(
        AS_OF, "USD", {n: own[-1] for n, own in sample.levels().items()}, sample.fixings()
    )


def values(folder, *trades, **options):
    numbered = [own | {"trade_id": f"T{place}"} for place, own in enumerate(trades)]
    return portfolio(load_inputs(sample.write_job(folder, numbered, more=STRESS, **options))).pv


@pytest.mark.parametrize("method", ["flat", "straight"])
@pytest.mark.parametrize("resets", [{"overnight": "yes"}, {"index_tenor": "1M"}])
def test_a_margin_compounds_as_in_isdas_definitions(tmp_path, resets, method):
    """In flat compounding, earlier interest earns the index alone."""
    note, today = NOTE | resets | {"compounding": method}, market()
    index, total = legs.index(note, today), 0.0
    days = list(legs.schedule(note | {"frequency": "1M"}))
    for begin, end in pairwise(
        ql.TARGET().businessDayList(days[0], days[-1]) if "overnight" in note else days
    ):
        rate, years = index.fixing(begin), (end - begin) / 360
        total += (rate + 0.02) * years + total * (rate + 0.02 * (method == "straight")) * years
    assert values(tmp_path, note)[0] == pytest.approx(
        (1 + total) * today.yields("IR/USD").discount(days[-1]), abs=1e-13
    )


@pytest.mark.parametrize(("day", "is_gone"), [(9, True), (10, False), (12, False)])
def test_without_a_calendar_ex_dividend_days_are_weekdays(tmp_path, day, is_gone):
    """Today, Wednesday 31 January, is seven weekdays before Friday 9 February."""
    bond = sample.bond(start=dt.date(2023, 2, day), maturity=dt.date(2026, 2, day))
    with_coupon, found = values(tmp_path, bond, bond | {"ex_dividend_days": 7})
    assert (found < with_coupon) == is_gone
    job = sample.write_job(tmp_path, [bond | {"ex_dividend_days": 7}], more=STRESS)
    assert any("counts weekdays" in str(own) for own in load_inputs(job).record.warnings)


def test_a_period_may_end_on_a_holiday_of_its_index(tmp_path):
    """London's late May holiday is on the 26th in 2025 and 2031."""
    dates = {"start": dt.date(2023, 5, 26), "maturity": dt.date(2031, 5, 26), "frequency": "1Y"}
    ours, theirs = both_values(
        tmp_path, [SWAP | dates | {"index": "USD-TERM", "fixing_calendar": "XLON"}]
    )
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-11 * SWAP["quantity"])


def test_an_overnight_rate_compounds_by_business_days_of_252(tmp_path):
    today, note = market(), NOTE | {"overnight": "yes", "day_count": "BUS/252", "margin": None}
    days = ql.TARGET().businessDayList(date(DATES["start"]), today.today - 1)
    assert values(tmp_path, note)[0] == pytest.approx(
        np.prod([(1 + today.fixings["IR/USD"][own]) ** (1 / 252) for own in days]), abs=1e-13
    )


@pytest.mark.parametrize(
    "terms",
    [
        {"overnight": "yes"},
        {"overnight": "yes", "lookback_days": 2},
        {"index_tenor": "1M", "averaging": "simple"},
    ],
)
def test_a_coupon_with_its_cap_at_its_floor_is_fixed_and_a_cap_less_a_floor_is_a_swap(
    tmp_path, terms
):
    note = NOTE | terms | {"frequency": "6M"}
    fixed = {name: own for name, own in NOTE.items() if name != "margin"} | {
        "type": "bond",
        "frequency": "6M",
        "rate": 0.06,
    }
    cap = note | {"type": "cap_floor", "margin": None, "strike": 0.04, "call_put": "call"}
    plain, capped, collared, bond, call, put = values(
        tmp_path,
        note,
        note | {"coupon_cap": 0.06},
        note | {"coupon_cap": 0.06, "coupon_floor": 0.06},
        fixed,
        cap,
        cap | {"call_put": "put"},
    )
    assert (collared, capped, call - put) == pytest.approx(
        (bond, plain - call, plain - bond), abs=1e-14
    )
    assert min(call, put) > 1e-4


def test_an_overnight_note_at_its_price_has_the_interest_compounded_so_far(tmp_path):
    today, note = market(), NOTE | {"overnight": "yes", "frequency": "3M", "clean_price": 97.0}
    accrued = ql.as_coupon(legs.floating_leg(note, today)[0]).accruedAmount(today.today)
    assert values(tmp_path, note)[0] == pytest.approx(0.97 + accrued, abs=1e-12)


def test_a_margin_that_begins_years_ahead_is_paid(tmp_path):
    note = NOTE | {"frequency": "6M", "maturity": dt.date(2029, 12, 15), "margin": 0.0}
    stepped = note | {"margin_steps": "2026-12-15=0.02"}
    wanted = [rates.floating_note(own, market())() for own in (note, stepped)]
    assert values(tmp_path, note, stepped) == pytest.approx(wanted, abs=1e-12)
    assert wanted[1] - wanted[0] > 0.04


def test_equal_coupons_a_roll_day_and_a_zero_coupon(tmp_path):
    curve, bond = (
        market().yields("IR/USD"),
        sample.bond(quantity=1.0, underlying=None, frequency="6M", day_count="ACT/365F"),
    )
    bond |= {
        "start": "2023-08-31",
        "maturity": "2025-02-28",
        "equal_coupons": "yes",
        "roll_day": "EOM",
    }
    first, second, last = (
        curve.discount(ql.DateParser.parseISO(own))
        for own in ("2024-02-29", "2024-08-31", "2025-02-28")
    )
    zero = bond | {"rate": 0.0, "frequency": "zero", "equal_coupons": None, "roll_day": None}
    assert values(tmp_path, bond, zero) == pytest.approx(
        [0.02 * (first + second + last) + last, last], abs=1e-14
    )


def test_a_schedule_rolls_forward_from_a_first_coupon_that_is_off_its_maturitys_dates(tmp_path):
    bond = sample.bond(
        start="2023-11-01",
        first_coupon="2024-03-10",
        maturity="2026-05-20",
        frequency="6M",
        day_count="ACT/ACT ICMA",
    )
    forward, explicit = values(tmp_path, bond, bond | {"last_regular_coupon": "2026-03-10"})
    assert forward == explicit


def test_a_linker_at_its_price_is_worth_that_times_its_index_ratio(tmp_path):
    terms = {
        "base_index": 100.0,
        "index_interpolation": "monthly",
        "clean_price": 90.0,
        "start": "2020-07-31",
        "maturity": "2030-07-31",
    }
    october = next(
        level
        for index, day, level in sample.fixings()
        if (index, day) == ("INF/USD", dt.date(2023, 10, 1))
    )
    assert values(tmp_path, sample.bond("inflation_bond", **terms))[0] == pytest.approx(
        1e6 * 0.92 * october / 100, rel=1e-12
    )


@pytest.mark.parametrize("reversion", [0.0, 0.05])
def test_a_futures_convexity_is_hull_and_whites(tmp_path, reversion):
    dates = {
        "start": dt.date(2028, 3, 15),
        "maturity": dt.date(2028, 6, 21),
        "calendar": "TARGET",
        "day_count": "ACT/365F",
    }
    term = trade("rate_future", quantity=1.0, strike=100.0, **dates)
    begin, end = ((dates[name] - AS_OF).days / 365 for name in ("start", "maturity"))
    factors = [
        *sample.FACTORS,
        {"factor": "IR/USD", "futures_volatility": 0.012, "futures_mean_reversion": reversion},
    ]
    forward = -values(tmp_path, term)[0] / (end - begin)
    future, overnight = -values(tmp_path, term, term | {"overnight": "yes"}, factors=factors) / (
        end - begin
    )
    assert future - forward == pytest.approx(
        ql.HullWhite.convexityBias(100 * (1 - future), begin, end, 0.012, reversion), abs=1e-13
    )

    def exposure(time, until):
        return quad(lambda later: np.exp(-reversion * (later - time)), time, max(until, time))[0]

    covariance = (
        0.012**2
        * quad(
            lambda t: exposure(t, end) * (exposure(t, end) - exposure(t, begin)),
            0,
            end,
            points=[begin],
        )[0]
    )
    assert 1 + overnight * (end - begin) == pytest.approx(
        (1 + forward * (end - begin)) * np.exp(covariance), abs=1e-13
    )


@pytest.mark.parametrize(
    ("terms", "column", "message"),
    [
        (SWAP | {"lookback_days": 2}, "lookback_days", "needs overnight"),
        (SWAP | {"compounding": "flat"}, "compounding", "index_tenor"),
        (
            SWAP | {"overnight": "yes", "observation_shift": "yes"},
            "observation_shift",
            "lookback_days",
        ),
        (SWAP | {"basis_gearing": 2}, "basis_index", "needs its index"),
        (SWAP | {"coupon_cap": 0.02, "coupon_floor": 0.03}, "coupon_floor", "above the cap"),
        (SWAP | {"coupon_cap": 5}, "coupon_cap", "from -1 to 1"),
        (
            SWAP | {"coupon_cap": 0.05, "currency": "PLN", "fixing": 0.05},
            "coupon_cap",
            "needs IRVOL/PLN",
        ),
        (SWAP | {"roll_day": "32"}, "roll_day", "day of the month"),
        (SWAP | {"first_coupon": "2025-06-15"}, "first_coupon", "by the maturity"),
        (
            SWAP | {"first_coupon": "2024-06-15", "float_frequency": "3M"},
            "first_coupon",
            "give float_first_coupon",
        ),
        (
            SWAP | {"first_coupon": "2024-03-01", "last_regular_coupon": "2024-10-15"},
            "first_coupon",
            "no whole number",
        ),
        (SWAP | {"float_calendar": "NOWHERE"}, "float_calendar", "not a calendar"),
        (SWAP | {"frequency": "1W", "day_count": "ACT/ACT ICMA"}, "day_count", "in months"),
        (
            SWAP | {"calendar": None, "float_day_count": "BUS/252"},
            "float_day_count",
            "needs a calendar",
        ),
        (SWAP | {"rate_steps": "2024-06-15=4.5"}, "rate_steps", "as decimals"),
        (SWAP | {"fee_schedule": "25000"}, "fee_schedule", "amounts received"),
        (
            SWAP | {"maturity": "2024-01-15", "fee_schedule": "2024-03-01=5"},
            "fee_schedule",
            "has ended",
        ),
        (
            SWAP
            | {"start": "2022-12-27", "frequency": "1T", "overnight": "yes", "lookback_days": 5},
            "fixing",
            "IR/USD on 2022-12-19",
        ),
        (
            trade(
                "ndf",
                underlying="USDPLN",
                strike=4,
                fixing_date="2024-01-30",
                maturity="2024-02-01",
            ),
            "fixing_date",
            "FX/USDPLN on 2024-01-30",
        ),
        (
            SWAP | {"type": "commodity_swap", "underlying": "CORN", "strike": 4},
            "underlying",
            "CM/CORN on 2023-12-15",
        ),
        (
            SWAP
            | {"type": "equity_swap", "underlying": "BIG", "strike": 100, "return_type": "price"}
            | {"lookback_days": 2},
            "rate",
            "an index's terms too",
        ),
        (
            SWAP | {"type": "equity_swap", "underlying": "BIG", "strike": 100},
            "return_type",
            "is missing",
        ),
    ],
)
def test_impossible_terms_are_refused(tmp_path, terms, column, message):
    with pytest.raises(riskgrid.InputError, match=f"column {column}: .*{message}"):
        riskgrid.check(sample.write_job(tmp_path, [terms]))


@pytest.mark.parametrize(
    ("terms", "told"),
    [
        ({"maturity": "2030-04-30", "frequency": "6M"}, "column end_of_month"),
        ({"maturity": "2030-04-30", "frequency": "6M", "end_of_month": "no"}, None),
        ({"maturity": "2030-04-30", "frequency": "1Y"}, None),
    ],
)
def test_doubtful_terms_are_told(tmp_path, terms, told):
    warnings = riskgrid.check(sample.write_job(tmp_path, [sample.bond(**terms)]))["warnings"]
    found = [own for own in warnings if "trades.csv" in own]
    assert [told in own for own in found] == [True] * bool(told)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("clean_price", 0.97, "per 100"),
        ("clean_prise", 97, "looks like clean_price"),
        ("coupon_cap", 0.05, "is no term of a bond"),
        ("first_call", "2026-01-31", "is no term of a bond"),
    ],
)
def test_a_likely_slip_or_an_unpriced_term_is_refused(problems, column, value, message):
    (problem,) = problems([sample.bond(**{column: value})])
    assert (problem[:3], message in problem[3]) == (("trades.csv", 2, column), True)


@pytest.mark.parametrize("options", [None, "delta-plus", "scenario-matrix"])
def test_every_kind_has_capital_and_the_same_bits_in_any_company(run_job, options):
    trades = [own | {"desk": "Rare"} for own in rare_trades(KINDS, 2)]
    more = f'rules = "basel-1996"\nstandardised.options = "{options}"' if options else ""
    alone, together = (
        run_job(own, more=more).summary()["desks"] for own in ([SWAP], [*trades, SWAP])
    )
    assert together["Rare"]["sa"]["total"] > 0
    assert (alone["Desk"]["pv"], alone["Desk"]["sa"]) == (
        together["Desk"]["pv"],
        together["Desk"]["sa"],
    )


@pytest.mark.parametrize("options", [None, "delta-plus", "scenario-matrix"])
def test_a_capped_note_has_the_capital_of_a_note_and_a_sold_cap(run_job, options):
    note = NOTE | {"quantity": 1e6, "frequency": "3M", "maturity": dt.date(2028, 12, 15)}
    cap = note | {
        "trade_id": "cap",
        "type": "cap_floor",
        "quantity": -1e6,
        "margin": None,
        "strike": 0.04,
        "call_put": "call",
    }
    more = f'rules = "basel-1996"\nstandardised.options = "{options}"' if options else ""
    capped = note | {"trade_id": "both", "desk": "Both", "coupon_cap": 0.06}
    desks = run_job([note, cap, capped], more=more).summary()["desks"]
    assert desks["Both"]["sa"]["total"] == pytest.approx(desks["Desk"]["sa"]["total"], rel=1e-6)
    if options:
        with pytest.raises(riskgrid.InputError, match="cannot carve a cap or floor out"):
            run_job([capped], more=more.replace(options, "simplified"))
