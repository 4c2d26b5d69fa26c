"""Non-deliverable forward: as an FX forward, but only its gain is paid, in `currency`, at the
exchange rate of `fixing_date`."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import fx_forward
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating_faults
from riskgrid.book.products.parts.assets import pair_faults
from riskgrid.book.products.product import Fault
from riskgrid.columns import Rare
from riskgrid.market.market import Market, days

LONGEST_WAIT = 14  # days from the fixing to the payment; the model takes that to be the spot lag
IS_FIXED = pl.col("fixed").is_not_nan()


def _with_fixings(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    pair = trades["underlying"]
    rates = market.fixings.exchange_rates(
        pair.str.head(3), pair.str.tail(3), days(trades["fixing_date"])
    )
    return trades.with_columns(fixed=rates)


def notionals(trades: pl.DataFrame, market: Market) -> list[NotionalLegs]:
    trades, in_base = _with_fixings(trades, market), pl.col("currency") == pl.col("base")
    gain = (
        pl.col("quantity")
        * (pl.col("fixed") - pl.col("strike"))
        / pl.when(in_base).then("fixed").otherwise(1.0)
    )
    curves = {
        role: pl.when(in_base).then(f"base_{name}").otherwise(f"quote_{name}")
        for role, name in (("discount", "discount"), ("spread", "basis"))
    }
    settled = debt.zero_coupon(trades.filter(IS_FIXED), gain, "maturity", "forward", **curves)
    return [*fx_forward.notionals(trades.filter(~IS_FIXED), market), settled]


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return [flows for side in notionals(trades, market) for flows in side.positions]


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from pair_faults(trades, market)
    wait = (pl.col("maturity") - pl.col("fixing_date")).dt.total_days()
    yield Fault(
        "fixing_date",
        ~wait.is_between(0, LONGEST_WAIT),
        f"is not within the {LONGEST_WAIT} days up to the maturity",
    )
    lacking = _with_fixings(trades, market).filter(~IS_FIXED, pl.col("fixing_date") < market.as_of)
    yield floating_faults.missing_fixings(
        lacking.with_columns(pair="FX/" + pl.col("underlying")),
        "pair",
        "fixing_date",
        "fixing_date",
    )


PRODUCT = replace(
    fx_forward.PRODUCT,
    type="ndf",
    columns=(*fx_forward.PRODUCT.columns, Rare("fixing_date", "date", required=True)),
    positions=positions,
    faults=faults,
    notionals=notionals,
)
