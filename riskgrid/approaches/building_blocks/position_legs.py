"""The rows of the table of positions, as legs."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.booking import IS_OPTION
from riskgrid.columns import ROW
from riskgrid.rules.blocks import BlockRules
from riskgrid.rules.legs import GOLD, legs_of, rate_underlying
from riskgrid.settings.job import Job

DEBT = ("bond", "swap", "forward")
TYPE, NAME, VALUE = pl.col("type"), pl.col("name"), pl.col("value")
IS_DEBT = TYPE.is_in(DEBT)


def position_legs(rows: pl.DataFrame, job: Job, rules: BlockRules) -> Iterator[pl.DataFrame]:
    """Yield the legs of rows in which each share has its national `market`."""
    is_gold = NAME.is_in(job.standardised.gold) & (TYPE != "equity")
    own_row = pl.format("row {}", ROW)
    category = (
        pl.when(IS_DEBT)
        .then(pl.lit("interest_rate"))
        .when(is_gold)
        .then(pl.lit("fx"))
        .otherwise(TYPE)
    )
    seniority = pl.col("seniority").fill_null("senior")
    security = (
        pl.when(NAME.is_null())
        .then(own_row)
        .otherwise(pl.format("{} {}", pl.col("coupon").fill_null(0.0), seniority))
    )
    rows = rows.with_columns(
        pl.col("years").fill_null(0.0),
        category=category,
        is_delta=IS_OPTION,
        amount=VALUE * pl.when(IS_OPTION).then(pl.col("delta").fill_null(0.0)).otherwise(1.0),
        issue=pl.when(IS_DEBT)
        .then(pl.when(pl.col("issuer_category").is_not_null()).then(security))
        .otherwise(own_row),
    )
    debt = rows.filter(IS_DEBT)
    borrowed = debt.filter(TYPE != "bond").with_columns(
        -pl.col("amount"), years="years_to_begin", duration="years_to_begin", issue=None
    )
    yield from (
        legs_of(kind, side, ROW) for side in (debt, borrowed) for kind in ("rate", "repricing")
    )
    is_pair = (TYPE == "fx") & (NAME.str.len_chars() == 6) & ~is_gold
    yield legs_of(
        pl.when(is_gold).then(pl.lit("commodity")).otherwise(TYPE),
        rows.filter(~IS_DEBT),
        ROW,
        name=pl.when(is_pair).then(NAME.str.head(3)).otherwise(NAME),
    )
    yield legs_of("fx", rows.filter(is_pair), ROW, name=NAME.str.tail(3), amount=-pl.col("amount"))
    yield from _options(rows.filter(IS_OPTION).with_columns(is_gold=is_gold), job, rules)


def _options(rows: pl.DataFrame, job: Job, rules: BlockRules) -> Iterator[pl.DataFrame]:
    method, quantity = job.standardised.rates, pl.col("quantity")
    bands, weights = rules.ladder.weigh(method, rows)
    moves = {name: rules.price_move(name) for name in ("equity", "fx", "commodity")}
    move = pl.col("price") * pl.col("category").replace_strict(
        moves, default=pl.Series(weights), return_dtype=pl.Float64
    )
    underlying = pl.coalesce(
        pl.when(IS_DEBT).then(
            rate_underlying(
                pl.col("currency"), pl.lit(pl.Series(rules.ladder.names(method)).gather(bands))
            )
        ),
        pl.when(type="equity").then("market"),
        pl.when("is_gold").then(pl.lit(GOLD)),
        NAME,
    )
    impacts = {
        "gamma": quantity * pl.col("gamma") * move**2 / 2,
        "vega": quantity * pl.col("vega") * pl.col("volatility") * rules.options.volatility_shift,
    }
    yield from (
        legs_of(kind, rows, ROW, name=underlying, amount=x.fill_null(0.0))
        for kind, x in impacts.items()
    )
    sign = pl.when(call_put="call").then(1.0).otherwise(-1.0)
    is_near = pl.col("maturity").is_not_null() & (pl.col("years") * 12 <= rules.options.spot_months)
    gain = quantity * (
        sign * (pl.when(is_near).then("price").otherwise("forward") - pl.col("strike"))
    ).clip(0)
    yield legs_of(
        "option",
        rows,
        ROW,
        amount=quantity * pl.col("option_value"),
        notional="value",
        sign=sign,
        in_the_money=gain,
    )
