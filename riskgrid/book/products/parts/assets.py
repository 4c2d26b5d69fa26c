"""What products on a share, a commodity or a currency pair have in common."""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.linear import holdings, less_dividends, payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.product import Fault, Read, curve_name
from riskgrid.market.market import Market, days
from riskgrid.market.names import PAIR


def wrong_currency(trades: pl.DataFrame, market: Market, role: str = "spot") -> Iterator[Fault]:
    """A price is in the currency that the factors table gives it; quantos are not modelled."""
    curves = market.factors.unique("curve")
    spot = pl.col(role).cast(pl.String)
    quoted = spot.replace_strict(curves["curve"], curves["currency"], default=None)
    message = pl.format("{} is priced in {}, not {}", spot, quoted, "currency")
    yield Fault("currency", quoted != pl.col("currency").cast(pl.String), message)


def carry_reads(share: pl.Expr) -> list[Read]:
    """A share without these curves pays no dividend and lends for nothing."""
    kinds = {"dividend": "DIV", "repo": "REPO"}
    return [
        Read(role, curve_name(kind, share), "underlying", optional=True)
        for role, kind in kinds.items()
    ]


def dividend_doubts(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    """A table of dividends that stops short reads as a share that stops paying."""
    if market.dividends.table.is_empty():
        return
    ends, shares, year = days(trades["maturity"]), trades["spot"], 400
    has_any = market.dividends.counts(shares, market.today, ends) > 0
    is_covered = market.dividends.counts(shares, ends - year, ends + year) > 0
    is_short = pl.Series(has_any & ~is_covered) & trades["dividend"].is_null()
    message = "is over a year after the share's last cash dividend, and it has no yield in DIV"
    yield Fault("maturity", is_short, message)


def future(trades: pl.DataFrame, market: Market) -> list[Positions]:
    """A future is margined daily, so neither side is discounted."""
    settled = -pl.col("quantity") * pl.col("strike")
    bought = less_dividends(holdings(trades, "maturity"), market)
    return [*bought, payments(trades, settled, pl.lit(market.as_of))]


def pair_reads(pair: pl.Expr) -> list[Read]:
    """The two currencies of a pair, `base` and `quote`, and their curves."""
    pair = pair.str.extract(f"^{PAIR}$", 0)
    base, quote = pair.str.head(3), pair.str.tail(3)
    return [
        Read("base", base, "underlying", is_currency=True),
        Read("quote", quote, "underlying", is_currency=True),
        Read("base_discount", curve_name("IR", base), "underlying"),
        Read("quote_discount", curve_name("IR", quote), "underlying"),
        Read("base_basis", curve_name("XCCY", base), "underlying", optional=True),
        Read("quote_basis", curve_name("XCCY", quote), "underlying", optional=True),
    ]


def pair_faults(
    trades: pl.DataFrame, market: Market, pair: pl.Expr | None = None
) -> Iterator[Fault]:
    pair = pl.col("underlying") if pair is None else pair
    currency = pl.col("currency").cast(pl.String)
    is_pair = pair.str.contains(f"^{PAIR}$") & (pair.str.head(3) != pair.str.tail(3))
    yield Fault("underlying", ~is_pair, pl.format("'{}' is not a pair such as EURUSD", pair))
    foreign = (pair.str.head(3) != currency) & (pair.str.tail(3) != currency)
    yield Fault("currency", is_pair & foreign, pl.format("{} is not part of {}", currency, pair))


def held(trades: pl.DataFrame, market: Market) -> list[NotionalLegs]:
    return [NotionalLegs("asset", legs_table(trades, name="spot", notional="quantity"))]


def delivered(trades: pl.DataFrame, market: Market) -> list[NotionalLegs]:
    return [
        NotionalLegs("asset", legs_table(trades, name="spot", notional="quantity", date="maturity"))
    ]
