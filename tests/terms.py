"""Seeded random trades on the sample market, with the awkward cases made common."""

import calendar
import datetime as dt
import random

from tests.sample import AS_OF, PRICED_IN, SPOTS

CURRENCIES = ("USD", "EUR", "JPY", "PLN")


def random_trades(types, each, seed=1, desks=("A", "B")):
    rng = random.Random(seed)
    return [
        {
            "trade_id": f"{type}-{i}",
            "desk": rng.choice(desks),
            "type": type,
            "quantity": rng.choice([-1, 1]) * rng.randint(1, 1000) * 1000.0,
            **TERMS[type](rng),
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


def fx_forward(rng):
    terms = option(rng, "EURUSD", "EURJPY", "USDPLN")
    del terms["call_put"]
    return terms


def coupons(rng):
    maturity = later(rng, 35)
    forward = AS_OF + (maturity - AS_OF) // 3
    start = rng.choice(
        [AS_OF, forward, *(AS_OF - dt.timedelta(rng.randint(1, 900)) for _ in range(3))]
    )
    return {
        "currency": rng.choice(CURRENCIES),
        "start": start,
        "maturity": maturity,
        "rate": rng.uniform(-0.005, 0.07),
        "frequency": rng.choice(["1M", "3M", "6M", "1Y"]),
        "day_count": rng.choice(["ACT/360", "ACT/365F", "30/360"]),
    }


TERMS = {
    "cash": lambda rng: {"currency": rng.choice(CURRENCIES)},
    "equity": lambda rng: asset(rng, "BIG", "SMALL"),
    "commodity": lambda rng: asset(rng, "OIL", "CORN"),
    "fx_forward": fx_forward,
    "bond": lambda rng: coupons(rng) | {"underlying": rng.choice([None, "ACME", "JUNK"])},
    "swap": lambda rng: coupons(rng) | {"fixing": rng.uniform(-0.01, 0.06)},
    "equity_option": lambda rng: option(rng, "BIG", "SMALL"),
    "commodity_option": lambda rng: option(rng, "OIL", "CORN"),
    "fx_option": lambda rng: option(rng, "EURUSD", "EURJPY"),
}
