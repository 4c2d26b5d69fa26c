"""What can be wrong with the terms of a floating leg."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.products.parts.floating import OVERNIGHT_BASES, fixed_periods
from riskgrid.book.products.product import Fault
from riskgrid.dates.schedule import LEEWAY
from riskgrid.market.market import Market


def currency_fault(name: str, currency: pl.Expr | None = None) -> Fault:
    currency = pl.col("currency").cast(pl.String) if currency is None else currency
    message = pl.format("{} is not a curve of {}", name, currency)
    return Fault(name, pl.col(name).str.head(3) != currency, message)


def index_fault(prefix: str) -> Fault:
    """For a leg that is fixed unless it names an index."""
    floats = pl.col(f"{prefix}fixing").is_not_null() | pl.col(f"{prefix}overnight").eq_missing(
        "yes"
    )
    unnamed = pl.col(f"{prefix}index").is_null()
    return Fault(
        f"{prefix}index", floats & unnamed, "a leg with a floating rate's terms needs its index"
    )


def rate_strike_fault() -> Fault:
    return Fault("strike", pl.col("strike").abs() > 1, "give the strike as a decimal: 3% is 0.03")


def leg_faults(leg: pl.DataFrame, market: Market, prefix: str = "") -> Iterator[Fault]:
    """The names of the leg's own columns begin with `prefix`."""

    def among(rows: pl.DataFrame) -> pl.Expr:
        return pl.col("trade").is_in(rows["trade"].implode())

    overnight = pl.col("overnight").eq_missing("yes")
    rolled = (
        pl.col("calendar").is_not_null()
        & pl.col("roll").ne_missing("unadjusted")
        & pl.col("adjust_accrual").ne_missing("no")
    )
    usable = ~overnight | (rolled & pl.col("day_count").is_in(list(OVERNIGHT_BASES)))
    message = "an overnight leg needs a calendar, rolled dates, and ACT/360 or ACT/365F"
    yield Fault(f"{prefix}overnight", among(leg.filter(~usable)), message)
    message = "an overnight leg takes its rates from the table of fixings"
    yield Fault(
        f"{prefix}fixing", among(leg.filter(overnight & pl.col("fixing").is_not_null())), message
    )

    checkable = leg.filter(
        usable, pl.col("projection").is_not_null(), pl.col("start") < pl.col("maturity")
    )
    lacking = fixed_periods(checkable, market, until=market.today + LEEWAY).filter(
        pl.col("growth").is_nan()
    )
    yield missing_fixings(lacking, "projection", "fixed_on", f"{prefix}fixing")


def missing_fixings(lacking: pl.DataFrame, index: str, date: str, blamed: str) -> Fault:
    """Name the first fixing that each trade in `lacking` needs."""
    first = lacking.unique("trade", keep="first").select(
        "trade", text=pl.format("{} on {}", index, date)
    )
    wanted = pl.col("trade").replace_strict(
        first["trade"], first["text"], default=None, return_dtype=pl.String
    )
    return Fault(blamed, wanted.is_not_null(), pl.format("the fixing of {} is missing", wanted))
