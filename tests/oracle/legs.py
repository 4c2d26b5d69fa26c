"""Schedules and coupon legs."""

import datetime as dt
from itertools import count, pairwise

import QuantLib as ql

from tests.oracle.market import TIME, date

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "30/360 US": ql.Thirty360(ql.Thirty360.USA),
    "30E/360 ISDA": ql.Thirty360(ql.Thirty360.ISDA),
    "NL/365": ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
    "BUS/252": ql.Business252(ql.TARGET()),
    "ACT/ACT ICMA": ql.ActualActual(ql.ActualActual.ISMA),
}
CALENDARS = {
    None: ql.NullCalendar(),
    "WEEKENDS": ql.WeekendsOnly(),
    "TARGET": ql.TARGET(),
    "XLON": ql.UnitedKingdom(),
    "SOFR": ql.UnitedStates(ql.UnitedStates.SOFR),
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
OF_ONE_LEG = (
    *(
        "index",
        "fixing",
        "overnight",
        "margin",
        "margin_steps",
        "gearing",
        "coupon_cap",
        "coupon_floor",
    ),
    *("lookback_days", "lockout_days", "observation_shift", "averaging", "compounding"),
    *("index_tenor", "index_day_count", "fixing_calendar"),
)
NAMES = count()  # QuantLib keeps fixings by index name, for the whole process


def calendar(terms):
    return CALENDARS[terms.get("calendar")]


def roll(terms):
    return ROLLS[terms.get("roll", "modified_following")]


def rolled(terms, name):
    return calendar(terms).adjust(date(terms[name]), roll(terms))


def tenor(frequency):
    return ql.Period(ql.Once) if frequency == "1T" else ql.Period(frequency)


def day_counter(terms):
    if terms["day_count"] == "30E/360 ISDA":
        return ql.Thirty360(ql.Thirty360.ISDA, list(schedule(terms))[-1])
    return (
        ql.Business252(calendar(terms))
        if terms["day_count"] == "BUS/252"
        else DAY_COUNTS[terms["day_count"]]
    )


def schedule(terms):
    ends = date(terms["start"]), date(terms["maturity"])
    accrual = ql.Unadjusted if terms.get("adjust_accrual") == "no" else roll(terms)
    month_ends = terms.get("end_of_month") == "yes"
    odd = [
        date(terms[n]) if n in terms else ql.Date() for n in ("first_coupon", "last_regular_coupon")
    ]
    rule = (
        ql.DateGeneration.ThirdWednesday
        if terms.get("roll_day") == "IMM"
        else ql.DateGeneration.Backward
    )
    return ql.Schedule(
        *ends, tenor(terms["frequency"]), calendar(terms), accrual, accrual, rule, month_ends, *odd
    )


def stepped(terms, name, first):
    """By period."""
    steps = [step.split("=") for step in terms.get(name, "").split()]
    steps = [(date(dt.date.fromisoformat(day)), float(value)) for day, value in steps]
    middles = [begin + (end - begin) // 2 for begin, end in pairwise(schedule(terms))]
    return [[first, *(value for day, value in steps if day <= middle)][-1] for middle in middles]


def notionals(terms):
    return stepped(terms, "amortisation", 1.0)


def payment(terms):
    return {"paymentCalendar": calendar(terms), "paymentLag": terms.get("payment_days", 0)}


def fixed_leg(terms):
    day_count, rates = day_counter(terms), stepped(terms, "rate_steps", terms["rate"])
    options = payment(terms)
    if days := terms.get("ex_dividend_days"):
        options |= {"exCouponPeriod": ql.Period(days, ql.Days), "exCouponCalendar": calendar(terms)}
    if terms.get("fixed_compounding") == "annual":
        options |= {"compounding": ql.Compounded}
    leg = list(
        ql.FixedRateLeg(schedule(terms), day_count, notionals(terms), rates, roll(terms), **options)
    )
    if terms["day_count"] == "ACT/ACT ICMA" and "first_coupon" not in terms:
        # A short period is measured against the schedule's own date before it. QuantLib would
        # count back from the period's end after that has been rolled or cut to a short month.
        stub = ql.as_coupon(leg[0])
        longer = schedule(terms | {"start": terms["start"] - dt.timedelta(400)})
        period = stub.accrualStartDate(), stub.accrualEndDate()
        whole = longer.previousDate(period[1]), period[1]
        leg[0] = ql.FixedRateCoupon(
            stub.date(), stub.nominal(), rates[0], day_count, *period, *whole, stub.exCouponDate()
        )
    return leg


def index(terms, market):
    """The floating index, with its fixings since the trade began."""
    curve = f"IR/{terms.get('index', terms['currency'])}"
    day_count = DAY_COUNTS[terms.get("index_day_count", terms["day_count"])]
    name, money, rates = f"index{next(NAMES)}", ql.USDCurrency(), market.yields(curve)
    overnight, lag = terms.get("overnight") == "yes", terms.get("fixing_days", 0)
    days = CALENDARS[terms.get("fixing_calendar", terms.get("calendar"))]
    if overnight:
        made = ql.OvernightIndex(name, 0, money, days, day_count, rates)
    elif "index_tenor" in terms or "fixing_calendar" in terms:
        length = ql.Period(terms.get("index_tenor", "3M"))
        rule = ql.ModifiedFollowing if length.units() >= ql.Months else ql.Following
        made = ql.IborIndex(name, length, lag, money, days, rule, False, day_count, rates)
    else:
        days = days if lag else ql.NullCalendar()
        made = ql.IborIndex(
            name, ql.Period("3M"), lag, money, days, ql.Unadjusted, False, day_count, rates
        )
    first, last = market.today - 400, market.today - int(overnight)
    past = {
        d: rate
        for d, rate in market.fixings[curve].items()
        if first <= d <= last and made.isValidFixingDate(d)
    }
    made.addFixings(list(past), list(past.values()))
    return made


def floating_leg(terms, market):
    floats, day_count = index(terms, market), day_counter(terms)
    arguments = (notionals(terms), schedule(terms), floats, day_count, roll(terms))
    margins = stepped(terms, "margin_steps", terms.get("margin", 0.0))
    options = {"gearings": [terms.get("gearing", 1.0)], **payment(terms)}
    options["averagingMethod"] = (
        ql.RateAveraging.Simple if terms.get("averaging") == "simple" else ql.RateAveraging.Compound
    )
    if terms.get("overnight") == "yes":
        options |= {"lookbackDays": terms["lookback_days"]} if "lookback_days" in terms else {}
        return ql.OvernightLeg(
            *arguments,
            spreads=margins,
            lockoutDays=terms.get("lockout_days", 0),
            applyObservationShift=terms.get("observation_shift") == "yes",
            **options,
        )
    if "compounding" in terms or "averaging" in terms:
        resets = schedule(terms | {"frequency": terms["index_tenor"]})
        each = (len(resets) - 1) // len(margins)
        options["rateSpreads" if terms.get("compounding") == "straight" else "couponSpreads"] = (
            margins
        )
        return ql.MultipleResetsLeg(
            resets, floats, each, notionals(terms), day_count, roll(terms), **options
        )
    del options["averagingMethod"]
    leg = ql.IborLeg(
        *arguments, spreads=margins, withIndexedCoupons="index_tenor" in terms, **options
    )
    coupons = map(ql.as_floating_rate_coupon, leg)
    running = next((c for c in coupons if c.accrualEndDate() > market.today), None)
    if "fixing" in terms and running and running.fixingDate() <= market.today:
        floats.addFixing(running.fixingDate(), terms["fixing"], True)
    return with_limits(leg, terms, market)


def with_limits(leg, terms, market):
    if not (
        limits := {n: terms[f"coupon_{n}"] for n in ("cap", "floor") if f"coupon_{n}" in terms}
    ):
        return leg
    length = ql.Period(terms.get("index_tenor", terms["frequency"]))
    years, limited = length.length() / (12 if length.units() == ql.Months else 1), []
    for coupon in map(ql.as_floating_rate_coupon, leg):
        volatility = market.point(f"IRVOL/{terms['currency']}", coupon.fixingDate(), years)
        surface = ql.ConstantOptionletVolatility(
            market.today, ql.NullCalendar(), ql.Unadjusted, volatility, TIME, ql.Normal
        )
        limited.append(ql.CappedFlooredCoupon(coupon, **limits))
        timing = ql.BlackIborCouponPricer.Black76, ql.makeQuoteHandle(1.0), "index_tenor" in terms
        limited[-1].setPricer(
            ql.BlackIborCouponPricer(ql.OptionletVolatilityStructureHandle(surface), *timing)
        )
    return limited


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
    shared = {k: v for k, v in trade.items() if k not in OF_ONE_LEG}
    return (
        shared
        | {k.removeprefix(prefix): v for k, v in trade.items() if k.startswith(prefix)}
        | more
    )


def fixed_or_floating(terms, market):
    return (
        floating_leg(
            terms | {"margin": terms["rate"], "margin_steps": terms.get("rate_steps", "")}, market
        )
        if "index" in terms
        else fixed_leg(terms)
    )


def discounted(received, curve, paid=()):
    swap = ql.Swap(list(paid), list(received))
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return swap.NPV
