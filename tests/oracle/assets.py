"""Products on shares, commodities and currencies."""

from itertools import pairwise

import QuantLib as ql

from tests.oracle import legs
from tests.oracle.market import TIME, date

SIDES = {"call": ql.Option.Call, "put": ql.Option.Put}
BARRIERS = {
    "up_in": ql.Barrier.UpIn,
    "up_out": ql.Barrier.UpOut,
    "down_in": ql.Barrier.DownIn,
    "down_out": ql.Barrier.DownOut,
}


def cash(trade, market):
    return market.sized(lambda: 1.0, trade)


def equity(trade, market):
    return market.sized(market.point(f"EQ/{trade['underlying']}").value, trade)


def commodity(trade, market):
    return market.sized(market.point(f"CM/{trade['underlying']}").value, trade)


def equity_future(trade, market):
    name, when = trade["underlying"], date(trade["maturity"])
    spot = market.point(f"EQ/{name}")
    rate = market.yields(f"IR/{trade['currency']}")
    income = carry(name, market)
    return market.sized(
        lambda: spot.value() * income.discount(when) / rate.discount(when) - trade["strike"], trade
    )


def commodity_future(trade, market):
    price = market.point(f"CM/{trade['underlying']}", date(trade["maturity"]))
    return market.sized(lambda: price.value() - trade["strike"], trade)


def equity_forward(trade, market):
    gain, curve = equity_future(trade, market), market.yields(f"IR/{trade['currency']}")
    return lambda: gain() * curve.discount(date(trade["maturity"]))


def commodity_forward(trade, market):
    gain, curve = commodity_future(trade, market), market.yields(f"IR/{trade['currency']}")
    return lambda: gain() * curve.discount(date(trade["maturity"]))


def commodity_swap(trade, market):
    name, days, curve = (
        f"CM/{trade['underlying']}",
        legs.calendar(trade),
        market.yields(f"IR/{trade['currency']}"),
    )
    month_ends = "yes" if ql.Date.isEndOfMonth(date(trade["maturity"])) else "no"
    ends = list(
        legs.schedule(
            trade | {"adjust_accrual": "no", "calendar": None, "end_of_month": month_ends}
        )
    )
    periods = []
    for begin, end in pairwise([ends[0] - 1, *ends[1:]]):
        paid = days.adjust(end, legs.roll(trade))
        paid = days.advance(paid, trade.get("payment_days", 0), ql.Days)
        if paid > market.today:
            fixing = days.businessDayList(begin + 1, end)
            past = [market.fixings[name][day] for day in fixing if day < market.today]
            coming = [day.serialNumber() for day in fixing if day >= market.today]
            periods.append((paid, past, market.points_on(name, coming)))

    def value():
        means = (
            (paid, (sum(past) + sum(coming)) / (len(past) + len(coming)))
            for paid, past, coming in periods
        )
        return sum((mean - trade["strike"]) * curve.discount(paid) for paid, mean in means)

    return market.sized(value, trade)


def equity_swap(trade, market):
    """Each forward is that of QuantLib's equity index, on the dividends that the holder forgoes."""
    name, today, rates = trade["underlying"], market.today, market.yields(f"IR/{trade['currency']}")
    spot, income = market.point(f"EQ/{name}"), carry(name, market)
    dividends = market.yields(*market.present(f"DIV/{name}"))
    index = ql.EquityIndex(
        f"share{next(legs.NAMES)}", ql.NullCalendar(), ql.USDCurrency(), rates, income, spot
    )
    leg = legs.fixed_leg(trade) if "rate" in trade else legs.floating_leg(trade, market)
    coupons, resets = [ql.as_coupon(own) for own in leg], trade.get("price_resets") == "yes"

    def price(day):
        return market.fixings[f"EQ/{name}"][day] if day < today else index.fixing(day, True)

    def period(coupon):
        begin, end = coupon.accrualStartDate(), coupon.accrualEndDate()
        initial = price(begin) if resets and coupon is not coupons[0] else trade["strike"]
        final, since = price(end), max(today, begin if resets else date(trade["start"]))
        if trade["return_type"] == "total" and end > today:
            final *= dividends.discount(since) / dividends.discount(end)
        gain = (final - initial) * (resets or coupon is coupons[-1])
        return (gain - initial * coupon.amount()) * rates.discount(coupon.date())

    return market.sized(lambda: sum(period(own) for own in coupons if own.date() > today), trade)


def ndf(trade, market):
    pair, currency = trade["underlying"], trade["currency"]
    if (fixed_on := date(trade["fixing_date"])) > market.today:
        return fx_forward(trade, market)
    rate, curve = market.fixings[f"FX/{pair}"][fixed_on], market.with_basis(currency)
    gain = (rate - trade["strike"]) / (rate if currency == pair[:3] else 1)
    return market.sized(lambda: gain * curve.discount(date(trade["maturity"])), trade)


def fx_forward(trade, market):
    base, quote, when = trade["underlying"][:3], trade["underlying"][3:], date(trade["maturity"])
    bought, sold = market.with_basis(base), market.with_basis(quote)
    receive = market.converted(lambda: bought.discount(when), trade["quantity"], base)
    pay = market.converted(lambda: sold.discount(when), trade["quantity"] * trade["strike"], quote)
    return lambda: receive() - pay()


def carry(name, market):
    return market.yields(*market.present(f"DIV/{name}", f"REPO/{name}"))


def process(trade, market):
    """The price's process, and the currency that it is in."""
    name, expiry = trade["underlying"].split("/")[-1], date(trade["maturity"])
    kind = next((kind for kind in ("EQ", "CM") if market.present(f"{kind}/{name}")), "FX")
    currency = name[3:] if kind == "FX" else trade["currency"]
    if kind == "FX":
        spot = market.fx(name[:3], currency)
        income = market.with_basis(name[:3])
        rate = market.with_basis(currency)
    else:
        spot, rate = market.point(f"{kind}/{name}", expiry), market.yields(f"IR/{currency}")
        income = rate if kind == "CM" else carry(name, market)
    volatility = market.point(f"{kind}VOL/{name}", expiry, trade["strike"] / spot.value())
    surface = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(market.today, ql.NullCalendar(), volatility, TIME)
    )
    return ql.BlackScholesMertonProcess(spot, income, rate, surface), currency


def plain(trade):
    return ql.PlainVanillaPayoff(SIDES[trade["call_put"]], trade["strike"])


def at_expiry(trade):
    return ql.EuropeanExercise(date(trade["maturity"]))


def priced(instrument, engine):
    instrument.setPricingEngine(engine)
    return instrument


def equity_option(trade, market, payoff=None):
    dynamics, currency = process(trade, market)
    option = priced(
        ql.VanillaOption(payoff or plain(trade), at_expiry(trade)),
        ql.AnalyticEuropeanEngine(dynamics),
    )
    return market.converted(option.NPV, trade["quantity"], currency)


commodity_option = fx_option = equity_option


def digital_option(trade, market):
    payoff = ql.CashOrNothingPayoff(
        SIDES[trade["call_put"]], trade["strike"], trade.get("payout", 1.0)
    )
    return equity_option(trade, market, payoff)


def american_option(trade, market, engine=ql.BjerksundStenslandApproximationEngine):
    dynamics, currency = process(trade, market)
    exercise = ql.AmericanExercise(market.today, date(trade["maturity"]))
    option = priced(ql.VanillaOption(plain(trade), exercise), engine(dynamics))
    european = priced(
        ql.VanillaOption(plain(trade), at_expiry(trade)), ql.AnalyticEuropeanEngine(dynamics)
    )

    def value():
        try:
            return option.NPV()
        except RuntimeError as error:  # where negative rates give two exercise boundaries
            if "double-boundary" not in str(error):
                raise
            return max(european.NPV(), plain(trade)(dynamics.x0()))

    return market.converted(value, trade["quantity"], currency)


def barrier_option(trade, market):
    dynamics, currency = process(trade, market)
    kind, level, rebate = trade["barrier_type"], trade["barrier"], trade.get("rebate", 0.0)
    option = ql.BarrierOption(BARRIERS[kind], level, rebate, plain(trade), at_expiry(trade))
    option.setPricingEngine(ql.AnalyticBarrierEngine(dynamics))
    european = priced(
        ql.VanillaOption(plain(trade), at_expiry(trade)), ql.AnalyticEuropeanEngine(dynamics)
    )
    side, knocks_in = 1 if kind.startswith("down") else -1, kind.endswith("in")
    was_knocked = trade.get("knocked") == "yes" or side * (dynamics.x0() - level) <= 0

    def value():
        if not was_knocked and side * (dynamics.x0() - level) > 0:
            return option.NPV()
        return european.NPV() if knocks_in else 0.0 if was_knocked else rebate

    return market.converted(value, trade["quantity"], currency)
