"""Trades whose values in euros come from running ORE 1.8.17 on the same terms and curves."""

import datetime as dt

import pytest

from tests.ore.files import (
    AS_OF,
    MORE_FACTORS,
    fixed_leg,
    floating_leg,
    imported,
    left_out,
    of_legs,
    row,
    swap,
    table,
    values,
)

PAST = [AS_OF - dt.timedelta(back) for back in range(1, 250)]
# Each day has its own rate, so that a fixing from the wrong day or source shows.
FIXINGS = "".join(
    f"{day} USD-SOFR 0.05\n{day} FX-ECB-EUR-USD {1 + day.day / 200}\n"
    f"{day} FX-TR20H-EUR-USD {1.2 + day.day / 200}\n"
    for day in PAST
)
EXCHANGES = {"NotionalInitialExchange": "true", "NotionalFinalExchange": "true"}
SAME_DAY = {
    "FX": {
        "Id": "EUR-USD-FX",
        "SpotDays": 0,
        "SourceCurrency": "EUR",
        "TargetCurrency": "USD",
        "PointsFactor": 10000,
        "AdvanceCalendar": "TARGET,US",
    }
}


def sofr_leg(rules, **more):
    return floating_leg(rules, Index="USD-SOFR") | {"Currency": "USD"} | more


def sofr_swap(rules, **more):
    return of_legs(fixed_leg(rules, Currency="USD"), sofr_leg(rules, **more))


def resetting(start="2023-06-13", source="ECB", exchanges=EXCHANGES, leg=None, **more):
    """Return a swap in its last period, or with its first still to come."""
    rules = {"StartDate": start, "EndDate": f"{int(start[:4]) + 1}{start[4:]}"}
    reset = {"ForeignCurrency": "EUR", "ForeignAmount": 1e6, "FXIndex": f"FX-{source}-EUR-USD"}
    dollars = {"Notional": 1.1e6, "FXReset": reset | more, "Exchanges": exchanges}
    return of_legs(
        fixed_leg(rules, [0.02], Notionals={"Notional": 1e6, "Exchanges": exchanges}),
        sofr_leg(rules, Notionals=dollars, **leg or {}),
    )


CHRISTMAS = {"StartDate": "2024-12-24", "EndDate": "2027-12-24"}  # that of 2027 is on a Saturday
GOOD_FRIDAY = {"StartDate": "2024-04-18", "EndDate": "2026-04-18", "Calendar": "US"}
MONTH_END = {"StartDate": "2024-08-31", "EndDate": "2028-08-31"}
TRADES = {
    "own_curve": of_legs(floating_leg(), fixed_leg(), discount_curve="EUR-ESTER", book="A"),
    "usny": of_legs(floating_leg(CHRISTMAS), fixed_leg(CHRISTMAS | {"Calendar": "USNY"})),
    "unmapped": of_legs(floating_leg(), fixed_leg({"Calendar": "UNMAPPED"})),
    "no_calendar": of_legs(floating_leg(), fixed_leg({"Calendar": ""})),
    "german": of_legs(floating_leg(MONTH_END), fixed_leg(MONTH_END, day_count="30/360 German")),
    "rolled_step": of_legs(
        floating_leg(MONTH_END), fixed_leg(MONTH_END, [0.02, ("2025-08-31", 0.04)])
    ),
    "unadjusted_lag": of_legs(floating_leg(), fixed_leg({"Convention": "U"}, PaymentLag="2D")),
    "pays_elsewhere": of_legs(
        floating_leg(CHRISTMAS), fixed_leg(CHRISTMAS | {"Convention": "U"}, PaymentCalendar="US")
    ),
    "overnight": sofr_swap(GOOD_FRIDAY | {"Convention": "U"}),
    "overnight_lag": sofr_swap(
        GOOD_FRIDAY | {"StartDate": "2024-04-17", "EndDate": "2026-04-17"}, PaymentLag=2
    ),
    "reset": resetting(),
    "reset_says_none": resetting(FixingDays=0),
    "reset_over_thanksgiving": resetting("2023-05-24"),
    "bare_exchanges": resetting(exchanges=""),
}
ORES_VALUES = {
    "own_curve": 39333.329,
    "usny": 31170.4956,
    "unmapped": 39383.0994,
    "no_calendar": 39307.185,
    "german": 33261.9569,
    "rolled_step": 5766.0266,
    "unadjusted_lag": 39363.0666,
    "pays_elsewhere": 31429.7539,
    "overnight": 51694.1712,
    "overnight_lag": 51687.4713,
    "reset": -41825.2866,
    "reset_says_none": -41825.2866,
    "reset_over_thanksgiving": 4873.3157,
    "bare_exchanges": -41825.2866,
}
WITH_SAME_DAY_FIXING = -32660.7071


def test_values_are_ores(tmp_path):
    summary = imported(tmp_path, factors=MORE_FACTORS, fixings=FIXINGS, **TRADES)
    assert left_out(summary) == {}
    ours = {id: value for id, value in values(summary).items() if id in TRADES}
    assert ours == pytest.approx(ORES_VALUES, abs=0.001)


def test_a_resets_lag_is_the_conventions(tmp_path):
    files = {"factors": MORE_FACTORS, "fixings": FIXINGS, "conventions": SAME_DAY}
    summary = imported(tmp_path, **files, reset=resetting(FixingDays=2))
    assert values(summary)["reset"] == pytest.approx(WITH_SAME_DAY_FIXING, abs=0.001)


def test_an_index_is_as_the_conventions_define_it(tmp_path):
    index = {"Id": "EUR-EURIBOR-6M", "FixingCalendar": "UK", "DayCounter": "A365"}
    summary = imported(tmp_path, conventions={"IborIndex": index | {"SettlementDays": 1}})
    terms = row(summary, "plain")
    assert (terms["fixing_calendar"], terms["index_day_count"]) == ("GBLO", "ACT/365F")
    assert terms["fixing_days"] == "1"


def test_dates_and_rates_that_would_not_be_ores_are_not_carried(tmp_path):
    # It accrues to Good Friday of 2025, on which SOFR's calendar does not pay.
    trades = {
        "overnight": sofr_swap(GOOD_FRIDAY),
        "lagged_notional": resetting(leg={"PaymentLag": 2}),
        "libor": swap(Index="GBP-LIBOR-6M"),
        "disorder": of_legs(
            floating_leg(), fixed_leg(None, [0.02, ("2028-01-01", 0.04), ("2026-01-01", 0.03)])
        ),
    }
    summary = imported(tmp_path, factors=MORE_FACTORS, fixings=FIXINGS, **trades)
    assert left_out(summary) == {
        "overnight": "PaymentCalendar",
        "lagged_notional": "Exchanges",
        "libor": "Index",
        "disorder": "Rate",
    }


def test_two_sources_of_fixings_are_never_mixed(tmp_path):
    trades = {
        "other": resetting(source="TR20H"),
        "one": resetting(),
        "two": resetting("2023-05-24"),
        "later": resetting("2024-06-13", "TR20H"),
    }
    summary = imported(tmp_path, factors=MORE_FACTORS, fixings=FIXINGS, **trades)
    assert left_out(summary) == {"other": "FXIndex"}
    assert summary["warnings"][-1].endswith("another source than the job's: later")
    assert table(summary, "fixings")["value"].cast(float).max() < 1.2
    assert values(summary)["one"] == pytest.approx(ORES_VALUES["reset"], abs=0.001)
