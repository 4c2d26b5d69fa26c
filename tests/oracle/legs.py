"""Schedules and coupon legs."""

import datetime as dt
from itertools import count, pairwise

import QuantLib as ql

from tests.oracle.market import date

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/ACT ICMA": ql.ActualActual(ql.ActualActual.ISMA),
}
CALENDARS = {
    None: ql.NullCalendar(),
    "WEEKENDS": ql.WeekendsOnly(),
    "TARGET": ql.TARGET(),
    "XLON": ql.UnitedKingdom(),
    "XNYS": ql.UnitedStates(ql.UnitedStates.NYSE),
    "TARGET+XLON": ql.JointCalendar(ql.TARGET(), ql.UnitedKingdom()),
}
ROLLS = {
    "modified_following": ql.ModifiedFollowing,
    "following": ql.Following,
    "modified_preceding": ql.ModifiedPreceding,
    "preceding": ql.Preceding,
    "unadjusted": ql.Unadjusted,
}
NAMES = count()  # QuantLib keeps fixings by index name, for the whole process


def calendar(terms):
    return CALENDARS[terms.get("calendar")]


def roll(terms):
    return ROLLS[terms.get("roll", "modified_following")]


def rolled(terms, name):
    return calendar(terms).adjust(date(terms[name]), roll(terms))


def schedule(terms):
    ends, tenor = (date(terms["start"]), date(terms["maturity"])), ql.Period(terms["frequency"])
    accrual = ql.Unadjusted if terms.get("adjust_accrual") == "no" else roll(terms)
    month_ends = terms.get("end_of_month") == "yes"
    return ql.Schedule(
        *ends, tenor, calendar(terms), accrual, accrual, ql.DateGeneration.Backward, month_ends
    )


def notionals(terms):
    steps = [step.split("=") for step in terms.get("amortisation", "").split()]
    steps = [(date(dt.date.fromisoformat(day)), float(share)) for day, share in steps]
    middles = [begin + (end - begin) // 2 for begin, end in pairwise(schedule(terms))]
    return [[1.0, *(share for day, share in steps if day <= middle)][-1] for middle in middles]


def payment(terms):
    return {"paymentCalendar": calendar(terms), "paymentLag": terms.get("payment_days", 0)}


def fixed_leg(terms):
    day_count, rate = DAY_COUNTS[terms["day_count"]], terms["rate"]
    first, *rest = ql.FixedRateLeg(
        schedule(terms), day_count, notionals(terms), [rate], roll(terms), **payment(terms)
    )
    # A short period is measured against the schedule's own date before it. QuantLib would count
    # back from the period's end after that has been rolled or cut to a short month.
    stub = ql.as_coupon(first)
    longer = schedule(terms | {"start": terms["start"] - dt.timedelta(400)})
    period = stub.accrualStartDate(), stub.accrualEndDate()
    whole = longer.previousDate(period[1]), period[1]
    return [
        ql.FixedRateCoupon(stub.date(), stub.nominal(), rate, day_count, *period, *whole),
        *rest,
    ]


def index(terms, market):
    """The floating index, with its fixings since the trade began."""
    curve, day_count = f"IR/{terms.get('index', terms['currency'])}", DAY_COUNTS[terms["day_count"]]
    name, money, rates = f"index{next(NAMES)}", ql.USDCurrency(), market.yields(curve)
    overnight, lag = terms.get("overnight") == "yes", terms.get("fixing_days", 0)
    if overnight:
        made = ql.OvernightIndex(name, 0, money, calendar(terms), day_count, rates)
    else:
        days = calendar(terms) if lag else ql.NullCalendar()
        tenor = ql.Period(terms.get("frequency", "3M"))
        made = ql.IborIndex(name, tenor, lag, money, days, ql.Unadjusted, False, day_count, rates)
    first, last = market.today - 400, market.today - int(overnight)
    past = {
        d: rate
        for d, rate in market.fixings[curve].items()
        if first <= d <= last and made.isValidFixingDate(d)
    }
    made.addFixings(list(past), list(past.values()))
    return made


def floating_leg(terms, market):
    floats, day_count = index(terms, market), DAY_COUNTS[terms["day_count"]]
    arguments = (notionals(terms), schedule(terms), floats, day_count, roll(terms))
    options = {"spreads": [terms.get("margin", 0.0)], **payment(terms)}
    if terms.get("overnight") == "yes":
        return ql.OvernightLeg(*arguments, **options)
    leg = ql.IborLeg(*arguments, **options)
    coupons = map(ql.as_floating_rate_coupon, leg)
    running = next((c for c in coupons if c.accrualEndDate() > market.today), None)
    if "fixing" in terms and running and running.fixingDate() <= market.today:
        floats.addFixing(running.fixingDate(), terms["fixing"], True)
    return leg


def with_principal(leg):
    coupons = [ql.as_coupon(flow) for flow in leg]
    left = [*(coupon.nominal() for coupon in coupons), 0.0]
    return [
        *leg,
        *(
            ql.SimpleCashFlow(left[i] - left[i + 1], c.date())
            for i, c in enumerate(coupons)
            if left[i] != left[i + 1]
        ),
    ]


def other_leg(trade, prefix, **more):
    """A leg whose columns begin with `prefix`, under the plain names."""
    shared = {k: v for k, v in trade.items() if k not in ("index", "fixing", "overnight", "margin")}
    return (
        shared
        | {k.removeprefix(prefix): v for k, v in trade.items() if k.startswith(prefix)}
        | more
    )


def fixed_or_floating(terms, market):
    return (
        floating_leg(terms | {"margin": terms["rate"]}, market)
        if "index" in terms
        else fixed_leg(terms)
    )


def discounted(received, curve, paid=()):
    swap = ql.Swap(list(paid), list(received))
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return swap.NPV
