"""For any column of any product, two trades that differ in it alone, and in which it matters."""

import datetime as dt
import re

from riskgrid.book.products.registry import PRODUCTS
from tests.conformance.bank import trade

CURVES = {"IR/USD-TERM/1Y": 0.042, "IR/USD-TERM/10Y": 0.05, "IR/EUR-TERM/1Y": 0.026}
CURVES |= {"IR/EUR-TERM/10Y": 0.03, "INF/USD-CORE/5Y": 0.03, "DIV/ACME/1Y": 0.02}
CURVES |= {"IRVOL/EUR/1Y": 0.007, "CM/OIL/2Y": 66.0}
LEG = re.compile(r"^(basis|quote|float|bond|cms)_")  # a second leg's terms are as the first's
CALENDAR = {"calendar": "XLON"}
ON_A_SUNDAY = {"maturity": "2032-10-31"}  # and the month's last day
MONTH_ENDS = {"maturity": "2032-09-30", "frequency": "3M"}
EXPIRING = {"maturity": "2025-12-30"}
BEGUN = {"start": "2025-12-05"}
FIXED_YESTERDAY = CALENDAR | {"start": "2025-12-31"}
TERM_RATE = {"index": "USD-TERM"} | CALENDAR
OVERNIGHT = {"overnight": "yes", "day_count": "ACT/360"} | TERM_RATE
RESETS = TERM_RATE | {"index_tenor": "1M"}
# By column: a value, and the other terms without which it means nothing.
CHANGES = {
    "start": ("2025-12-22", {}),
    "calendar": ("XLON", ON_A_SUNDAY),
    "roll": ("following", ON_A_SUNDAY | CALENDAR),
    "adjust_accrual": ("no", ON_A_SUNDAY | CALENDAR),
    "payment_days": (3, CALENDAR),
    "end_of_month": ("yes", MONTH_ENDS),
    "roll_day": (12, {}),
    "first_coupon": ("2026-08-20", {}),
    "last_regular_coupon": ("2026-11-20", {}),
    "frequency": ("2M", {}),
    "day_count": ("ACT/365F", {"margin": 0.01}),
    "amortisation": ("2026-03-30=0.5 2027-06-30=0.3", {}),
    "rate_steps": ("2027-06-30=0.07", {}),
    "margin_steps": ("2027-06-30=0.02", {}),
    "fee_schedule": ("2026-03-02=1000", {}),
    "fixed_compounding": ("annual", {}),
    "equal_coupons": ("yes", {"day_count": "ACT/360"}),
    "ex_dividend_days": (7, {"maturity": "2032-01-05"}),
    "clean_price": (93, {}),
    "index": ("USD-TERM", {}),
    "discount_curve": ("USD-TERM", {}),
    "overnight": ("yes", BEGUN | TERM_RATE),
    "fixing": (0.02, BEGUN | TERM_RATE),
    "fixing_days": (2, BEGUN | TERM_RATE),
    "fixing_calendar": ("JPTO", TERM_RATE | {"fixing_days": 2, "start": "2025-11-25"}),
    "index_tenor": ("1M", TERM_RATE),
    "index_day_count": ("ACT/365F", TERM_RATE),
    "lookback_days": (5, OVERNIGHT),
    "lockout_days": (4, OVERNIGHT),
    "observation_shift": ("yes", OVERNIGHT | {"lookback_days": 2}),
    "averaging": ("simple", OVERNIGHT),
    "compounding": ("straight", RESETS | {"margin": 0.01}),
    "coupon_cap": (0.03, TERM_RATE),
    "coupon_floor": (0.05, TERM_RATE),
    "cap": (0.045, {}),
    "floor": (0.045, {}),
    "gearing": (1.5, TERM_RATE),
    "margin": (0.005, {}),
    "rate": (0.03, {}),
    "tenor": ("7Y", {}),
    "lag_months": (5, {}),
    "notice_days": (30, {}),
    "call_schedule": ("2029-06-15=96", {}),
    "recovery": (0.2, {"rate": 0.05}),
    "index_factor": (0.9, {}),
    "rebate": (2, {}),
    "payout": (2, {}),
    "knocked": ("yes", {}),
    "cms_frequency": ("6M", {}),
    "coupon_barrier": (0.8, {}),
    "step_down": (0.05, {}),
    "memory": ("yes", {"coupon_barrier": 0.8}),
    "missed_coupons": (1, {"coupon_barrier": 0.8, "memory": "yes", "start": "2025-03-30"}),
    "note_issuer": ("ACME", {}),
    "initial_prices": ("110;50", {}),
    "prepayment": (0.1, {}),
    "price_resets": ("yes", {}),
    "resetting_leg": ("quote", {}),
    "fx_fixing_days": (3, CALENDAR | {"resetting_leg": "quote"}),
    "cash_annuity": ("par_yield", {"cash_settled": "yes"}),
    "cash_settled": ("yes", EXPIRING),
}
OTHER_NAMES = {"ACME": "BETA", "TREASURY": "ACME", "ACME;BETA": "BETA;ACME"}


# By product and column, where those do not suit it. Any column's other terms are under "".
PARTICULAR = {
    "asian_option": {"": {"strike": 65}},
    "commodity_swap": {"": {"strike": 65}},
    "inflation_bond": {"index": ("USD-CORE", {}), "": {"day_count": "ACT/360"}},
    "inflation_swap": {"index": ("USD-CORE", {})},
    "total_return_swap": {
        "": {"bond_maturity": "2040-06-15"},
        "bond_start": ("2025-12-22", {}),
    },
    "perpetual_bond": {
        "roll": ("following", CALENDAR | {"start": "2024-05-31"}),
        "end_of_month": ("yes", {"start": "2024-06-30", "frequency": "6M", "day_count": "ACT/360"}),
        "ex_dividend_days": (7, {"start": "2024-01-05"}),
    },
    "fra": {
        "fixing": (0.02, FIXED_YESTERDAY | {"fixing_days": 2}),
        "fixing_days": (2, FIXED_YESTERDAY),
    },
    "autocallable": {"start": ("2026-01-30", {})},
    "barrier_option": {"cash_settled": ("yes", EXPIRING | {"barrier_type": "down_out"})},
    "swaption": {"cash_settled": ("yes", EXPIRING | {"strike": 0.06})},
    "bond_forward": {"start": ("2026-06-22", {})},
    "bond_future": {"start": ("2026-03-02", {})},
    "cap_floor": {"": {"strike": 0.03}},
    "repo": {
        "": {"start": "2026-01-29", "maturity": "2026-06-29"},
        "fixing_calendar": ("JPTO", TERM_RATE | {"start": "2025-11-24"}),
    },
    "cross_currency_swap": {
        "fx_fixing_days": (3, CALENDAR | {"resetting_leg": "quote", "start": "2024-01-05"})
    },
}
# These move no value today, though they are read.
NOT_IN_THE_VALUE = {
    "deposit depositor",  # caps the core share
    "variance_swap volatility_cap",  # bounds the jump to default
    # A rate without a margin earns the same in any day count.
    *("swaption float_day_count", "bermudan_swaption float_day_count"),
}


def change_of(type, column):
    """Return a trade, and the same with another value in the column."""
    name, columns, particular = column.name, PRODUCTS[type].column_names, PARTICULAR.get(type, {})
    leg = LEG.match(name)[0] if LEG.match(name) else ""
    known = CHANGES | particular
    value, context = known.get(name) or known.get(name.removeprefix(leg)) or (None, {})
    if "conversion_factor" in columns or type == "bond_forward":  # their schedule is the bond's
        leg = "bond_"
    context = {leg + key if leg + key in columns else key: term for key, term in context.items()}
    terms = particular.get("", {})
    if name != "index" and columns & {"margin", "float_frequency"}:
        terms = terms | {"index": "USD-TERM"}  # on its own discount curve, a floating leg is at par
    if name == "cash_settled" and "underlying" in columns:
        terms = terms | _in_the_money(trade(type))
    terms = terms | {key: context[key] for key in context.keys() & columns}
    before = trade(type, **terms)
    if value is None or str(value) == before.get(name):
        value = _another(column, before.get(name))
    return _in_its_currency(before), _in_its_currency(before | {name: str(value)})


def _in_the_money(option):
    return {"strike": float(option["strike"]) * (0.8 if option["call_put"] == "call" else 1.2)}


def _in_its_currency(terms):
    is_in_euros = terms.get("underlying") == "EURUSD" and "index" in terms
    return terms | {"index": "EUR-TERM"} if is_in_euros else terms


def _another(column, value):
    if column.choices:
        return next(choice for choice in column.choices if choice != value)
    if column.kind == "date":
        return dt.date.fromisoformat(value or "2026-12-30") + dt.timedelta(35)
    if column.kind == "text":
        return OTHER_NAMES.get(value, "ACME")
    return 0.95 * float(value or 1)
