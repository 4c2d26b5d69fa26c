"""Each product in QuantLib. A builder returns a function that gives the trade's value."""

import QuantLib as ql

from tests.oracle.market import TIME, date

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
}
SIDES = {"call": ql.Option.Call, "put": ql.Option.Put}


def build(trade, market):
    """A function that gives the trade's value in the reporting currency."""
    return globals()[trade["type"]](trade, market)


def converted(value, size, currency, market):
    rate = market.fx(currency)
    return lambda: size * value() * rate.value()


def sized(value, trade, market):
    return converted(value, trade["quantity"], trade["currency"], market)


def cash(trade, market):
    return sized(lambda: 1.0, trade, market)


def equity(trade, market):
    return sized(market.point(f"EQ/{trade['underlying']}").value, trade, market)


def commodity(trade, market):
    return sized(market.point(f"CM/{trade['underlying']}").value, trade, market)


def fx_forward(trade, market):
    base, quote, when = trade["underlying"][:3], trade["underlying"][3:], date(trade["maturity"])
    bought, sold = market.yields(f"IR/{base}"), market.yields(f"IR/{quote}")
    receive = converted(lambda: bought.discount(when), trade["quantity"], base, market)
    pay = converted(lambda: sold.discount(when), trade["quantity"] * trade["strike"], quote, market)
    return lambda: receive() - pay()


def schedule(trade):
    ends, plain = (date(trade["start"]), date(trade["maturity"])), ql.Unadjusted
    tenor = ql.Period(trade["frequency"])
    return ql.Schedule(
        *ends, tenor, ql.NullCalendar(), plain, plain, ql.DateGeneration.Backward, False
    )


def bond(trade, market):
    spread = [f"CS/{trade['underlying']}"] if trade.get("underlying") else []
    day_count = DAY_COUNTS[trade["day_count"]]
    priced = ql.FixedRateBond(0, 1.0, schedule(trade), [trade["rate"]], day_count, ql.Unadjusted)
    priced.setPricingEngine(
        ql.DiscountingBondEngine(market.yields(f"IR/{trade['currency']}", *spread))
    )
    return sized(priced.NPV, trade, market)


def swap(trade, market):
    dates, day_count = schedule(trade), DAY_COUNTS[trade["day_count"]]
    curve, tenor, plain = market.yields(f"IR/{trade['currency']}"), dates.tenor(), ql.Unadjusted
    index = ql.IborIndex(
        trade["trade_id"],
        tenor,
        0,
        ql.USDCurrency(),
        ql.NullCalendar(),
        plain,
        False,
        day_count,
        curve,
    )
    index.clearFixings()
    begun = [day for day in dates if day <= market.today]
    if begun and trade.get("fixing") is not None:
        index.addFixing(begun[-1], trade["fixing"])
    fixed = ql.FixedRateLeg(dates, day_count, [1.0], [trade["rate"]], plain)
    priced = ql.Swap(ql.IborLeg([1.0], dates, index, day_count, plain), fixed)
    priced.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return sized(priced.NPV, trade, market)


def process(kind, trade, market):
    name, expiry = trade["underlying"], date(trade["maturity"])
    if kind == "FX":
        spot = market.fx(name[:3], name[3:])
        income, rate = market.yields(f"IR/{name[:3]}"), market.yields(f"IR/{name[3:]}")
    else:
        spot, rate = (
            market.point(f"{kind}/{name}", expiry),
            market.yields(f"IR/{trade['currency']}"),
        )
        income = rate if kind == "CM" else market.yields()
    volatility = market.point(f"{kind}VOL/{name}", expiry)
    surface = ql.BlackConstantVol(market.today, ql.NullCalendar(), volatility, TIME)
    return ql.BlackScholesMertonProcess(spot, income, rate, ql.BlackVolTermStructureHandle(surface))


def european(kind, trade, market):
    payoff = ql.PlainVanillaPayoff(SIDES[trade["call_put"]], trade["strike"])
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(date(trade["maturity"])))
    option.setPricingEngine(ql.AnalyticEuropeanEngine(process(kind, trade, market)))
    currency = trade["underlying"][3:] if kind == "FX" else trade["currency"]
    return converted(option.NPV, trade["quantity"], currency, market)


def equity_option(trade, market):
    return european("EQ", trade, market)


def commodity_option(trade, market):
    return european("CM", trade, market)


def fx_option(trade, market):
    return european("FX", trade, market)
