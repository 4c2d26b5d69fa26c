"""Coupon legs: their columns, their periods, and their fixed payments.

A leg is a table with a row a trade and the columns of `FIELDS`, whichever of a product's own
columns they came from; and with those of `rare.FIELDS` that some trade has.
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import AT_PRICE, Positions, column
from riskgrid.book.products.parts import rare
from riskgrid.book.products.parts.steps import in_force
from riskgrid.book.products.product import MATURITY
from riskgrid.columns import Column, Field, expression
from riskgrid.dates.calendars import ROLLS
from riskgrid.dates.civil import Days
from riskgrid.dates.day_count import BY_DATES, year_fractions
from riskgrid.dates.schedule import live_periods
from riskgrid.grouping import integers, places
from riskgrid.market.market import Market, days
from riskgrid_kernels.conventions import DAY_COUNTS, FREQUENCIES, LONGEST_LAG
from riskgrid_kernels.dates import DAYS_A_MONTH, UNADJUSTED
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.periods import NEVER, THIRD_WEDNESDAY, Schedules


def flag(name: str) -> Column:
    return Column(name, required=False, choices=("yes", "no"))


def lag(name: str) -> Column:
    return Column(name, "integer", required=False, between=(0, LONGEST_LAG))


START = Column("start", "date")
RATE = Column("rate", "number")
FREQUENCY = Column("frequency", choices=tuple(FREQUENCIES))
DAY_COUNT = Column("day_count", choices=DAY_COUNTS)
SIMPLE_DAY_COUNT = Column("day_count", choices=BY_DATES)
CALENDAR = (Column("calendar", required=False), Column("roll", required=False, choices=ROLLS))
CONVENTIONS = (*CALENDAR, flag("end_of_month"), flag("adjust_accrual"), lag("payment_days"))
DATING = (*CONVENTIONS, *rare.ODD_PERIODS, rare.ROLL_DAY)  # a second leg may have its own
SCHEDULE = (START, MATURITY, FREQUENCY, DAY_COUNT, *DATING, Column("amortisation", required=False))

ONE_PERIOD = pl.lit(FREQUENCIES["1T"])
ROLL_DAYS = {f"{day}": day for day in range(1, 32)} | {"EOM": 31, "IMM": THIRD_WEDNESDAY}
FIELDS = {
    **dict.fromkeys(("trade", "quantity", "currency", "discount", "spread", "projection")),
    **dict.fromkeys(("start", "maturity", "step")),
    **dict.fromkeys(("rate", "fixing"), pl.Float64),
    **dict.fromkeys(("payment_days", "fixing_days"), pl.Int32),
    **dict.fromkeys(("day_count", "calendar", "roll", "end_of_month", "adjust_accrual"), pl.String),
    **dict.fromkeys(("overnight", "amortisation"), pl.String),
}
COST_OF_A_FLOW = 0.02  # most net with those of other trades


def step(frequency: Field = "frequency") -> pl.Expr:
    """As `Schedules.step`."""
    return expression(frequency).replace_strict(FREQUENCIES, default=None, return_dtype=pl.Int32)


def months(frequency: Field = "frequency") -> pl.Expr:
    lengths = {name: own if own > 0 else -own / DAYS_A_MONTH for name, own in FREQUENCIES.items()}
    return expression(frequency).replace_strict(
        {k: float(v) for k, v in lengths.items()}, return_dtype=pl.Float64
    )


def leg(trades: pl.DataFrame, **fields: Field) -> pl.DataFrame:
    """A leg from the trades' columns of the same names, or from `fields` where given."""
    usual: dict[str, Field] = {name: name if name in trades else None for name in FIELDS}
    usual |= {name: name for name in rare.FIELDS if name in trades} | {"step": step()}
    chosen = {name: expression(field) for name, field in (usual | fields).items()}
    table = trades.select(
        **{n: e.cast(kind) if (kind := FIELDS.get(n)) else e for n, e in chosen.items()}
    )
    empty = [name for name in rare.FIELDS if name in chosen and not table[name].count()]
    return table.drop(empty) if empty else table


def codes(values: pl.Series, choices: tuple[str, ...]) -> Days:
    """Places among `choices`; an empty cell takes the first."""
    return places(values, pl.Enum(choices), 0)


def schedules(leg: pl.DataFrame, market: Market) -> Schedules:
    def dates(name: str) -> Days | int:
        return integers(leg[name], NEVER) if name in leg else NEVER

    return Schedules(
        days(leg["start"]),
        days(leg["maturity"]),
        column(leg, "step"),
        market.calendars.ids(leg["calendar"]),
        codes(leg["roll"], ROLLS),
        codes(leg["end_of_month"], ("no", "yes")),
        1 - codes(leg["adjust_accrual"], ("yes", "no")),
        integers(leg["payment_days"], 0),
        codes(leg["day_count"], DAY_COUNTS),
        dates("first_coupon"),
        dates("last_regular_coupon"),
        integers(roll_days(leg["roll_day"]), 0) if "roll_day" in leg else 0,
        codes(leg["equal_coupons"], ("no", "yes")) if "equal_coupons" in leg else 0,
        dates("accrue_to"),
        dates("merged_after"),
    )


def roll_days(cells: pl.Series) -> pl.Series:
    """As `Schedules.roll_day`; null where a cell is none."""
    if cells.dtype != pl.String:
        return cells
    plain = cells.str.to_uppercase().str.replace(r"[.,]0*$", "").str.strip_chars_start("0")
    return plain.replace_strict(ROLL_DAYS, default=None, return_dtype=pl.Int32)


def periods(
    leg: pl.DataFrame, market: Market, *keep: str, until: int | None = None
) -> pl.DataFrame:
    """A row an unpaid period: `begin`, `end`, `pay`, `accrual` and the notional in `quantity`.

    `row` is its row of `leg`, which also gives it curves, `rate` and the columns `keep`. Those
    may include `scheduled` and `cycle_day`: its end before any roll, and its schedule's roll day.
    """
    found = live_periods(schedules(leg, market), market.calendars, market.today, until)
    row, begin, end, pay = found[:4]
    rows, quantity = pl.Series("row", row.view(np.uint32)), column(leg, "quantity").take(row)
    if leg["amortisation"].count():
        quantity *= in_force(leg["amortisation"], row, (begin + end) // 2, np.ones(len(row)))
    own = [rows, pl.Series("quantity", quantity), pl.Series("accrual", found.accrual)]
    if "scheduled" in keep:
        own += [*date_columns(scheduled=found.scheduled), pl.Series("cycle_day", found.roll_day)]
        keep = tuple(name for name in keep if name not in ("scheduled", "cycle_day"))
    shared = leg["trade", "currency", "discount", "spread", "rate", *keep][rows]
    table = shared.hstack([*own, *date_columns(begin=begin, end=end, pay=pay)])
    if "last_end" in leg:  # of `bullets.bullets_of`
        table = table.filter(pl.col("end").is_between(*leg["first_end", "last_end"][rows]))
    return _with_rare_terms(table, leg, market)


def _with_rare_terms(periods: pl.DataFrame, leg: pl.DataFrame, market: Market) -> pl.DataFrame:
    rows, rate, accrual = periods["row"], pl.col("rate"), pl.col("accrual")
    if "rate_steps" in leg:
        middles = (days(periods["begin"]) + days(periods["end"])) // 2
        first = periods["rate"].fill_null(0.0).to_numpy()
        periods = periods.with_columns(
            rate=in_force(leg["rate_steps"], rows.to_numpy(), middles, first)
        )
    if "fixed_compounding" in leg:
        compounds = leg["fixed_compounding"][rows].eq_missing("annual") & (rate != 0)
        periods = periods.with_columns(
            accrual=pl.when(compounds).then(((1 + rate) ** accrual - 1) / rate).otherwise(accrual)
        )
    if "ex_dividend_days" in leg:
        is_gone = ex_dates(periods, leg, market) <= market.today
        periods = periods.with_columns(accrual=accrual * pl.Series(~is_gone))
    if "own_spread" in leg:
        spreads = leg["own_spread"].fill_null(0.0)[rows].to_numpy()
        periods = periods.with_columns(
            pl.Series(AT_PRICE, np.exp(-spreads * market.years(periods["pay"])))
        )
    return periods


def ex_dates(periods: pl.DataFrame, leg: pl.DataFrame, market: Market) -> Days:
    """The first day on which a buyer does not get each coupon. Without a calendar, weekdays
    count."""
    own = leg["calendar", "ex_dividend_days"][periods["row"]]
    ids, lags = market.calendars.ids(own["calendar"]), integers(own["ex_dividend_days"], 0)
    pay = days(periods["pay"])
    by_weekdays = np.busday_offset(pay.astype("M8[D]"), -lags, "forward").astype(np.int32)
    is_bare = own["calendar"].is_null().to_numpy() & (lags > 0)
    return np.where(is_bare, by_weekdays, market.calendars.moved(ids, pay, UNADJUSTED, -lags))


def fractions(
    table: pl.DataFrame, begin: Days, end: Days, market: Market, is_final: bool = False
) -> Floats:
    """Of a year, by the table's `day_count` and `calendar`."""
    rules, ids = codes(table["day_count"], DAY_COUNTS), market.calendars.ids(table["calendar"])
    return year_fractions(rules, begin, end, market.calendars, ids, is_final)


def rolled(table: pl.DataFrame, name: str, market: Market) -> Days:
    calendar, roll = market.calendars.ids(table["calendar"]), codes(table["roll"], ROLLS)
    return market.calendars.moved(calendar, days(table[name]), roll)


def is_first(periods: pl.DataFrame, market: Market) -> np.ndarray:
    """Whether each is its schedule's first. They have kept `start`, `calendar` and `roll`."""
    return days(periods["begin"]) <= np.maximum(
        days(periods["start"]), rolled(periods, "start", market)
    )


def date_columns(**named: Days) -> list[pl.Series]:
    return [pl.Series(name, values).cast(pl.Date) for name, values in named.items()]


COUPON = pl.col("quantity") * pl.col("rate") * pl.col("accrual")
# What is repaid at each period's end: the fall in notional, and at the last all that is left.
CONTINUES = (pl.col("row").shift(-1) == pl.col("row")).fill_null(False)
REPAID = pl.col("quantity") - pl.when(CONTINUES).then(pl.col("quantity").shift(-1)).otherwise(0.0)


def fixed_leg(leg: pl.DataFrame, market: Market, *, with_principal: bool = False) -> Positions:
    return payments(periods(leg, market), COUPON + REPAID if with_principal else COUPON, "pay")


def not_yet_lent(leg: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The first period of each leg whose notional is still to be exchanged, on `lent_on`."""
    lent_on = rolled(leg, "start", market)
    to_lend = leg.with_columns(lent_on=pl.Series(lent_on).cast(pl.Date)).filter(
        lent_on > market.today
    )
    return periods(to_lend, market, "lent_on").filter(pl.col("row").is_first_distinct())


def last_payment(trades: pl.DataFrame, market: Market, maturity: str = "maturity") -> Days:
    """Rolled and lagged, so a trade that matures on a holiday lives until it is paid."""
    if not trades["calendar"].count():
        return days(trades[maturity])
    lag = integers(trades["payment_days"], 0) if "payment_days" in trades else 0
    calendar, roll = market.calendars.ids(trades["calendar"]), codes(trades["roll"], ROLLS)
    return market.calendars.moved(calendar, days(trades[maturity]), roll, lag)


def last_of_both(prefix: str) -> Callable[[pl.DataFrame, Market], Days]:
    """`Product.ends`, where a second leg's columns begin with `prefix`."""

    def ends(trades: pl.DataFrame, market: Market) -> Days:
        first, own = last_payment(trades, market), rare.shared(trades, prefix, CONVENTIONS)
        return np.maximum(first, last_payment(trades.with_columns(**own), market)) if own else first

    return ends


def cost_by_period(each: float, frequency: Field = "frequency") -> Callable[[Market], pl.Expr]:
    def cost(market: Market) -> pl.Expr:
        months_left = (pl.col("maturity") - market.as_of).dt.total_days().clip(0) / 30
        return each * (2 + months_left / months(frequency))

    return cost
