"""What the capital rules need to know of each trade, beside its price."""

from collections.abc import Mapping

import polars as pl

from riskgrid.book.products.parts.fees import FEES
from riskgrid.book.products.product import Product
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.products.regulatory import REGULATORY_COLUMNS, is_banking
from riskgrid.columns import ROW, present, term
from riskgrid.tables.cells import TYPES

OPTIONAL = {column.name: TYPES[column.kind] for column in REGULATORY_COLUMNS} | {
    "maturity": pl.Date(),
    **dict.fromkeys(("strike", "core_share", "core_years"), pl.Float64()),
    **dict.fromkeys(("call_put", "underlying", "depositor"), pl.String()),
}
LIMITS = pl.col("^(basis_|quote_)?coupon_(cap|floor)$")
IS_OPTION = pl.col("is_option")
HAS_CALL_PUT = pl.col("call_put").is_not_null()
# In the banking book, or with a term that only the rules for that book read.
IS_MARKED = pl.any_horizontal(
    "is_banking", pl.col("boundary", "core_share", "core_years").is_not_null()
)


def trade_terms(live: Mapping[str, pl.DataFrame], products: Mapping[str, Product]) -> pl.DataFrame:
    """A row a live trade. Options with one `contract` differ in quantity alone."""

    def of(trades: pl.DataFrame, product: Product) -> pl.DataFrame:
        names = (name for name in present(product.columns, trades) if name != FEES)
        terms, booking = pl.struct("type", "currency", *names), product.booking
        is_built_in = product is PRODUCTS.get(product.type)
        is_option = term(trades, "call_put").is_not_null() | booking.is_option
        may_be_option = "call_put" in trades or booking.is_option
        embeds_options = product.residual_risk != "none" and not may_be_option
        return trades.select(
            *(ROW, "desk", "type", "currency", "quantity"),
            *(
                (pl.col(n) if n in trades else pl.lit(None)).cast(kind).alias(n)
                for n, kind in OPTIONAL.items()
            ),
            id="trade_id",
            is_banking=is_banking(trades, product),
            is_plain=pl.lit(product.residual_risk == "none"),
            traded_as=pl.lit(booking.contract),
            issuer_risk=pl.lit(booking.issuer_risk, pl.String),
            is_protection=pl.lit(booking.is_protection),
            is_option=is_option,
            has_coupon_options=pl.any_horizontal(pl.lit(False), LIMITS.is_not_null()) & is_built_in,
            embeds_options=pl.lit(embeds_options),
            is_money=pl.lit(not product.columns),
            has_legs=pl.lit(product.notionals is not None),
            contract=terms.hash() if may_be_option else pl.lit(None, pl.UInt64),
        )

    none = pl.DataFrame(
        schema={ROW: pl.UInt32, "quantity": pl.Float64}
        | dict.fromkeys(("trade_id", "desk", "type", "currency"), pl.String)
    )
    parts = [of(trades, products[type]) for type, trades in live.items()] or [
        of(none, Product("", (), lambda market: (), lambda trades, market: ()))
    ]
    return with_share_held(pl.concat(parts).sort(ROW))


def with_share_held(terms: pl.DataFrame) -> pl.DataFrame:
    """`held`: the share of a bought option that identical written ones do not cancel (A.5, note
    35)."""
    quantity, same = pl.col("quantity"), ["desk", "is_banking", "contract"]
    share = (quantity.sum().over(same) / quantity.clip(0).sum().over(same)).round(12)
    held = pl.when(IS_OPTION).then(pl.when(quantity > 0).then(share).otherwise(0.0))
    return terms.with_columns(held=held, is_written=IS_OPTION & (quantity < 0) & (share < 0))
