"""ORE's trades as rows of the table of trades. A term that no reader takes refuses its trade."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from riskgrid.book.products.registry import PRODUCTS
from riskgrid.currencies import MAJOR_OF
from riskgrid.ore.conventions import Conventions
from riskgrid.ore.currency_swaps import Reset, exchanges, read_reset, require_same_exchange_dates
from riskgrid.ore.curves import discounting, require_curves
from riskgrid.ore.legs import Leg, constant, read_leg
from riskgrid.ore.market import BASIS_CURVE, OreMarket
from riskgrid.ore.schedules import Terms, moved, period_ends
from riskgrid.ore.xml import Element

SIDES = {"long": 1, "l": 1, "short": -1, "s": -1}
IS_CASH = {"cash": True, "c": True, "physical": False, "p": False}
CASH_SETTLEMENT_DAYS = 3  # from a default swap's trade date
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


class Trade(NamedTuple):
    terms: Terms
    reset: Reset | None


@dataclass(frozen=True)
class Setup:
    """What ORE reads beside the portfolio."""

    as_of: dt.date
    currency: str
    market: OreMarket
    conventions: Conventions

    def leg(self, element: Element, *, is_premium: bool = False) -> Leg:
        return read_leg(element, self.as_of, self.conventions, is_premium=is_premium)


def read_trade(trade: Element, setup: Setup) -> Trade:
    """Return a trade's row. Raise NotCarried if it has a term without an exact equivalent."""
    ore_type = trade.one("TradeType").choice({name.lower(): name for name in READERS})
    data, envelope = trade.one(f"{ore_type}Data"), trade.one("Envelope")
    read = READERS[ore_type](data, setup)
    terms = {name: value for name, value in read.items() if value is not None}
    reset = terms.pop("reset", None)
    terms |= discounting(envelope, terms, setup.market)
    desks = [element.text(NO_DESK) for element in envelope.all("PortfolioIds/PortfolioId")]
    trade.ignore("Envelope")  # the rest of it is labels
    for element in trade.unread():
        element.refuse("this term has no equivalent")
    columns = {"type", "currency", "quantity", *(c.name for c in PRODUCTS[terms["type"]].columns)}
    for name in sorted(terms.keys() - columns):
        if terms.pop(name) != NEUTRAL.get(name):
            data.refuse(f"it needs {name}, which {terms['type']} does not have")
    require_curves(data, terms, setup.market, setup.currency)
    return Trade({"desk": [*desks, NO_DESK][0]} | terms, reset)


def _one_leg(leg: Leg) -> Terms:
    sizes = {
        "currency": leg.currency,
        "quantity": leg.sign * leg.notional,
        "amortisation": leg.amortisation,
    }
    return sizes | leg.dates


def _with_margin(coupon: Terms) -> Terms:
    renamed = {"rate": "margin", "rate_steps": "margin_steps"}
    return {renamed.get(name, name): value for name, value in coupon.items()}


def _prefixed(prefix: str, terms: Terms) -> Terms:
    return {prefix + name: value for name, value in terms.items()}


def _two_legs(data: Element, setup: Setup) -> list[Leg]:
    """Return a swap's two legs, with a fixed one first."""
    elements = data.all("LegData")
    legs = sorted(map(setup.leg, elements[:3]), key=lambda leg: leg.floats)
    if len(legs) != 2 or legs[0].sign == legs[1].sign:
        data.refuse("has other than one leg paid and one received")
    first, second = legs
    if any(first.dates[name] != second.dates[name] for name in OF_BOTH_LEGS):
        second.source.refuse("its start or end is not the other leg's")
    if first.amortisation != second.amortisation:
        second.source.refuse("its notional changes otherwise than the other leg's")
    return legs


def _second_dates(first: Leg, second: Leg) -> Terms:
    """Return the second leg's dating terms, where it would otherwise take the first's."""
    shared, dates = first.dates, second.dates
    if shared["calendar"] and not dates["calendar"]:
        second.source.refuse("has no calendar, where the other leg has one")
    ends = period_ends(dates)
    odd = {"first_coupon": ends[0], "last_regular_coupon": ends[-1]}
    neutral = NEUTRAL | odd | {"roll_day": str(dates.get("last_regular_coupon", ends[-1]).day)}
    names = (name for name in shared | dates if shared.get(name) != dates.get(name) or name in odd)
    return {name: dates.get(name) or neutral[name] for name in names}


def swap(data: Element, setup: Setup) -> Terms:
    first, second = _two_legs(data, setup)
    is_cash = data.one("Settlement").choice(IS_CASH, "Physical")  # in one currency, it is the same
    if first.currency != second.currency:
        if is_cash:
            data.one("Settlement").refuse("a swap that delivers one currency has no equivalent")
        return _cross_currency(first, second, setup)
    if first.notional != second.notional or not second.floats:
        data.refuse("its legs are both fixed, or differ in notional")
    if any(exchanges(first) + exchanges(second)):
        data.refuse("exchanges notionals within one currency")
    received = {
        (name if name.startswith("rate") else f"basis_{name}"): value
        for name, value in first.coupon.items()
    }
    paid = _with_margin(second.coupon) | _prefixed("float_", _second_dates(first, second))
    if paid.get("fixing_days") and not first.dates["calendar"]:
        paid.setdefault("fixing_calendar", second.dates["calendar"])
    lag = {"basis_fixing_days": first.coupon.get("fixing_days") or 0} if first.floats else {}
    return {"type": "swap"} | _one_leg(first) | received | paid | lag


def _cross_currency(first: Leg, second: Leg, setup: Setup) -> Terms:
    if not all(exchanges(first) + exchanges(second)) or not first.notional:
        first.source.refuse("a cross-currency swap must exchange its notionals, at both ends")
    terms = {
        "type": "cross_currency_swap",
        "underlying": first.currency + second.currency,
        "strike": second.notional / first.notional,
    }
    for side, leg, other in (("base", first, second), ("quote", second, first)):
        if (basis := BASIS_CURVE + leg.currency) in setup.market.columns:
            leg.source.refuse(f"ORE discounts it on {basis}, which has no equivalent")
        require_same_exchange_dates(leg, setup.as_of)
        if reset := read_reset(leg, other, setup.as_of, setup.conventions):
            if "reset" in terms:
                reset.element.refuse("both legs are reset")
            terms |= {"resetting_leg": side, "fx_fixing_days": reset.fixing_days, "reset": reset}
    lag = {"fixing_days": second.coupon.get("fixing_days") or 0}
    quoted = _prefixed("quote_", second.coupon | lag | _second_dates(first, second))
    return terms | _one_leg(first) | first.coupon | quoted


def _option(
    data: Element, currency: str, styles: tuple[str, ...] = ("european",)
) -> tuple[Terms, str]:
    """Return an option's terms, in which `quantity` is only its sign; and its style."""
    option = data.one("OptionData")
    style = option.one("Style").choice({style: style for style in styles})
    sign = option.one("LongShort").choice(SIDES)
    is_cash = option.one("Settlement").choice(IS_CASH, "Physical")
    if style == "european":
        option.ignore("PayOffAtExpiry")
    elif option.one("PayOffAtExpiry").flag(True):
        option.one("PayOffAtExpiry").refuse("must be false: payment at expiry has no equivalent")
    premiums = [(premium, "") for premium in option.all("Premiums/Premium")]
    if option.one("PremiumAmount").number(0):  # as older files have it
        premiums.append((option, "Premium"))
    else:
        option.ignore("PremiumCurrency", "PremiumPayDate")
    fees: dict[dt.date, float] = {}
    for parent, prefix in premiums:
        if (paid_in := parent.one(f"{prefix}Currency")).text() != currency:
            paid_in.refuse(f"{paid_in.text()} has no equivalent: a premium must be in {currency}")
        day = parent.one(f"{prefix}PayDate").date()
        fees[day] = fees.get(day, 0.0) - sign * parent.one(f"{prefix}Amount").number()
    fee_schedule = " ".join(f"{day}={amount:f}" for day, amount in sorted(fees.items()))
    return {
        "currency": currency,
        "quantity": sign,
        "maturity": option.one("ExerciseDates/ExerciseDate").date(),
        "cash_settled": "yes" if is_cash else None,
        "fee_schedule": fee_schedule or None,
    }, style


def _exchange(data: Element) -> Terms:
    bought, sold = (data.one(f"{side}Amount").number() for side in ("Bought", "Sold"))
    pair = data.one("BoughtCurrency").text() + data.one("SoldCurrency").text()
    strike = sold / bought if bought else data.one("BoughtAmount").refuse("is zero")
    return {"underlying": pair, "currency": pair[3:], "quantity": bought, "strike": strike}


def fx_forward(data: Element, setup: Setup) -> Terms:
    data.ignore("Settlement")  # in cash on the value date, it is worth the same
    return {"type": "fx_forward", "maturity": data.one("ValueDate").date()} | _exchange(data)


def _on_a_price(data: Element, asset: Terms, type: str, kind: str) -> Terms:
    option, style = _option(data, asset["currency"], ("european", "american"))
    option["call_put"] = data.one("OptionData/OptionType").choice({"call": "call", "put": "put"})
    terms = {"type": type} | asset | option | {"quantity": asset["quantity"] * option["quantity"]}
    american = {"type": "american_option", "underlying": f"{kind}/{asset['underlying']}"}
    return terms | american if style == "american" else terms


def fx_option(data: Element, setup: Setup) -> Terms:
    return _on_a_price(data, _exchange(data), "fx_option", "FX")


def _shares(data: Element) -> Terms:
    currency, underlying = data.one("Currency").text(), data.one("Underlying")
    if currency in MAJOR_OF or not currency.isupper():
        data.one("Currency").refuse("a minor currency has no equivalent")
    if data.one("StrikeCurrency").text(currency) != currency:
        data.one("StrikeCurrency").refuse(f"is not {currency}")
    underlying.one("Type").choice({"equity": None}, "Equity")
    return {
        "underlying": underlying.one("Name").text("")
        or underlying.text("")
        or data.one("Name").text(),
        "currency": currency,
        "quantity": data.one("Quantity").number(),
        "strike": data.one("Strike").number(),
    }


def equity_option(data: Element, setup: Setup) -> Terms:
    return _on_a_price(data, _shares(data), "equity_option", "EQ")


def equity_forward(data: Element, setup: Setup) -> Terms:
    terms: Terms = {"type": "equity_forward", "maturity": data.one("Maturity").date()} | _shares(
        data
    )
    return terms | {"quantity": terms["quantity"] * data.one("LongShort").choice(SIDES)}


def swaption(data: Element, setup: Setup) -> Terms:
    data.one("OptionData/Style").choice({"european": None})
    data.ignore("OptionData/OptionType")  # the legs say who pays
    fixed, floats = _two_legs(data, setup)
    option, start, end = _option(data, fixed.currency)[0], *(fixed.dates[n] for n in OF_BOTH_LEGS)
    is_alike = (fixed.currency, fixed.notional) == (floats.currency, floats.notional)
    is_plain = is_alike and floats.floats and not fixed.floats and not floats.coupon["rate"]
    if not is_plain or start.day != end.day:
        data.refuse("its swap is not a plain one, of whole months and without a spread")
    if any(exchanges(fixed) + exchanges(floats)):
        data.refuse("its swap exchanges notionals")
    dates = _second_dates(fixed, floats)
    # Two rolls or calendars are one, where they give the same dates.
    scheduled, lag = floats.schedule.scheduled, floats.dates["payment_days"] or 0
    fixed_rolls, float_rolls = (
        [moved(scheduled, leg.dates["calendar"], leg.dates["roll"], by) for by in (0, lag)]
        for leg in (fixed, floats)
    )
    if fixed_rolls == float_rolls:
        dates = {name: value for name, value in dates.items() if name not in ("roll", "calendar")}
    method = data.one("OptionData/SettlementMethod")
    if option["cash_settled"]:
        annuities = {"paryieldcurve": "par_yield", "collateralizedcashprice": "collateralised"}
        option["cash_annuity"] = method.choice(annuities, "ParYieldCurve")
    else:
        method.choice({"physicalotc": None, "physicalcleared": None}, "PhysicalOTC")
    # A rate's fixing days change no payment of a swap that has not begun.
    coupon = {
        name: value
        for name, value in floats.coupon.items()
        if not name.startswith("fixing_") and name != "rate"
    }
    return (_one_leg(fixed) | coupon | _prefixed("float_", dates) | option) | {
        "type": "swaption",
        "quantity": option["quantity"] * fixed.notional,
        "call_put": "put" if fixed.sign > 0 else "call",
        "strike": fixed.coupon["rate"],
        "rate_steps": fixed.coupon["rate_steps"] or coupon["rate_steps"],
        "tenor": f"{12 * (end.year - start.year) + end.month - start.month}M",
    }


def cap_floor(data: Element, setup: Setup) -> Terms:
    leg = setup.leg(data.one("LegData"))
    cap, floor = constant(data, "Cap"), constant(data, "Floor")
    if (cap is None) == (floor is None) or not leg.floats or leg.coupon["rate"]:
        data.refuse("is not a cap or a floor alone, on a rate without a spread")
    return (_one_leg(leg) | leg.coupon) | {
        "type": "cap_floor",
        "quantity": data.one("LongShort").choice(SIDES) * leg.notional,
        "rate": None,
        "strike": floor if cap is None else cap,
        "call_put": "put" if cap is None else "call",
    }


def bond(data: Element, setup: Setup) -> Terms:
    leg, market = setup.leg(data.one("LegData")), setup.market
    data.ignore("IssuerId", "SettlementDays", "Calendar", "IssueDate")  # for names and quotes
    reference, security = data.one("ReferenceCurveId"), data.one("SecurityId")
    name = reference.text("")
    if name and not market.discounts(market.named_curve(name), leg.currency):
        reference.refuse(
            f"ORE discounts the bond on {name}, which the scenarios do not show to be the discount"
            f" curve of {leg.currency}; without this element, it is priced over that curve"
        )
    spreads = market.series(f"SecuritySpread/{security.text('')}")
    if spreads is not None and spreads.ne_missing(0).any():
        security.refuse("ORE adds this security's own spread, which has no equivalent")
    data.one("CreditRisk").must_be(True)
    terms = _one_leg(leg) | (_with_margin(leg.coupon) if leg.floats else leg.coupon)
    return terms | {
        "type": "floating_note" if leg.floats else "bond",
        "quantity": terms["quantity"] * data.one("BondNotional").number(1),
        "underlying": data.one("CreditCurveId").text("") or None,
    }


def default_swap(data: Element, setup: Setup) -> Terms:
    leg, as_of = setup.leg(data.one("LegData"), is_premium=True), setup.as_of
    data.ignore("IssuerId", "UpfrontDate")
    for name in ("SettlesAccrual", "PaysAtDefaultTime"):
        data.one(name).must_be(True)
    data.one("ProtectionPaymentTime").choice({"atdefault": None}, "atDefault")
    start, protection = leg.dates["start"], data.one("ProtectionStart")
    if protection.text("") and max(protection.date(), as_of) != max(start, as_of):
        protection.refuse("is still to come, and is not the start of the premiums")
    _require_no_rebate(data, leg, as_of)
    terms = {"type": "cds", "underlying": data.one("CreditCurveId").text()}
    if upfront := data.one("UpfrontFee").number(0):
        amount = leg.sign * upfront * leg.notional
        terms["fee_schedule"] = f"{data.one('UpfrontDate').date()}={amount:f}"
    recovery = setup.market.today(f"RecoveryRate/{terms['underlying']}", data)
    sizes = {"quantity": -leg.sign * leg.notional, "recovery": recovery}
    return _one_leg(leg) | leg.coupon | terms | sizes


def _require_no_rebate(data: Element, leg: Leg, as_of: dt.date) -> None:
    """Refuse a new default swap whose seller has still to pay back the accrued premium."""
    rebates, start = data.one("RebatesAccrual"), leg.schedule.accruals[0]
    protection, trade_date = data.one("ProtectionStart"), data.one("TradeDate")
    traded = protection.date() if protection.text("") else start
    if trade_date.text(""):
        traded = trade_date.date()
    elif not leg.source.one("ScheduleData/Rules/Rule").text("").upper().startswith("CDS"):
        traded -= dt.timedelta(1)
    calendar, roll = leg.dates["calendar"], "unadjusted"
    [settled] = moved([traded], calendar, roll, CASH_SETTLEMENT_DAYS)
    if data.one("UpfrontFee").text("") and data.one("UpfrontDate").text(""):
        settled = data.one("UpfrontDate").date()
    if rebates.flag(True) and traded >= start and settled > as_of:
        rebates.refuse(f"the rebate of accrued premium on {settled} has no equivalent")


READERS: dict[str, Callable[[Element, Setup], Terms]] = {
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
