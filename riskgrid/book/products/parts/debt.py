"""Coupon legs and payments as notional debt (1996 Amendment, A.1.17-19)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import caplets, floating, legs, rare
from riskgrid.book.products.parts.bullets import bullets_of, drawings_as_legs
from riskgrid.columns import Field, is_given
from riskgrid.market.market import Market

FIRST = pl.col("row").is_first_distinct()
GEARING = pl.col("gearing")
IS_GEARED = GEARING.fill_null(1.0) != 1
STEPS = ("amortisation", "rate_steps", "fixed_compounding")
# Beside its maturity and rate, what a security pays depends on these terms of its leg.
OF_AN_ISSUE = ("step", "day_count", *STEPS, "projection", "gearing", "coupon_cap", "coupon_floor")

Flows = Callable[[pl.DataFrame, Market], Sequence[Positions]]  # of a leg


def drawings(bullets: pl.DataFrame, market: Market) -> list[Positions]:
    """Return what is lent to start each forward bullet."""
    return [legs.fixed_leg(drawings_as_legs(bullets), market, with_principal=True)]


def with_bullets(
    describe: Callable[[pl.DataFrame], NotionalLegs],
    leg: pl.DataFrame,
    market: Market,
    drawn: Flows | None,
) -> NotionalLegs:
    """Describe the leg, and where it amortises, its bullets in the same way.

    `drawn` is what is paid for a rise in notional; None where no principal changes hands. It is
    scaled by the leg's column `drawn_share`, if it has one.
    """
    whole = describe(leg)
    if not is_given(leg, "amortisation"):
        return whole

    def described_bullets() -> list[NotionalLegs]:
        bullets = bullets_of(leg.drop_nulls("amortisation"), market)
        if bullets.is_empty():
            return []

        def by_holder(part: NotionalLegs) -> pl.DataFrame:
            return part.table.with_columns(trade=bullets["holder"][part.table["key"]])

        held = describe(bullets)
        table = by_holder(held).update(whole.table["trade", "issue"], on="trade")
        parts = [held._replace(table=table)]
        forward = bullets.drop_nulls("drawn_on")
        if "drawn_share" in forward:
            forward = forward.with_columns(pl.col("quantity") * pl.col("drawn_share"))
        if drawn and len(forward):
            lent = zero_coupon(forward, -pl.col("quantity"), "drawn_on", "forward")
            parts.append(lent._replace(table=by_holder(lent), positions=drawn(forward, market)))
        return parts

    return whole._replace(bullets=described_bullets)


def maturity(leg: pl.DataFrame) -> str:
    """Return the column with the maturity of a leg, or of its bullets."""
    return "repaid_on" if "repaid_on" in leg else "maturity"


def fixed_debt(
    leg: pl.DataFrame,
    market: Market,
    flows: Flows | None = None,
    drawn: Flows | None = drawings,
    **fields: Field,
) -> NotionalLegs:
    """Return the leg with its principal, at its maturity. `fields` are of the leg's columns, and
    any `flows` replace its payments."""
    usual = {"coupon": "rate", "notional": "quantity", "name": "spread"}

    def describe(leg: pl.DataFrame) -> NotionalLegs:
        periods = legs.periods(leg, market)
        first = periods.filter(FIRST)
        running = leg[first["row"]].with_columns(first["quantity", "rate"])
        repaid = periods.select("trade", "currency", date="pay", notional=legs.REPAID)
        return NotionalLegs(
            "debt",
            legs_table(running, date=maturity(leg), **usual | fields),
            flows(leg, market) if flows else [payments(periods, legs.COUPON + legs.REPAID, "pay")],
            repaid.filter(pl.col("notional") != 0),
        )

    return with_bullets(describe, leg, market, drawn)


def floating_flows(leg: pl.DataFrame, market: Market) -> list[Positions]:
    """Return the leg's coupons and principal, without any cap or floor."""
    return floating.floating_leg(leg, market, with_principal=True, with_options=False)


def floating_debt(
    leg: pl.DataFrame,
    market: Market,
    match: pl.Expr | None = None,
    flows: Flows = floating_flows,
    drawn: Flows | None = drawings,
) -> Iterator[NotionalLegs]:
    """Yield the leg with its principal, at its next reset.

    A geared leg is that many plain ones (MAR40.32, footnote 8), and a fixed leg for the rest.
    """
    describe = partial(_until_reset, market=market, match=match, flows=flows)
    if not is_given(leg, "gearing"):
        yield with_bullets(describe, leg, market, drawn)
        return
    # A rise in notional is paid for once, and the fixed leg has that payment.
    plain = _ungeared(leg.with_columns(drawn_share=~IS_GEARED))
    yield with_bullets(describe, plain, market, drawn)
    if len(geared := leg.filter(IS_GEARED)):
        margin = pl.col("rate").fill_null(0.0)
        fixed = geared.with_columns(
            quantity=pl.col("quantity") * (1 - GEARING),
            rate=margin / (1 - GEARING),
            drawn_share=1 / (1 - GEARING),
        )
        yield fixed_debt(fixed, market, _rest_of_geared, drawn, name=None)


def _ungeared(leg: pl.DataFrame) -> pl.DataFrame:
    return leg.with_columns(
        quantity=pl.col("quantity") * GEARING.fill_null(1.0),
        rate=pl.when(IS_GEARED).then(0.0).otherwise("rate"),
    ).drop("gearing")


def _rest_of_geared(fixed: pl.DataFrame, market: Market) -> list[Positions]:
    """Return the flows of the geared leg that this fixed one is part of, less its plain ones."""
    geared = fixed.with_columns(
        quantity=pl.col("quantity") / (1 - GEARING), rate=pl.col("rate") * (1 - GEARING)
    )
    sold = _ungeared(geared).with_columns(-pl.col("quantity"))
    return [*floating_flows(geared, market), *floating_flows(sold, market)]


def _until_reset(
    leg: pl.DataFrame, market: Market, match: pl.Expr | None, flows: Flows
) -> NotionalLegs:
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
    return NotionalLegs("debt", table, flows(leg, market))


def coupon_options(leg: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    """The caps and floors of its coupons, which `floating_debt` leaves out."""
    if names := [own.name for own in rare.LIMITS if is_given(leg, own.name)]:
        limited = leg.filter(pl.any_horizontal(pl.col(names).is_not_null()))
        yield caplets.notionals(caplets.of_coupons(floating.coupons(limited, market), market))


def swap_leg(
    leg: pl.DataFrame, market: Market, flows: Flows | None = None, drawn: Flows | None = None
) -> Iterator[NotionalLegs]:
    """Fixed, or floating where it has a projection curve. It has no issuer."""
    floats = leg["projection"].is_not_null()
    if not floats.all():
        fixed = leg.filter(~floats)
        match = "fixed" + identity(fixed, STEPS)
        yield fixed_debt(fixed, market, flows, drawn, name=None, match=match)
    if floats.any():
        index = pl.format("{} {}", pl.col("projection").cast(pl.String), "step")
        yield from floating_debt(leg.filter(floats), market, index, flows or floating_flows, drawn)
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
