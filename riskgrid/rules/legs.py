"""The table of legs: positions as the building blocks and the banking book see them."""

import polars as pl

from riskgrid.columns import Field, expression

# What `amount` is for each kind, always in the reporting currency:
#   rate       the value of debt in the ladder of `currency`; with an `issue`, it has specific risk
#   credit     a position with specific risk alone
#   repricing  principal that is repaid or reset
#   equity, commodity, fx    the value of the underlying `name`; of an option, times its delta
#   gamma, vega              an option's impact, on the underlying `name` of `category`
#   option     an option's own value, with `notional` that of its underlying
KINDS = ("rate", "credit", "repricing", "equity", "commodity", "fx", "gamma", "vega", "option")
SCHEMA = pl.Schema(
    {
        "kind": pl.Enum(KINDS),
        "name": pl.String(),
        "currency": pl.String(),
        "category": pl.String(),
        "years": pl.Float64(),
        "days": pl.Float64(),
        "coupon": pl.Float64(),
        "duration": pl.Float64(),
        "amount": pl.Float64(),
        "notional": pl.Float64(),
        "issue": pl.String(),
        "match": pl.String(),
        "is_delta": pl.Boolean(),  # the leg stands for an option
        "sign": pl.Float64(),  # of an option: +1 for a call
        "in_the_money": pl.Float64(),
        "premiums": pl.Float64(),  # still due to a seller of protection
        # Of a bullet, the maturity and today's notional of the amortising leg that it is part of.
        "whole_years": pl.Float64(),
        "whole_notional": pl.Float64(),
    }
)
GOLD = "GOLD"
ISSUER_CATEGORIES = ("government", "qualifying", "other")
KIND, AMOUNT = pl.col("kind"), pl.col("amount")


def legs_of(
    kind: str | pl.Expr, source: pl.DataFrame, holder: str, **fields: Field
) -> pl.DataFrame:
    """`holder` and SCHEMA: from `fields`, or else the source's column of that name, or else
    null."""
    given = {name: name if name in source else None for name in SCHEMA} | fields
    given["kind"] = pl.lit(kind) if isinstance(kind, str) else kind
    typed = {name: expression(given[name]).cast(dtype) for name, dtype in SCHEMA.items()}
    return source.select(holder, **typed)


def rate_underlying(currency: pl.Expr, band: pl.Expr) -> pl.Expr:
    return pl.format("{} {}", currency, band)
