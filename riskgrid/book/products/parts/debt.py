"""Coupon legs and payments as notional debt (1996 Amendment, A.1.17-19)."""

from collections.abc import Iterable, Iterator

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import caplets, floating, legs, rare
from riskgrid.columns import Field, is_given
from riskgrid.market.market import Market

FIRST = pl.col("row").is_first_distinct()
GEARING = pl.col("gearing")
STEPS = ("amortisation", "rate_steps", "fixed_compounding")
# Beside its maturity and rate, what a security pays depends on these terms of its leg.
OF_AN_ISSUE = ("step", "day_count", *STEPS, "projection", "gearing", "coupon_cap", "coupon_floor")


def fixed_debt(leg: pl.DataFrame, market: Market, **fields: Field) -> NotionalLegs:
    """Return the leg with its principal, at its maturity. `fields` are of the leg's columns."""
    periods = legs.periods(leg, market)
    first = periods.filter(FIRST)
    repaid = periods.select("trade", "currency", date="pay", notional=legs.REPAID)
    fields = {
        "date": "maturity",
        "coupon": "rate",
        "notional": "quantity",
        "name": "spread",
    } | fields
    return NotionalLegs(
        "debt",
        legs_table(leg[first["row"]].with_columns(first["quantity", "rate"]), **fields),
        [payments(periods, legs.COUPON + legs.REPAID, "pay")],
        repaid.filter(pl.col("notional") != 0),
    )


def floating_flows(leg: pl.DataFrame, market: Market) -> list[Positions]:
    """Return the leg's coupons and principal, without any cap or floor."""
    return floating.floating_leg(leg, market, with_principal=True, with_options=False)


def floating_debt(
    leg: pl.DataFrame, market: Market, match: pl.Expr | None = None
) -> Iterator[NotionalLegs]:
    """Yield the leg with its principal, at its next reset.

    A geared leg is that many plain ones (MAR40.32, footnote 8), and a fixed leg for the rest.
    """
    if not is_given(leg, "gearing"):
        yield _until_reset(leg, market, match)
        return
    is_geared = GEARING.fill_null(1.0) != 1
    margin = pl.col("rate").fill_null(0.0)
    plain = leg.with_columns(
        quantity=pl.col("quantity") * GEARING.fill_null(1.0),
        rate=pl.when(is_geared).then(0.0).otherwise("rate"),
    )
    yield _until_reset(plain.drop("gearing"), market, match)
    if len(geared := leg.filter(is_geared)):
        whole = floating_flows(geared, market)
        sold = plain.filter(is_geared).with_columns(-pl.col("quantity")).drop("gearing")
        fixed = geared.with_columns(
            quantity=pl.col("quantity") * (1 - GEARING), rate=margin / (1 - GEARING)
        )
        rest = fixed_debt(fixed, market, name=None)
        yield rest._replace(positions=[*whole, *floating_flows(sold, market)])


def _until_reset(leg: pl.DataFrame, market: Market, match: pl.Expr | None) -> NotionalLegs:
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
    if match is not None:
        table = table.update(leg.select("trade", match=match), on="trade")
    return NotionalLegs("debt", table, floating_flows(leg, market))


def coupon_options(leg: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    """The caps and floors of its coupons, which `floating_debt` leaves out."""
    if names := [own.name for own in rare.LIMITS if is_given(leg, own.name)]:
        limited = leg.filter(pl.any_horizontal(pl.col(names).is_not_null()))
        yield caplets.notionals(caplets.of_coupons(floating.coupons(limited, market), market))


def swap_leg(leg: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    """Fixed, or floating where it has a projection curve. It has no issuer."""
    floats = leg["projection"].is_not_null()
    if not floats.all():
        fixed = leg.filter(~floats)
        yield fixed_debt(fixed, market, name=None, match="fixed" + identity(fixed, STEPS))
    if floats.any():
        index = pl.format("{} {}", pl.col("projection").cast(pl.String), "step")
        yield from floating_debt(leg.filter(floats), market, index)
        yield from coupon_options(leg, market)


def zero_coupon(
    source: pl.DataFrame,
    amount: Field,
    date: Field,
    match: str | pl.Expr,
    coupon: Field = None,
    **curves: Field,
) -> NotionalLegs:
    """`curves` are those of `payments`."""
    currency = curves.get("currency", "currency")
    match = pl.lit(match) if isinstance(match, str) else match
    table = legs_table(
        source, currency=currency, date=date, notional=amount, coupon=coupon, match=match
    )
    return NotionalLegs("debt", table, [payments(source, amount, date, **curves)])


def forward_deposit(leg: pl.DataFrame, market: Market, contract: str) -> list[NotionalLegs]:
    """Lend from `begin` to `end` at `rate`: long the later date, and short the earlier (A.1.18).

    Only such contracts on one reference rate may be matched (A.1.21).
    """
    period = legs.periods(leg, market, "projection")
    match = pl.format("{} {}", pl.lit(contract), pl.col("projection").cast(pl.String))
    begin = pl.max_horizontal("begin", pl.lit(market.as_of))
    repaid = zero_coupon(period, "quantity", "end", match, "rate")
    return [
        repaid._replace(positions=[payments(period, pl.col("quantity") + legs.COUPON, "end")]),
        zero_coupon(period, -pl.col("quantity"), begin, match, "rate"),
    ]


def identity(table: pl.DataFrame, names: Iterable[str]) -> pl.Expr:
    """Return a text that is equal where all these terms are. An absent column is an empty one."""
    terms = [
        (f" {name}=" + pl.col(name).cast(pl.String)).fill_null("")
        for name in names
        if is_given(table, name)
    ]
    return pl.concat_str(pl.lit(""), *terms)


def issue(leg: pl.DataFrame, *further: str) -> pl.Expr:
    """Return what tells the security of this leg from others of its issuer (MAR40.5).

    The start is no part of it: a tap, or a later purchase, is of the same security.
    """
    rate = pl.col("rate").fill_null(0.0)
    return pl.format("{} {}{}", rate, "maturity", identity(leg, (*OF_AN_ISSUE, *further)))
