"""Rates and credit products."""

import math

import numpy as np
import QuantLib as ql
from scipy.optimize import brentq

from tests.oracle import legs
from tests.oracle.assets import SIDES, priced
from tests.oracle.legs import DAY_COUNTS
from tests.oracle.market import TIME, date


def discount_curve(trade, market):
    return market.yields(f"IR/{trade.get('discount_curve', trade['currency'])}")


def issuer_curve(trade, market):
    spread = [f"CS/{trade['underlying']}"] if "underlying" in trade else []
    return market.yields(f"IR/{trade['currency']}", *spread)


def floating_terms(trade):
    return trade | {k.removeprefix("float_"): v for k, v in trade.items() if k.startswith("float_")}


def at_price(flows, trade, market, ratio=1.0):
    """Discounted on the issuer's curve, and on any spread that gives the trade's price today."""
    curve = issuer_curve(trade, market)
    if "clean_price" in trade:
        running = next(c for c in map(ql.as_coupon, flows) if c and c.date() > market.today)
        accrued = sum(
            c.accruedAmount(market.today)
            for c in map(ql.as_coupon, flows)
            if c and c.date() > market.today
        )
        dirty = (trade["clean_price"] / 100 * running.nominal() + accrued) * ratio
        spread = ql.SimpleQuote(0.0)
        curve = ql.YieldTermStructureHandle(
            ql.ZeroSpreadedTermStructure(curve, ql.QuoteHandle(spread))
        )
        value = legs.discounted(flows, curve)
        spread.setValue(
            brentq(lambda x: (spread.setValue(x), value() - dirty)[1], -3, 60, xtol=1e-16)
        )
    return market.sized(legs.discounted(flows, curve), trade)


def bond(trade, market):
    return at_price(legs.with_principal(legs.fixed_leg(trade)), trade, market)


def perpetual_bond(trade, market):
    start = trade["start"]
    return bond(trade | {"maturity": start.replace(year=2198 - (2198 - start.year) % 4)}, market)


def floating_note(trade, market):
    return at_price(legs.with_principal(legs.floating_leg(trade, market)), trade, market)


def repo(trade, market):
    leg = legs.fixed_or_floating(trade | {"frequency": "1T"}, market)
    lent = ql.SimpleCashFlow(-1.0, legs.rolled(trade, "start"))
    return market.sized(
        legs.discounted([lent, *legs.with_principal(leg)], discount_curve(trade, market)), trade
    )


def total_return_swap(trade, market):
    terms = {k.removeprefix("bond_"): v for k, v in trade.items() if k.startswith("bond_")}
    flows = legs.with_principal(legs.fixed_leg(terms | {"rate": trade["rate"]}))
    held = legs.discounted(
        [own for own in flows if own.date() > date(trade["start"])], issuer_curve(trade, market)
    )
    loan = legs.discounted(
        legs.with_principal(legs.floating_leg(trade, market)), discount_curve(trade, market)
    )
    return market.sized(lambda: held() - trade["strike"] / 100 * loan(), trade)


def swap(trade, market):
    received = legs.fixed_or_floating(legs.other_leg(trade, "basis_"), market)
    paid = legs.floating_leg(floating_terms(trade), market)
    return market.sized(legs.discounted(received, discount_curve(trade, market), paid), trade)


def cross_currency_swap(trade, market):
    def side(terms, size):
        leg = legs.fixed_or_floating(terms, market)
        if trade.get("resetting_leg") == ("base" if terms["currency"] == pair[:3] else "quote"):
            return market.converted(resetting(leg, terms, market), size, terms["currency"])
        lent = ql.SimpleCashFlow(-ql.as_coupon(leg[0]).nominal(), legs.rolled(terms, "start"))
        value = legs.discounted(
            [lent, *legs.with_principal(leg)], market.with_basis(terms["currency"])
        )
        return market.converted(value, size, terms["currency"])

    pair = trade["underlying"]
    received = side(trade | {"currency": pair[:3]}, trade["quantity"])
    paid = side(
        legs.other_leg(trade, "quote_", currency=pair[3:]), trade["quantity"] * trade["strike"]
    )
    return lambda: received() - paid()


def resetting(leg, terms, market):
    """Each period's notional is the other leg's at the forward rate, in units of the first's."""
    pair, own = terms["underlying"], terms["currency"]
    power, curve = 1 if own == pair[3:] else -1, market.with_basis(own)
    spot, base, quote = market.fx(pair[:3], pair[3:]), *map(market.with_basis, (pair[:3], pair[3:]))
    coupons = [ql.as_coupon(flow) for flow in leg]
    lent_on = [legs.rolled(terms, "start"), *(coupon.date() for coupon in coupons)]

    def rate(place, begin):
        fixed_on = (
            legs.calendar(terms).advance(begin, -lag, ql.Days)
            if (lag := terms.get("fixing_days"))
            else begin
        )
        if place == 0 or fixed_on <= market.today:
            return market.fixings[f"FX/{pair}"][fixed_on] if place else terms["strike"]
        return spot.value() * base.discount(begin) / quote.discount(begin)

    def loan(place, coupon):
        lent = curve.discount(lent_on[place]) if lent_on[place] > market.today else 0.0
        worth = (coupon.amount() + coupon.nominal()) * curve.discount(
            coupon.date()
        ) - coupon.nominal() * lent
        return worth * (rate(place, coupon.accrualStartDate()) / terms["strike"]) ** power

    return lambda: sum(loan(*own) for own in enumerate(coupons) if own[1].date() > market.today)


def fra(trade, market):
    index = legs.index(trade, market)
    begin = legs.rolled(trade, "start")
    end = legs.rolled(trade, "maturity")
    curve, fixed_on = discount_curve(trade, market), index.fixingDate(begin)
    if fixed_on <= market.today and "fixing" in trade:
        index.addFixing(fixed_on, trade["fixing"], True)
    if index.hasHistoricalFixing(fixed_on):  # QuantLib's FRA over two dates ignores fixings
        years, rate = index.dayCounter().yearFraction(begin, end), index.fixing(fixed_on)
        amount = (rate - trade["rate"]) * years / (1 + rate * years)
        return market.sized(lambda: amount * curve.discount(begin), trade)
    terms = {k: v for k, v in trade.items() if k != "fixing_days"}
    agreement = ql.ForwardRateAgreement(
        legs.index(terms, market), begin, end, ql.Position.Long, trade["rate"], 1.0, curve
    )
    return market.sized(agreement.NPV, trade)


def rate_future(trade, market):
    index = legs.index(trade, market)
    begin = legs.rolled(trade, "start")
    end = legs.rolled(trade, "maturity")
    day_count, curve = index.dayCounter(), index.forwardingTermStructure()
    if trade.get("overnight") == "yes":
        price = ql.OvernightIndexFuture(index, begin, end).NPV
    else:

        def price():
            return 100 * (1 - curve.forwardRate(begin, end, day_count, ql.Simple).rate())

    years = day_count.yearFraction(begin, end)
    return market.sized(lambda: years * (price() - trade["strike"]) / 100, trade)


def cheapest_forward(trade, market, strike=0.0):
    dates = legs.schedule(trade | {"maturity": trade["bond_maturity"]})
    day_count = DAY_COUNTS[trade["day_count"]]
    risky, plain = issuer_curve(trade, market), ql.Unadjusted
    cheapest = priced(
        ql.FixedRateBond(0, 100.0, dates, [trade["rate"]], day_count, plain),
        ql.DiscountingBondEngine(risky),
    )
    contract = (
        market.today,
        date(trade["maturity"]),
        ql.Position.Long,
        strike,
        0,
        day_count,
        ql.NullCalendar(),
        plain,
    )
    return ql.BondForward(*contract, cheapest, discount_curve(trade, market), risky)


def bond_forward(trade, market):
    forward = cheapest_forward(trade, market)
    invoice = trade["strike"] + forward.forwardPrice() - forward.cleanForwardPrice()
    contract = cheapest_forward(trade, market, invoice)
    return market.sized(lambda: contract.NPV() / 100, trade)


def bond_future(trade, market):
    forward = cheapest_forward(trade, market)
    return market.sized(
        lambda: (forward.cleanForwardPrice() / trade["conversion_factor"] - trade["strike"]) / 100,
        trade,
    )


def price_index(trade, market, dates):
    """With a curve that has a node for each of these dates, and for the month after."""
    curve, lag = f"INF/{trade.get('index', trade['currency'])}", trade.get("lag_months", 3)

    def month(day, before):
        return ql.Date(1, day.month(), day.year()) - ql.Period(before, ql.Months)

    base = month(market.today, 3)
    wanted = (month(day, before) for day in dates for before in (lag, lag - 1))
    nodes = sorted({base, base + 31, *(m for m in wanted if m > base)})
    handle, rate = ql.RelinkableZeroInflationTermStructureHandle(), market.interpolator(curve)

    def update():
        yearly = np.expm1([rate(market.today.serialNumber() + (node - base)) for node in nodes])
        handle.linkTo(ql.ZeroInflationCurve(market.today, nodes, yearly.tolist(), ql.Monthly, TIME))

    market.follow([curve], update)
    region, money = ql.CustomRegion("Synthetic", "XX"), ql.USDCurrency()
    index = ql.ZeroInflationIndex(
        f"prices{next(legs.NAMES)}",
        region,
        False,
        ql.Monthly,
        ql.Period(min(lag, 3), ql.Months),
        money,
        handle,
    )
    for day, level in market.fixings[curve].items():
        index.addFixing(day, level)
    return index


def inflation_bond(trade, market):
    flows = legs.with_principal(legs.fixed_leg(trade))
    ends = {flow.date(): c.accrualEndDate() for flow in flows if (c := ql.as_coupon(flow))}
    index, lag = (
        price_index(trade, market, ends.values()),
        ql.Period(trade.get("lag_months", 3), ql.Months),
    )
    how = ql.CPI.Linear if trade["index_interpolation"] == "daily" else ql.CPI.Flat
    indexed = [
        ql.CPICashFlow(
            own.amount(),
            index,
            date(trade["start"]),
            trade["base_index"],
            ends[own.date()],
            lag,
            how,
            own.date(),
        )
        for own in flows
        if own.date() > market.today
    ]
    return market.sized(legs.discounted(indexed, issuer_curve(trade, market)), trade)


def inflation_swap(trade, market):
    start, end, lag = date(trade["start"]), date(trade["maturity"]), trade.get("lag_months", 3)
    index = price_index(trade, market, [start, end])
    conventions = (legs.calendar(trade), legs.roll(trade), DAY_COUNTS[trade["day_count"]])
    made = ql.ZeroCouponInflationSwap(
        ql.Swap.Payer,
        1.0,
        start,
        end,
        *conventions,
        trade["rate"],
        index,
        ql.Period(lag, ql.Months),
        ql.CPI.Flat,
    )
    return market.sized(
        priced(made, ql.DiscountingSwapEngine(discount_curve(trade, market))).NPV, trade
    )


def cap_floor(trade, market):
    curve, surface = discount_curve(trade, market), f"IRVOL/{trade['currency']}"
    tenor = ql.Period(trade["frequency"])
    years = tenor.length() / (12 if tenor.units() == ql.Months else 1)
    coupons = [
        ql.as_floating_rate_coupon(c)
        for c in legs.floating_leg(trade, market)
        if c.date() > market.today
    ]
    if trade.get("overnight") == "yes":
        parts = [
            compounded_caplet(
                c, trade, curve, market.point(surface, c.accrualEndDate(), years), market
            )
            for c in coupons
        ]
        return market.sized(lambda: sum(part() for part in parts), trade)
    whole = ql.CompositeInstrument()
    for coupon in coupons:  # each has its own volatility
        one = (ql.Cap if trade["call_put"] == "call" else ql.Floor)([coupon], [trade["strike"]])
        whole.add(
            priced(
                one,
                ql.BachelierCapFloorEngine(
                    curve, market.point(surface, coupon.fixingDate(), years)
                ),
            )
        )
    return market.sized(whole.NPV, trade)


def compounded_caplet(coupon, trade, curve, volatility, market):
    """The variance is the integral of a volatility that fades linearly through the period."""
    begin, end = (
        (day - market.today) / 365 for day in (coupon.accrualStartDate(), coupon.accrualEndDate())
    )
    fading = ql.GaussLegendreIntegration(4)(
        lambda x: (
            ((end - (max(begin, 0) + (x + 1) / 2 * (end - max(begin, 0)))) / (end - begin)) ** 2
        )
    )
    variance = max(begin, 0) + fading * max(end - max(begin, 0), 0) / 2
    size, side = coupon.nominal() * coupon.accrualPeriod(), SIDES[trade["call_put"]]
    return lambda: (
        size
        * ql.bachelierBlackFormula(
            side,
            trade["strike"],
            coupon.rate(),
            volatility.value() * math.sqrt(variance),
            curve.discount(coupon.date()),
        )
    )


def swaption(trade, market):
    expiry, tenor = date(trade["maturity"]), ql.Period(trade["tenor"])
    start = trade.get("start", trade["maturity"])
    fixed = trade | {"start": start, "maturity": (date(start) + tenor).to_date()}
    floats = floating_terms(fixed)
    side = ql.Swap.Payer if trade["call_put"] == "call" else ql.Swap.Receiver
    underlying = ql.VanillaSwap(
        side,
        1.0,
        *(legs.schedule(fixed), trade["strike"], DAY_COUNTS[fixed["day_count"]]),
        *(legs.schedule(floats), legs.index(floats, market), 0.0, DAY_COUNTS[floats["day_count"]]),
    )
    years = tenor.length() / (12 if tenor.units() == ql.Months else 1)
    volatility = market.point(f"IRVOL/{trade['currency']}", expiry, years)
    engine = ql.BachelierSwaptionEngine(discount_curve(trade, market), volatility)
    cash = (ql.Settlement.Cash, ql.Settlement.ParYieldCurve) * (
        trade.get("cash_annuity") == "par_yield"
    )
    return market.sized(
        priced(ql.Swaption(underlying, ql.EuropeanExercise(expiry), *cash), engine).NPV, trade
    )


def cds(trade, market):
    curve = f"CS/{trade['underlying']}"
    recovery = trade.get("recovery", 0.4)
    dates = legs.schedule(trade)
    paid = {legs.calendar(trade).adjust(day, legs.roll(trade)) for day in dates}
    nodes = [market.today, *sorted(day for day in {*dates, *paid} if day > market.today)]
    days, spread = np.array([node.serialNumber() for node in nodes]), market.interpolator(curve)
    handle = ql.RelinkableDefaultProbabilityTermStructureHandle()

    def update():
        spreads = np.array([*map(spread, days.tolist())])
        survival = np.exp(-spreads * (days - days[0]) / 365 / (1 - recovery))
        handle.linkTo(ql.SurvivalProbabilityCurve(nodes, survival.tolist(), TIME))

    market.follow([curve], update)
    day_count, notional = DAY_COUNTS[trade["day_count"]], trade.get("index_factor", 1.0)
    conventions = (
        legs.roll(trade),
        day_count,
        True,
        True,
        dates[0],
        ql.FaceValueClaim(),
        day_count,
        False,
    )
    made = ql.CreditDefaultSwap(ql.Protection.Buyer, notional, trade["rate"], dates, *conventions)
    return market.sized(
        priced(made, ql.MidPointCdsEngine(handle, recovery, discount_curve(trade, market))).NPV,
        trade,
    )
