"""Seeded random trades on the sample market, with the awkward cases made common."""

import calendar
import datetime as dt
import random

from riskgrid.book.products.registry import PRODUCTS
from tests.sample import AS_OF, PRICED_IN, SPOTS

CURRENCIES = ("USD", "EUR", "JPY", "PLN")
MONEY_MARKET = ("ACT/360", "ACT/365F")
DAY_COUNTS = (*MONEY_MARKET, "30/360", "30E/360", "ACT/ACT")


def random_trades(types, each, seed=1, desks=("A", "B"), terms=None):
    rng = random.Random(seed)
    return [
        {
            "trade_id": f"{type}-{i}",
            "desk": rng.choice(desks),
            "type": type,
            "quantity": rng.choice([-1, 1]) * rng.randint(1, 1000) * 1000.0,
            **(terms or TERMS[type])(rng),
        }
        for type in types
        for i in range(each)
    ]


def later(rng, years):
    day = AS_OF + dt.timedelta(
        rng.choice([1, rng.randint(1, 170), *(rng.randint(1, 365 * years) for _ in range(3))])
    )
    month_end = day.replace(day=calendar.monthrange(day.year, day.month)[1])
    return month_end if rng.random() < 0.3 else day


def asset(rng, *names):
    name = rng.choice(names)
    return {"underlying": name, "currency": PRICED_IN.get(name, name[3:])}


def option(rng, *names):
    terms = asset(rng, *names)
    moneyness = rng.choice([0.05, 20, *(rng.uniform(0.7, 1.4) for _ in range(5))])
    strike = SPOTS[terms["underlying"]] * moneyness
    return terms | {
        "maturity": later(rng, 4),
        "strike": strike,
        "call_put": rng.choice(["call", "put"]),
    }


def maybe(rng, chance=0.5, **terms):
    return terms if rng.random() < chance else {}


def holidays(rng):
    rolls = [None, "following", "modified_following", "preceding", "modified_preceding"]
    return {
        "calendar": rng.choice(["TARGET", "XLON", "XNYS", "TARGET+XLON", "WEEKENDS"]),
        "roll": rng.choice(rolls),
    }


def dates(rng, years=35):
    maturity = max(later(rng, years), AS_OF + dt.timedelta(6))
    forward = AS_OF + (maturity - AS_OF) // 5
    past = [AS_OF - dt.timedelta(rng.randint(1, 900)) for _ in range(3)]
    return {"start": rng.choice([AS_OF, forward, *past]), "maturity": maturity}


def period(rng, day_counts=DAY_COUNTS, prefix=""):
    frequency = rng.choice(["1M", "3M", "6M", "1Y"])
    return {f"{prefix}frequency": frequency, f"{prefix}day_count": rng.choice(day_counts)}


def schedule(rng, years=35):
    terms = dates(rng, years) | period(rng) | {"currency": rng.choice(CURRENCIES[:2])}
    if rng.random() < 0.6:
        terms |= holidays(rng) | rng.choice([{}, {"payment_days": 2}, {"adjust_accrual": "no"}])
    life = terms["maturity"] - terms["start"]
    steps = f"{terms['start'] + life // 3}=0.7 {terms['start'] + 2 * life // 3}=0.25"
    return terms | maybe(rng, 0.3, amortisation=steps) | maybe(rng, 0.3, end_of_month="yes")


def floats(rng, terms, currency, prefix=""):
    """An index that suits the schedule in `terms`."""
    day_count = (
        terms.get(f"{prefix}day_count") or terms.get("float_day_count") or terms["day_count"]
    )
    rolled = terms.get("calendar") and not terms.get("adjust_accrual")
    if rolled and day_count in MONEY_MARKET and rng.random() < 0.5:
        return {f"{prefix}index": currency, f"{prefix}overnight": "yes"}
    index = {f"{prefix}index": rng.choice([currency, f"{currency}-TERM"])}
    return (
        index
        | maybe(rng, **{f"{prefix}fixing": rng.uniform(-0.01, 0.06)})
        | maybe(rng, 0.5 * bool(rolled), fixing_days=2)
    )


def rate(rng):
    return rng.choice([-0.05, 0.19, *(rng.uniform(-0.005, 0.06) for _ in range(6))])


def bond(rng):
    terms = schedule(rng) | period(rng, [*DAY_COUNTS, "ACT/ACT ICMA"]) | {"rate": rate(rng)}
    return terms | {
        "currency": rng.choice(CURRENCIES),
        "underlying": rng.choice([None, "ACME", "JUNK"]),
    }


def floating_note(rng):
    terms = schedule(rng, 12) | {"underlying": rng.choice([None, "ACME", "JUNK"])}
    return terms | floats(rng, terms, terms["currency"]) | maybe(rng, margin=0.007)


def swap(rng):
    terms = schedule(rng) | {"rate": rate(rng)}
    currency = terms["currency"]
    basis = maybe(rng, 0.3, **floats(rng, terms, currency, "basis_"))
    terms |= maybe(rng, **period(rng, MONEY_MARKET, "float_")) | maybe(rng, margin=0.002)
    return (
        terms
        | basis
        | floats(rng, terms, currency)
        | maybe(rng, 0.2, discount_curve=f"{currency}-TERM")
    )


def cross_currency_swap(rng):
    terms = schedule(rng, 15) | period(rng, prefix="quote_") | {"underlying": "EURUSD"}
    terms |= {"strike": rng.uniform(0.9, 1.3), "rate": rate(rng), "quote_rate": rate(rng)}
    return (
        terms
        | maybe(rng, 0.7, **floats(rng, terms, "EUR"))
        | maybe(rng, 0.7, **floats(rng, terms, "USD", "quote_"))
    )


def money_market(rng, earliest=1):
    start = AS_OF + dt.timedelta(rng.choice([earliest, 1, 2, rng.randint(1, 700)]))
    terms = {"start": start, "maturity": start + dt.timedelta(rng.choice([91, 182]))}
    terms |= {"currency": rng.choice(CURRENCIES[:2]), "day_count": rng.choice(MONEY_MARKET)}
    return terms | maybe(rng, 0.7, calendar="TARGET")


def fra(rng):
    terms = money_market(rng) | {"rate": rate(rng)}
    index = floats(rng, terms, terms["currency"])
    return terms | {name: value for name, value in index.items() if name != "overnight"}


def rate_future(rng):
    if rng.random() < 0.5:
        return money_market(rng, -40) | {"strike": 96.5, "calendar": "XNYS", "overnight": "yes"}
    terms = money_market(rng)
    return terms | {"strike": 100.25, "index": f"{terms['currency']}-TERM"}


def bond_future(rng):
    terms = period(rng, [*DAY_COUNTS, "ACT/ACT ICMA"]) | {
        "currency": rng.choice(CURRENCIES),
        "maturity": later(rng, 1),
    }
    terms |= {"start": AS_OF - dt.timedelta(rng.randint(0, 900)), "rate": rng.uniform(0, 0.06)}
    terms |= {
        "bond_maturity": later(rng, 25) + dt.timedelta(800),
        "conversion_factor": rng.uniform(0.6, 1.1),
    }
    return terms | {"strike": 118.5} | maybe(rng, underlying="ACME")


def inflation_swap(rng):
    terms = dates(rng) | {"rate": rng.uniform(-0.005, 0.04), "day_count": rng.choice(DAY_COUNTS)}
    terms |= rng.choice([{"currency": "USD"}, {"currency": "EUR", "index": "EUR-HICP"}])
    return terms | maybe(rng, **holidays(rng)) | maybe(rng, lag_months=rng.choice([2, 8]))


def rate_option(rng):
    return {"strike": rate(rng), "call_put": rng.choice(["call", "put"])}


def cap_floor(rng):
    terms = schedule(rng, 10) | rate_option(rng)
    return terms | floats(rng, terms, terms["currency"])


def swaption(rng):
    terms = (
        period(rng)
        | rate_option(rng)
        | {"currency": rng.choice(CURRENCIES[:2]), "maturity": later(rng, 10)}
    )
    terms |= {"tenor": rng.choice(["1Y", "18M", "5Y", "30Y"])} | maybe(
        rng, calendar="TARGET", roll="following"
    )
    terms |= maybe(rng, start=terms["maturity"] + dt.timedelta(2)) | maybe(
        rng, index=f"{terms['currency']}-TERM"
    )
    return terms | maybe(rng, **period(rng, MONEY_MARKET, "float_"))


def cds(rng):
    terms = (
        dates(rng, 10)
        | period(rng)
        | {"currency": rng.choice(CURRENCIES), "rate": rng.choice([0.01, 0.05])}
    )
    terms |= {"underlying": rng.choice(["ACME", "JUNK"])} | maybe(rng, **holidays(rng))
    return terms | maybe(rng, recovery=0.25) | maybe(rng, index_factor=0.96)


def perpetual_bond(rng):
    terms = {"start": AS_OF - dt.timedelta(rng.randint(0, 3000)), "rate": rng.uniform(0.02, 0.08)}
    terms |= {"frequency": rng.choice(["6M", "1Y"]), "day_count": rng.choice(DAY_COUNTS)}
    return terms | {"currency": "USD", "underlying": rng.choice(["ACME", "JUNK"])}


def inflation_bond(rng):
    terms = schedule(rng, 20) | {"rate": rng.uniform(0, 0.03), "underlying": "ACME"}
    terms |= rng.choice([{"currency": "USD"}, {"currency": "EUR", "index": "EUR-HICP"}])
    terms |= {
        "base_index": rng.uniform(95, 115),
        "index_interpolation": rng.choice(["daily", "monthly"]),
    }
    return terms | maybe(rng, lag_months=rng.choice([2, 8]))


def bond_forward(rng):
    return {name: value for name, value in bond_future(rng).items() if name != "conversion_factor"}


def funded(rng, years):
    terms = {name: value for name, value in schedule(rng, years).items() if name != "amortisation"}
    return terms | {"currency": "USD"} | floats(rng, terms, "USD") | maybe(rng, margin=0.004)


def total_return_swap(rng):
    terms = (
        funded(rng, 3) | period(rng, [*DAY_COUNTS, "ACT/ACT ICMA"], "bond_") | {"rate": rate(rng)}
    )
    terms |= {
        "bond_start": dt.date(2020, 3, 15),
        "bond_maturity": terms["maturity"] + dt.timedelta(rng.randint(0, 4000)),
    }
    return terms | {"strike": rng.uniform(80, 120), "underlying": rng.choice(["ACME", "JUNK"])}


def equity_swap(rng):
    terms = funded(rng, 3) | {"underlying": "BIG", "strike": rng.uniform(100, 140)}
    if rng.random() < 0.2:
        terms = {
            k: v for k, v in terms.items() if k not in ("index", "fixing", "overnight", "margin")
        } | {"rate": 0.05}
    return terms | {"return_type": rng.choice(["price", "total"])} | maybe(rng, price_resets="yes")


def commodity_swap(rng):
    terms = {"frequency": rng.choice(["1M", "3M"])}
    first = AS_OF + dt.timedelta(rng.randint(-200, 200))  # the end of a short first period
    first = first.replace(
        day=rng.choice([min(first.day, 27), calendar.monthrange(first.year, first.month)[1]])
    )
    terms |= (
        {"start": first - dt.timedelta(15), "maturity": first.replace(year=first.year + 4)}
        | holidays(rng)
        | maybe(rng, payment_days=5)
    )
    return terms | {"underlying": "OIL", "currency": "USD", "strike": rng.uniform(60, 90)}


def repo(rng):
    terms = money_market(rng, -40) | {"rate": rate(rng)}
    index = {k: v for k, v in floats(rng, terms, terms["currency"]).items() if k != "fixing_days"}
    return terms | maybe(rng, **index)


def ndf(rng):
    terms = future(rng, "EURUSD") | {"currency": rng.choice(CURRENCIES[:2])}
    return terms | {"fixing_date": terms["maturity"] - dt.timedelta(2)}


def future(rng, *names):
    terms = option(rng, *names)
    del terms["call_put"]
    return terms


def any_option(rng):
    return option(rng, "BIG", "SMALL", "OIL", "CORN", "EURUSD", "EURJPY")


def barrier_option(rng):
    terms, kind = any_option(rng), rng.choice(["up_in", "up_out", "down_in", "down_out"])
    distance = rng.choice(
        [0.95, 3, *(rng.uniform(1.03, 1.5) for _ in range(6))]
    )  # the first is knocked
    barrier = SPOTS[terms["underlying"]] * distance ** (1 if kind.startswith("up") else -1)
    # QuantLib has no rebate at the touch under negative rates, which EUR and JPY reach.
    rebate = maybe(
        rng, 0.5 * (terms["currency"] == "USD" or kind.endswith("in")), rebate=0.03 * barrier
    )
    return (
        terms | {"barrier": barrier, "barrier_type": kind} | rebate | maybe(rng, 0.1, knocked="yes")
    )


TERMS = {
    "cash": lambda rng: {"currency": rng.choice(CURRENCIES)},
    "equity": lambda rng: asset(rng, "BIG", "SMALL"),
    "commodity": lambda rng: asset(rng, "OIL", "CORN"),
    "fx_forward": lambda rng: future(rng, "EURUSD", "EURJPY", "USDPLN"),
    "equity_future": lambda rng: future(rng, "BIG", "SMALL"),
    "commodity_future": lambda rng: future(rng, "OIL", "CORN"),
    "equity_option": lambda rng: option(rng, "BIG", "SMALL"),
    "commodity_option": lambda rng: option(rng, "OIL", "CORN"),
    "fx_option": lambda rng: option(rng, "EURUSD", "EURJPY"),
    "american_option": any_option,
    "digital_option": lambda rng: any_option(rng) | maybe(rng, payout=2.5),
    **{
        terms.__name__: terms
        for terms in (
            *(barrier_option, bond, bond_future, cap_floor, cds, cross_currency_swap),
            *(floating_note, fra, inflation_swap, rate_future, swap, swaption),
            *(bond_forward, commodity_swap, equity_swap, inflation_bond, ndf, perpetual_bond),
            *(repo, total_return_swap),
        )
    },
    "equity_forward": lambda rng: future(rng, "BIG", "SMALL"),
    "commodity_forward": lambda rng: future(rng, "OIL", "CORN"),
}


TRADED = [type for type in TERMS if not PRODUCTS[type].booking.is_banking]  # with a closed form
