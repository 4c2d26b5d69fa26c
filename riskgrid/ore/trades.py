"""ORE's trades as rows of the table of trades. A term that no reader takes refuses its trade."""

import datetime as dt
from collections.abc import Callable

from riskgrid.book.products.registry import PRODUCTS
from riskgrid.ore.legs import Leg, Terms, accruing, constant, period_ends, read_leg
from riskgrid.ore.xml import Element

SIDES = {"long": 1, "l": 1, "short": -1, "s": -1}
OF_BOTH_LEGS = ("start", "maturity")
NO_DESK = "ORE"
# What a second leg's term is when it has none, and must not take the first leg's.
NEUTRAL = {
    "roll": "unadjusted",
    "adjust_accrual": "yes",
    "end_of_month": "no",
    "payment_days": 0,
    "fixing_days": 0,
}


def read_trade(trade: Element, as_of: dt.date) -> Terms:
    read = trade.one("TradeType").choice(
        {name.lower(): (name, own) for name, own in READERS.items()}
    )
    data, envelope = trade.one(f"{read[0]}Data"), trade.one("Envelope")
    terms = {name: own for name, own in read[1](data, as_of).items() if own is not None}
    desks = [own.text(NO_DESK) for own in envelope.all("PortfolioIds/PortfolioId")]
    trade.ignore("Envelope")
    for own in trade.unread():
        own.refuse("this term has no equivalent")
    known = {"type", "currency", "quantity", *(own.name for own in PRODUCTS[terms["type"]].columns)}
    for name in sorted(
        name for name, own in terms.items() if name not in known and own != NEUTRAL.get(name)
    ):
        data.refuse(f"it needs {name}, which {terms['type']} does not have")
    return {"desk": [*desks, NO_DESK][0]} | {
        name: own for name, own in terms.items() if name in known
    }


def _one_leg(leg: Leg) -> Terms:
    sizes = {
        "currency": leg.currency,
        "quantity": leg.sign * leg.notional,
        "amortisation": leg.amortisation,
    }
    return sizes | leg.dates


def _with_margin(coupon: Terms) -> Terms:
    return {
        {"rate": "margin", "rate_steps": "margin_steps"}.get(k, k): own for k, own in coupon.items()
    }


def _prefixed(prefix: str, terms: Terms) -> Terms:
    return {prefix + name: own for name, own in terms.items()}


def _two_legs(data: Element) -> list[Leg]:
    """A fixed one first."""
    legs = sorted(map(read_leg, data.all("LegData")), key=lambda own: own.floats)
    if len(legs) != 2 or legs[0].sign == legs[1].sign:
        data.refuse("has other than one leg paid and one received")
    first, second = legs
    if any(first.dates[name] != second.dates[name] for name in OF_BOTH_LEGS):
        second.source.refuse("its start or end is not the other leg's")
    if first.amortisation != second.amortisation:
        second.source.refuse("its notional changes otherwise than the other leg's")
    return legs


def _own_dates(first: Leg, second: Leg) -> Terms:
    """The second leg's, where it would otherwise take the first's."""
    theirs, own = first.dates, second.dates
    if theirs["calendar"] and not own["calendar"]:
        second.source.refuse("has no calendar, where the other leg has one")
    ends = period_ends(own)
    neutral = NEUTRAL | {
        "first_coupon": ends[0],
        "last_regular_coupon": ends[-1],
        "roll_day": str(own.get("last_regular_coupon", ends[-1]).day),
    }
    is_odd = {"first_coupon", "last_regular_coupon"}.__contains__
    names = (n for n in theirs | own if theirs.get(n) != own.get(n) or is_odd(n))
    return {name: own.get(name) or neutral[name] for name in names}


def _exchanges(leg: Leg) -> list[bool]:
    names = ("Initial", "Final", "Amortizing")
    flags = [leg.source.one(f"Notionals/Exchanges/Notional{n}Exchange").flag(False) for n in names]
    return flags if leg.amortisation else flags[:2]


def swap(data: Element, as_of: dt.date) -> Terms:
    first, second = _two_legs(data)
    if first.currency != second.currency:
        return _cross_currency(first, second)
    if first.notional != second.notional or not second.floats:
        data.refuse("its legs are both fixed, or differ in notional")
    if any(_exchanges(first) + _exchanges(second)):
        data.refuse("exchanges notionals within one currency")
    received = {
        (n if n.startswith("rate") else f"basis_{n}"): own for n, own in first.coupon.items()
    }
    paid = _with_margin(second.coupon) | _prefixed("float_", _own_dates(first, second))
    lag = {"basis_fixing_days": first.coupon.get("fixing_days") or 0} if first.floats else {}
    return {"type": "swap"} | _one_leg(first) | received | paid | lag


def _cross_currency(first: Leg, second: Leg) -> Terms:
    if not all(_exchanges(first) + _exchanges(second)) or not first.notional:
        first.source.refuse("a cross-currency swap must exchange its notionals, at both ends")
    terms = {
        "type": "cross_currency_swap",
        "underlying": first.currency + second.currency,
        "strike": second.notional / first.notional,
    }
    for side, leg, other in (("base", first, second), ("quote", second, first)):
        if (reset := leg.source.one("Notionals/FXReset")).children:
            named = reset.one("ForeignCurrency").text(), reset.one("ForeignAmount").number()
            if named != (other.currency, other.notional) or "resetting_leg" in terms:
                reset.refuse("is not to the other leg's constant notional")
            reset.ignore("FXIndex")  # the source of its fixings
            terms |= {"resetting_leg": side, "fx_fixing_days": reset.one("FixingDays").count(0)}
    lag = {"fixing_days": second.coupon.get("fixing_days") or 0}
    return (
        terms
        | _one_leg(first)
        | first.coupon
        | _prefixed("quote_", second.coupon | lag | _own_dates(first, second))
    )


def _option(
    data: Element, currency: str, styles: tuple[str, ...] = ("european",)
) -> tuple[Terms, str]:
    """Its `quantity` is only its sign. With its style."""
    option = data.one("OptionData")
    style, sign = (
        option.one("Style").choice({own: own for own in styles}),
        option.one("LongShort").choice(SIDES),
    )
    is_cash = option.one("Settlement").choice({"cash": True, "physical": False}, "Physical")
    if style == "european":
        option.ignore("PayOffAtExpiry")
    else:
        option.one("PayOffAtExpiry").choice({"false": 0, "n": 0})
    fees: dict[dt.date, float] = {}
    for own in option.all("Premiums/Premium"):
        own.one("Currency").choice({currency.lower(): None})
        day = own.one("PayDate").date()
        fees[day] = fees.get(day, 0.0) - sign * own.one("Amount").number()
    return {
        "currency": currency,
        "quantity": sign,
        "call_put": option.one("OptionType").choice({"call": "call", "put": "put"}, "Call"),
        "maturity": option.one("ExerciseDates/ExerciseDate").date(),
        "cash_settled": "yes" if is_cash else None,
        "fee_schedule": " ".join(f"{day}={amount:f}" for day, amount in sorted(fees.items()))
        or None,
    }, style


def _exchange(data: Element) -> Terms:
    bought, sold = (data.one(f"{side}Amount").number() for side in ("Bought", "Sold"))
    pair = data.one("BoughtCurrency").text() + data.one("SoldCurrency").text()
    strike = sold / bought if bought else data.one("BoughtAmount").refuse("is zero")
    return {"underlying": pair, "currency": pair[3:], "quantity": bought, "strike": strike}


def fx_forward(data: Element, as_of: dt.date) -> Terms:
    data.ignore("Settlement")  # in cash on the value date, it is worth the same
    return {"type": "fx_forward", "maturity": data.one("ValueDate").date()} | _exchange(data)


def _on_a_price(data: Element, asset: Terms, type: str, kind: str) -> Terms:
    option, style = _option(data, asset["currency"], ("european", "american"))
    terms = {"type": type} | asset | option | {"quantity": asset["quantity"] * option["quantity"]}
    american = {"type": "american_option", "underlying": f"{kind}/{asset['underlying']}"}
    return terms | american if style == "american" else terms


def fx_option(data: Element, as_of: dt.date) -> Terms:
    return _on_a_price(data, _exchange(data), "fx_option", "FX")


def _shares(data: Element) -> Terms:
    currency, underlying = data.one("Currency").text(), data.one("Underlying")
    data.one("StrikeCurrency").choice({currency.lower(): None}, currency)
    underlying.one("Type").choice({"equity": None}, "Equity")
    return {
        "underlying": underlying.one("Name").text("") or data.one("Name").text(),
        "currency": currency,
        "quantity": data.one("Quantity").number(),
        "strike": data.one("Strike").number(),
    }


def equity_option(data: Element, as_of: dt.date) -> Terms:
    return _on_a_price(data, _shares(data), "equity_option", "EQ")


def equity_forward(data: Element, as_of: dt.date) -> Terms:
    terms: Terms = {"type": "equity_forward", "maturity": data.one("Maturity").date()} | _shares(
        data
    )
    return terms | {"quantity": terms["quantity"] * data.one("LongShort").choice(SIDES)}


def swaption(data: Element, as_of: dt.date) -> Terms:
    data.one("OptionData/Style").choice({"european": None})
    fixed, floats = _two_legs(data)
    option, start, end = _option(data, fixed.currency)[0], *(fixed.dates[n] for n in OF_BOTH_LEGS)
    is_plain = (fixed.currency, fixed.notional) == (
        floats.currency,
        floats.notional,
    ) and floats.floats
    if fixed.floats or not is_plain or floats.coupon["rate"] or start.day != end.day:
        data.refuse("its swap is not a plain one, of whole months and without a spread")
    own = _own_dates(fixed, floats)
    # Two rolls or calendars are one, where they give the same dates.
    if all(
        accruing(day, fixed.dates) == accruing(day, floats.dates)
        for day in (start, *period_ends(floats.dates))
    ):
        own = {name: value for name, value in own.items() if name not in ("roll", "calendar")}
    annuities = {"paryieldcurve": "par_yield", "collateralizedcashprice": "collateralised"}
    if option["cash_settled"]:
        option["cash_annuity"] = data.one("OptionData/SettlementMethod").choice(
            annuities, "ParYieldCurve"
        )
    # A rate's fixing days change no payment of a swap that has not begun.
    coupon = {
        n: value
        for n, value in floats.coupon.items()
        if not n.startswith("fixing_") and n != "rate"
    }
    return (_one_leg(fixed) | coupon | _prefixed("float_", own) | option) | {
        "type": "swaption",
        "quantity": option["quantity"] * fixed.notional,
        "call_put": "put" if fixed.sign > 0 else "call",
        "strike": fixed.coupon["rate"],
        "rate_steps": fixed.coupon["rate_steps"] or coupon["rate_steps"],
        "tenor": f"{12 * (end.year - start.year) + end.month - start.month}M",
    }


def cap_floor(data: Element, as_of: dt.date) -> Terms:
    leg, cap, floor = read_leg(data.one("LegData")), constant(data, "Cap"), constant(data, "Floor")
    if (cap is None) == (floor is None) or not leg.floats or leg.coupon["rate"]:
        data.refuse("is not a cap or a floor alone, on a rate without a spread")
    return (_one_leg(leg) | leg.coupon) | {
        "type": "cap_floor",
        "quantity": data.one("LongShort").choice(SIDES) * leg.notional,
        "rate": None,
        "strike": floor if cap is None else cap,
        "call_put": "put" if cap is None else "call",
    }


def bond(data: Element, as_of: dt.date) -> Terms:
    leg = read_leg(data.one("LegData"))
    # These name it, say how its price is quoted, or choose among ORE's curves.
    data.ignore(
        "IssuerId", "SecurityId", "SettlementDays", "Calendar", "IssueDate", "ReferenceCurveId"
    )
    terms = _one_leg(leg) | (_with_margin(leg.coupon) if leg.floats else leg.coupon)
    return terms | {
        "type": "floating_note" if leg.floats else "bond",
        "quantity": terms["quantity"] * data.one("BondNotional").number(1),
        "underlying": data.one("CreditCurveId").text("") or None,
    }


def default_swap(data: Element, as_of: dt.date) -> Terms:
    leg, upfront = read_leg(data.one("LegData")), data.one("UpfrontFee").number(0)
    data.ignore("IssuerId", "UpfrontDate")
    for name in ("SettlesAccrual", "PaysAtDefaultTime"):
        data.one(name).must_be(True)
    if (own := data.one("ProtectionStart")).text("") and max(own.date(), as_of) != max(
        leg.dates["start"], as_of
    ):
        own.refuse("is still to come, and is not the start of the premiums")
    fee = (
        f"{data.one('UpfrontDate').date()}={leg.sign * upfront * leg.notional:f}"
        if upfront
        else None
    )
    names = {"type": "cds", "underlying": data.one("CreditCurveId").text(), "fee_schedule": fee}
    return _one_leg(leg) | leg.coupon | names | {"quantity": -leg.sign * leg.notional}


READERS: dict[str, Callable[[Element, dt.date], Terms]] = {
    "Swap": swap,
    "FxForward": fx_forward,
    "FxOption": fx_option,
    "Swaption": swaption,
    "CapFloor": cap_floor,
    "Bond": bond,
    "EquityOption": equity_option,
    "EquityForward": equity_forward,
    "CreditDefaultSwap": default_swap,
}
