"""Curves that QuantLib bootstraps from one day's quotes, by tenor."""

import math

import QuantLib as ql

from tests.oracle import legs
from tests.oracle.market import TIME

WEEKENDS = ql.WeekendsOnly()
EXACTLY = ql.IterativeBootstrap(1e-15)
CURVES = {"linear": ql.PiecewiseLinearZero, "log_linear": ql.PiecewiseLogLinearDiscount}


def today():
    return ql.Settings.instance().evaluationDate


def curve_of(helpers, interpolation="linear"):
    curve = CURVES[interpolation](today(), helpers, TIME, EXACTLY)
    curve.enableExtrapolation()
    return curve


def zero_rates(curve):
    return [curve.zeroRate(day, TIME, ql.Continuous).rate() for day in curve.dates()[1:]]


def par_bonds(quotes):
    def helper(tenor, rate):
        dates = ql.MakeSchedule(
            today(), today() + ql.Period(tenor), ql.Period("6M"), backwards=True
        )
        price, day_count = ql.makeQuoteHandle(100.0), legs.DAY_COUNTS["ACT/ACT ICMA"]
        return ql.FixedRateBondHelper(price, 0, 100.0, dates, [rate], day_count, ql.Unadjusted)

    return [helper(*own) for own in quotes.items()]


def overnight_swaps(quotes, calendar, spot_days):
    index = ql.OvernightIndex(
        f"index{next(legs.NAMES)}", 0, ql.EURCurrency(), calendar, ql.Actual360()
    )
    options = {"telescopicValueDates": True, "endOfMonth": False}
    return [
        ql.OISRateHelper(spot_days, ql.Period(t), rate, index, **options)
        for t, rate in quotes.items()
    ]


def term_swaps(quotes, calendar, discount):
    rule, name = ql.ModifiedFollowing, f"index{next(legs.NAMES)}"
    index = ql.IborIndex(
        name, ql.Period("6M"), 2, ql.EURCurrency(), calendar, rule, False, ql.Actual360()
    )
    fixed = calendar, ql.Annual, rule, legs.DAY_COUNTS["30/360"]
    return [
        ql.SwapRateHelper(
            rate, ql.Period(tenor), *fixed, index, ql.QuoteHandle(), ql.Period("0D"), discount
        )
        for tenor, rate in quotes.items()
    ]


def default_swaps(quotes, recovery, discount):
    """`discount` is a handle to a log-linear curve."""
    rule = ql.DateGeneration.CDS2015 if today() >= ql.Date(20, 12, 2015) else ql.DateGeneration.CDS
    terms = 0, WEEKENDS, ql.Quarterly, ql.Following, rule, ql.Actual360(), recovery, discount
    options = {"lastPeriodDayCounter": ql.Actual360(True), "model": ql.CreditDefaultSwap.ISDA}
    return [ql.SpreadCdsHelper(rate, ql.Period(t), *terms, **options) for t, rate in quotes.items()]


def zero_spreads(curve, recovery):
    days = curve.dates()[1:]
    return [
        -math.log(curve.survivalProbability(own)) * (1 - recovery) / curve.timeFromReference(own)
        for own in days
    ]


def hazard_curve(helpers):
    curve = ql.PiecewiseFlatHazardRate(today(), helpers, TIME, EXACTLY)
    curve.enableExtrapolation()
    return curve


def standard_swap(start, maturity, rate, hazard, recovery, discount):
    """Protection on one unit, at its dirty value."""
    dates = ql.Schedule(
        start,
        maturity,
        ql.Period("3M"),
        WEEKENDS,
        ql.Following,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        False,
    )
    terms = (
        ql.Following,
        ql.Actual360(),
        True,
        True,
        dates[0],
        ql.FaceValueClaim(),
        ql.Actual360(True),
        False,
    )
    swap = ql.CreditDefaultSwap(ql.Protection.Buyer, 1.0, rate, dates, *terms)
    swap.setPricingEngine(ql.IsdaCdsEngine(hazard, recovery, discount))
    return swap
