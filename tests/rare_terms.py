"""Seeded random trades with the terms that most books lack. Each kind has its type and terms."""

import datetime as dt

from tests import terms
from tests.sample import AS_OF
from tests.terms import maybe, random_trades


def months_later(day, months):
    year, month = divmod(day.month - 1 + months, 12)
    return day.replace(year=day.year + year, month=month + 1)


def regular(rng, frequency=None):
    """A schedule without stubs, which may have begun."""
    start = AS_OF + dt.timedelta(rng.choice([0, 2, rng.randint(-700, 200), rng.randint(-300, 0)]))
    start = start.replace(day=min(start.day, 28))
    return {
        "currency": "USD",
        "start": start,
        "maturity": months_later(start, 12 * rng.randint(3, 8)),
        "frequency": frequency or rng.choice(["3M", "6M", "1Y"]),
        "day_count": rng.choice(terms.MONEY_MARKET),
        "calendar": rng.choice(["TARGET", "SOFR", "XLON"]),
    }


def steps(rng, own, low, high):
    days = (months_later(own["start"], months) for months in (12, 24))
    return " ".join(f"{day}={rng.uniform(low, high):.4f}" for day in days)


def odd_periods(rng):
    own = regular(rng) | {"day_count": rng.choice([*terms.DAY_COUNTS, *["ACT/ACT ICMA"] * 5])}
    first = months_later(own["start"], 12)
    own |= {"start": first - dt.timedelta(rng.choice([20, 170, 300, 500])), "first_coupon": first}
    if rng.random() < 0.7:
        own |= {
            "last_regular_coupon": own["maturity"],
            "maturity": own["maturity"] + dt.timedelta(rng.choice([20, 170, 300])),
        }
    return own | {"adjust_accrual": "no", "rate": terms.rate(rng), "underlying": "ACME"}


def bond_terms(rng):
    own = (
        odd_periods(rng)
        if rng.random() < 0.3
        else regular(rng) | {"rate": 0.05, "adjust_accrual": "no"}
    )
    if rng.random() < 0.4:  # close to a coupon
        own = own | regular(rng) | {"start": dt.date(2020, 2, rng.randint(1, 14))}
        own = {k: v for k, v in own.items() if "coupon" not in k} | {
            "maturity": months_later(own["start"], 120)
        }
    own |= (
        {"underlying": "ACME", "rate": abs(own["rate"])}
        | maybe(rng, ex_dividend_days=7)
        | maybe(rng, 0.7, clean_price=rng.uniform(40, 130))
    )
    return (
        own
        | maybe(rng, rate_steps=steps(rng, own | {"start": dt.date(2023, 2, 10)}, 0.01, 0.08))
        | maybe(rng, 0.2, amortisation="2023-06-01=0.8 2026-03-01=0.5")
    )


def conventions(rng):
    own = terms.dates(rng, 4) | {"currency": "USD", "rate": terms.rate(rng), "calendar": "TARGET"}
    own |= {
        "frequency": rng.choice(["1W", "28D", "1T", "1M", "6M"]),
        "float_frequency": rng.choice(["1W", "28D", "3M"]),
    }
    own |= {
        "day_count": rng.choice(["30/360 US", "30E/360 ISDA", "BUS/252", "NL/365"]),
        "float_day_count": "ACT/360",
    }
    return own | maybe(rng, 0.3, fixed_compounding="annual")


def overnight(rng):
    own = (
        regular(rng)
        | {"rate": terms.rate(rng), "overnight": "yes"}
        | maybe(rng, margin=0.003)
        | maybe(rng, payment_days=2)
    )
    looks_back = {"lookback_days": rng.choice([2, 5])}
    kinds = [
        looks_back,
        looks_back | {"observation_shift": "yes"},
        {"lockout_days": rng.randint(1, 4)},
        looks_back | {"lockout_days": 2, "gearing": 0.8},
        {"averaging": "simple"},
    ]
    return own | rng.choice(kinds) | maybe(rng, index="USD-TERM")


def term_rates(rng):
    own = regular(rng, rng.choice(["6M", "1Y"])) | {
        "rate": terms.rate(rng),
        "index": "USD-TERM",
        "margin": 0.01,
    }
    kinds = [
        {"index_tenor": rng.choice(["1M", "3M", "12M"])} | maybe(rng, gearing=-1.5),
        {"index_day_count": "ACT/360", "day_count": "30/360"},
        {"fixing_calendar": "XLON"},
        {"index_tenor": "3M", "compounding": rng.choice(["straight", "spread_exclusive"])},
        {"index_tenor": "1M", "averaging": "simple"},
        {"gearing": 2.0, "margin_steps": steps(rng, own, -0.01, 0.02)},
    ]
    return own | rng.choice(kinds) | maybe(rng, fixing_days=2)


def limited_notes(rng):
    own = regular(rng) | {
        "index": "USD-TERM",
        "margin": 0.01,
        "underlying": "ACME",
        "fixing_days": 2,
    }
    limits = rng.choice(
        [{"coupon_cap": 0.055}, {"coupon_floor": 0.04}, {"coupon_cap": 0.06, "coupon_floor": 0.0}]
    )
    own |= limits | maybe(
        rng, 0.3, **rng.choice([{"gearing": 1.3}, {"gearing": -1.0, "margin": 0.09}])
    )
    return own | maybe(rng, clean_price=rng.uniform(80, 105)) | maybe(rng, 0.2, index_tenor="3M")


def own_legs(rng):
    own = (
        regular(rng)
        | {"rate": 0.04}
        | maybe(rng, float_calendar="XNYS")
        | maybe(rng, float_payment_days=3)
    )
    own |= maybe(rng, float_roll="following") | maybe(rng, rate_steps=steps(rng, own, 0.01, 0.06))
    own |= maybe(rng, fee_schedule=f"2023-12-01=5000 {own['maturity']}=-12000.5")
    imm = {
        "start": dt.date(2023, 9, 20),
        "maturity": dt.date(2028, 3, 15),
        "frequency": "3M",
        "roll_day": "IMM",
    }
    return own | maybe(rng, 0.3, **imm)


def resetting(rng):
    own = terms.cross_currency_swap(rng) | {"resetting_leg": rng.choice(["base", "quote"])}
    return own | maybe(
        rng, 0.3 * ("calendar" in own and "quote_overnight" not in own), quote_calendar="XNYS"
    )


def cash_swaptions(rng):
    own = terms.swaption(rng) | {"cash_settled": "yes", "cash_annuity": "par_yield"}
    return own | {"day_count": rng.choice([*terms.MONEY_MARKET, "30E/360"])}


def caps(rng):
    return (
        regular(rng)
        | terms.rate_option(rng)
        | {"index": "USD-TERM", "index_tenor": "3M", "frequency": "3M", "fixing_days": 2}
    )


KINDS = {
    "odd periods": ("bond", odd_periods),
    "prices, steps, ex-dividend": ("bond", bond_terms),
    "day counts, frequencies": ("swap", conventions),
    "overnight rates": ("swap", overnight),
    "term rates": ("swap", term_rates),
    "caps and floors": ("floating_note", limited_notes),
    "a leg's own dates, fees": ("swap", own_legs),
    "resetting notionals": ("cross_currency_swap", resetting),
    "par-yield annuity": ("swaption", cash_swaptions),
    "an index's own tenor": ("cap_floor", caps),
}


def rare_trades(kinds, each, seed=1):
    found = []
    for kind in kinds:
        type, make = KINDS[kind]
        found += (
            own | {"trade_id": f"{make.__name__}-{place}"}
            for place, own in enumerate(random_trades([type], each, seed, terms=make))
        )
    return found
