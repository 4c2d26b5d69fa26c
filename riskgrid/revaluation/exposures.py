"""What the standardised approach takes from a trade's terms: credit JTD and residual notional."""

from collections.abc import Iterator, Mapping

import polars as pl

from riskgrid.instruments.product import ENDS, Product, with_reads
from riskgrid.market.market import Market
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import RESIDUAL_TYPES

NOTIONAL, OVER_PAR = "DRC_NOTIONAL", "DRC_OVER_PAR"


def exposures(
    trades: pl.DataFrame, products: Mapping[str, Product], market: Market, rules: StandardisedRules
) -> Iterator[pl.DataFrame]:
    """`trades` have their place in `trade`, and their `pv`."""

    def converted(amount: pl.Expr | pl.Series, currency: pl.Expr) -> pl.Expr:
        return (
            currency.cast(pl.String).replace_strict(market.prices, return_dtype=pl.Float64) * amount
        )

    for (type,), some in trades.group_by("type", maintain_order=True):
        product = products[type]
        kind = _given(some, "residual_risk").fill_null(product.residual_risk)
        # MAR23.7: listing or clearing exempts other risks, but not an exotic underlying.
        exempt = _given(some, "back_to_back").eq_missing("yes") | (
            _given(some, "listed").eq_missing("yes") & (kind == "other")
        )
        bearing = some.with_columns(kind=kind).filter((kind != "none") & ~exempt)
        if len(bearing):
            bearing = with_reads(product, bearing, market)
            given = converted(
                _given(bearing, "residual_notional").cast(pl.Float64), pl.col("currency")
            )
            notional = pl.coalesce(given, converted(*product.notional(bearing, market))).abs()
            yield bearing.select(
                "trade", risk_type=pl.col("kind").replace_strict(RESIDUAL_TYPES), amount=notional
            )

        if product.at_default:
            some = with_reads(product, some, market)
            curve, face, at_par = product.at_default(some, market)
            terms = {"notional": face, "at_par": at_par}
            amounts = {
                name: converted(amount, pl.col("currency")) for name, amount in terms.items()
            }
            some = some.with_columns(group=pl.col(curve).cast(pl.String), **amounts).drop_nulls(
                "group"
            )
            yield _credit_jump(some, market, rules)


def _given(trades: pl.DataFrame, name: str) -> pl.Expr:
    return pl.col(name) if name in trades else pl.lit(None, pl.String)


def _credit_jump(trades: pl.DataFrame, market: Market, rules: StandardisedRules) -> pl.DataFrame:
    """LGD x notional + P&L, which never changes the exposure's direction (MAR22.11)."""
    covered = market.factors.filter(bucket=rules.covered_bonds.bucket)["curve"]
    usual = (
        pl.when(pl.col("group").is_in(covered.implode()))
        .then(pl.lit("covered"))
        .otherwise(pl.lit("senior"))
    )
    seniority = (
        _given(trades, "seniority").fill_null(usual).str.to_uppercase().str.replace("_", "-")
    )
    lgd = seniority.replace_strict(rules.default.loss_given_default, return_dtype=pl.Float64)
    jump = lgd * pl.col("notional") + pl.col("pv") - pl.col("at_par")
    amounts = {
        "DRC_NS": pl.when(pl.col("notional") > 0)
        .then(jump.clip(0.0))
        .otherwise(jump.clip(None, 0.0)),
        # The internal model has its own LGDs, and so takes the two terms apart.
        NOTIONAL: pl.col("notional"),
        OVER_PAR: pl.col("pv") - pl.col("at_par"),
    }
    keys = {"label2": seniority, "end_date": pl.col(ENDS).cast(pl.Date)}
    return pl.concat(
        trades.select("trade", "group", risk_type=pl.lit(name), **keys, amount=x)
        for name, x in amounts.items()
    )
