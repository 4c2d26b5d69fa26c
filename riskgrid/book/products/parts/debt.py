"""Coupon legs and payments as notional debt (1996 Amendment, A.1.17-19)."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import caplets, floating, legs, rare
from riskgrid.columns import Field, is_given
from riskgrid.market.market import Market

FIRST = pl.col("row").is_first_distinct()


def fixed_debt(leg: pl.DataFrame, market: Market, **fields: Field) -> NotionalLegs:
    """The leg with its principal, at its maturity."""
    periods = legs.periods(leg, market, "maturity")
    repaid = periods.select("trade", "currency", date="pay", notional=legs.REPAID)
    fields = {
        "date": "maturity",
        "coupon": "rate",
        "notional": "quantity",
        "name": "spread",
    } | fields
    return NotionalLegs(
        "debt",
        legs_table(periods.filter(FIRST), **fields),
        [payments(periods, legs.COUPON + legs.REPAID, "pay")],
        repaid.filter(pl.col("notional") != 0),
    )


def floating_debt(leg: pl.DataFrame, market: Market) -> NotionalLegs:
    """The leg with its principal, at its next reset."""
    running = legs.periods(leg, market, "overnight").filter(FIRST)
    today = pl.lit(market.as_of)
    reset = (
        pl.when(pl.col("begin") > today)
        .then("begin")
        .when(overnight="yes")
        .then(today + pl.duration(days=1))
        .otherwise(pl.max_horizontal("end", today))
    )
    table = legs_table(running, date=reset, notional="quantity")
    flows = floating.floating_leg(leg, market, with_principal=True, with_options=False)
    return NotionalLegs("debt", table, flows)


def coupon_options(leg: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    """The caps and floors of its coupons, which `floating_debt` leaves out."""
    if names := [own.name for own in rare.LIMITS if is_given(leg, own.name)]:
        limited = leg.filter(pl.any_horizontal(pl.col(names).is_not_null()))
        yield caplets.notionals(caplets.of_coupons(floating.coupons(limited, market), market))


def swap_leg(leg: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    """Fixed, or floating where it has a projection curve. It has no issuer."""
    floats = leg["projection"].is_not_null()
    if not floats.all():
        yield fixed_debt(leg.filter(~floats), market, name=None, match=pl.lit("fixed"))
    if floats.any():
        index = pl.format("{} {}", pl.col("projection").cast(pl.String), "frequency")
        own = floating_debt(leg.filter(floats), market)
        kinds = leg.filter(floats).with_columns(frequency="step").select("trade", match=index)
        yield own._replace(table=own.table.update(kinds, on="trade"))
        yield from coupon_options(leg, market)


def zero_coupon(
    source: pl.DataFrame,
    amount: Field,
    date: Field,
    match: str,
    coupon: Field = None,
    **curves: Field,
) -> NotionalLegs:
    """`curves` are those of `payments`."""
    currency = curves.get("currency", "currency")
    table = legs_table(
        source, currency=currency, date=date, notional=amount, coupon=coupon, match=pl.lit(match)
    )
    return NotionalLegs("debt", table, [payments(source, amount, date, **curves)])


def forward_deposit(period: pl.DataFrame, market: Market, match: str) -> list[NotionalLegs]:
    """Lent from `begin` to `end` at `rate`: long the later date, and short the earlier (A.1.18)."""
    begin = pl.max_horizontal("begin", pl.lit(market.as_of))
    repaid = zero_coupon(period, "quantity", "end", match, "rate")
    return [
        repaid._replace(positions=[payments(period, pl.col("quantity") + legs.COUPON, "end")]),
        zero_coupon(period, -pl.col("quantity"), begin, match, "rate"),
    ]


def issue(maturity: str = "maturity", coupon: str = "rate") -> pl.Expr:
    return pl.format("{} {}", pl.col(coupon).fill_null(0.0), maturity)
