"""Known payments, and holdings of an asset."""

import polars as pl

from riskgrid.market.market import Market
from riskgrid.pricers.pricer import Positions, Pricer, Term
from riskgrid_kernels import linear

Field = str | pl.Expr


def expression(field: Field | None) -> pl.Expr:
    return pl.col(field) if isinstance(field, str) else pl.lit(None) if field is None else field


def payments(
    source: pl.DataFrame,
    amount: Field,
    date: Field,
    *,
    currency: Field = "currency",
    discount: Field | None = "discount",
    spread: Field | None = None,
) -> Positions:
    """One known payment a row of `source`, discounted on a curve plus a spread curve."""
    fields = {"currency": currency, "discount": discount, "spread": spread, "pay": date}
    columns = {name: expression(field) for name, field in fields.items()}
    return Positions(PAYMENT, source.select("trade", quantity=amount, **columns))


def holdings(trades: pl.DataFrame) -> Positions:
    """`quantity` of the asset whose curve is named in `spot`."""
    return Positions(HOLDING, trades.select("trade", "quantity", "currency", "spot"))


def _payment_terms(flows: pl.DataFrame, market: Market) -> list[Term]:
    rate = market.accrued(flows["discount"], flows["pay"])
    return [rate.plus(market.accrued(flows["spread"], flows["pay"])).times(-1.0)]


def _holding_terms(assets: pl.DataFrame, market: Market) -> list[Term]:
    spot = market.quote(assets["spot"])
    return [spot, spot.times(0.0)]


PAYMENT = Pricer(_payment_terms, linear.flows)
HOLDING = Pricer(_holding_terms, linear.holdings)
