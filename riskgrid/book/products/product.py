"""The protocol that every product follows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, NamedTuple

import polars as pl

from riskgrid.book.pricers.pricer import Positions, Pricer
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.ticket import Ticket
from riskgrid.columns import Column
from riskgrid.dates.civil import LATEST
from riskgrid.grouping import codes, groups
from riskgrid.market.market import Dates, Market

COMMON_COLUMNS = (
    Column("trade_id"),
    Column("desk"),
    Column("type"),
    Column("currency", "currency"),
    Column("quantity", "number"),
)
MANY_TRADES = 1000
ENDS = "#ends"  # the column that holds what `Product.ends` gave
UNDERLYING = Column("underlying")
MATURITY = Column("maturity", "date")
STRIKE = Column("strike", "number", positive=True)
ANY_STRIKE = Column("strike", "number")
CALL_PUT = Column("call_put", choices=("call", "put"))
CASH_SETTLED = Column("cash_settled", required=False, choices=("yes", "no"))


@dataclass(frozen=True)
class Read:
    """A curve that a product reads. Its name reaches the product in the column `role`."""

    role: str
    curve: pl.Expr  # the curve's name, such as EQ/AAPL; null where a trade reads none
    column: str  # the column to blame when the history lacks it
    optional: bool = False  # a curve that the history lacks becomes null, not an error
    is_currency: bool = False  # `curve` gives a currency whose exchange rate is read


class Fault(NamedTuple):
    """A rule that the trades in `where` break."""

    column: str
    where: pl.Expr | pl.Series
    message: str | pl.Expr


class LikelySlip(Fault):
    """A doubt whose trades are refused, until the job confirms them."""


class LacksVolatility(Fault):
    """A doubt whose trades are priced without a volatility to which they have vega. Under rules
    that charge that vega, it leaves capital incomplete."""


def found_in(table: pl.DataFrame, faults: Iterable[Fault], prefix: str = "") -> Iterator[Fault]:
    """For faults in terms of another table than the trades, which has a row for each of them."""
    for fault in faults:
        if (is_wrong := table.select(wrong=fault.where).to_series()).any():
            yield type(fault)(prefix + fault.column, is_wrong, fault.message)


class Credit(NamedTuple):
    """A plug-in's exposure to the default of an issuer, in the trade's currency (MAR22.11-14)."""

    role: str  # the read that names the issuer's curve
    notional: pl.Expr | pl.Series  # positive where a default is a loss
    at_par: pl.Expr | pl.Series  # what the trade would be worth after a default with full recovery


class Claim(NamedTuple):
    """What positions cannot say of a trade's exposure to an issuer's default (MAR22.14).

    The rest is derived: the positions on the issuer's curve are lost, and all others stay.
    """

    # Before any amortisation, in the trade's currency; positive where a default is a loss.
    face: Callable[[pl.DataFrame, Market], pl.Expr] = lambda trades, market: pl.col("quantity")
    issuer: str = "underlying"  # the column that names it
    since: str | None = None  # the column of the first day at risk; or else today
    seniority: Literal["non_senior"] | None = None  # of a trade that gives none
    may_be_issued: bool = False  # a short position that names no issuer is the bank's own


class Booking(NamedTuple):
    """What the rules of the banking book and of counterparties ask of a product."""

    contract: Literal["cash", "future", "otc", "otc_fx"] = "otc"
    issuer_risk: Literal["equity", "credit"] | None = None  # of its `underlying`
    is_protection: bool = False  # a positive quantity is short of that issuer
    is_banking: bool = False  # its trades are in the banking book unless they say otherwise
    is_option: bool = False  # though it has no `call_put`; a positive quantity buys it


ResidualRisk = Literal["none", "other", "exotic"]
Notional = tuple[pl.Expr | pl.Series, pl.Expr]  # amounts, and their currencies
Legs = Callable[[pl.DataFrame, Market], Iterable[NotionalLegs]]


def _notional(trades: pl.DataFrame, market: Market) -> Notional:
    """Quantity, times the price where it reads one as `spot`; of a pair's `base` currency."""
    amount = trades["quantity"]
    if "spot" in trades:
        price = pl.Series(market.value_today(market.quote(trades["spot"])))
        amount = amount.zip_with(trades["spot"].is_null(), amount * price)
    return amount, pl.coalesce(name for name in ("base", "currency") if name in trades)


def _maturity(trades: pl.DataFrame, market: Market) -> Dates:
    never = pl.repeat(LATEST, len(trades), eager=True)
    return trades["maturity"].fill_null(LATEST) if "maturity" in trades else never


@dataclass(frozen=True)
class Product:
    """A value of the `type` column.

    `positions` and `faults` get live trades of this type: the common columns, the product's
    own, a column for each read, and `trade`, which `positions` must pass on. A trade that ends
    on or before `as_of` has matured, and reaches neither.
    """

    type: str
    columns: Sequence[Column]
    reads: Callable[[Market], Iterable[Read]]
    positions: Callable[[pl.DataFrame, Market], Iterable[Positions]]
    faults: Callable[[pl.DataFrame, Market], Iterable[Fault]] = lambda trades, market: ()
    _: KW_ONLY
    cost: float | Callable[[Market], pl.Expr] = 1.0  # in European options; balances the shards
    ends: Callable[[pl.DataFrame, Market], Dates] = _maturity  # also caps liquidity horizons
    at_default: Callable[[pl.DataFrame, Market], Credit] | None = None  # if it reads a CS curve
    residual_risk: ResidualRisk = "none"  # MAR23.3, 23.4
    notional: Callable[[pl.DataFrame, Market], Notional] = _notional  # for residual risk
    version: str = ""  # of anything outside its own code that it depends on
    # The rest are for built-in products, and not yet part of the plug-in protocol.
    claim: Claim | None = None  # in place of `at_default`
    ticket: Ticket = Ticket()  # noqa: RUF009 (a tuple)
    # For options that expire today: the `type` and terms of what exercise would leave, and `gain`,
    # which is positive if it pays the holder to, and NaN if the market does not say.
    exercise: Callable[[pl.DataFrame, Market], pl.DataFrame] | None = None
    notionals: Legs | None = None  # or else the building blocks derive them from its pricer
    quicker_by: str | None = None  # the key of `pricing` that can give it a closed form
    booking: Booking = Booking()  # noqa: RUF009 (a tuple)
    # Terms that may be meant, but seldom are. They get a warning, but for a `LikelySlip`.
    doubts: Callable[[pl.DataFrame, Market], Iterable[Fault]] = lambda trades, market: ()

    @property
    def issuer_column(self) -> str | None:
        """The column that names the issuer whose debt or default a trade is on, if it has one."""
        if self.claim:
            return self.claim.issuer
        return "underlying" if self.at_default and "underlying" in self.column_names else None

    @property
    def is_on_a_price(self) -> bool:
        """Whether its strike and barriers are prices of its `underlying`, which is no debt."""
        is_price = self.ticket.strike in ("price", "commodity_price")
        return is_price and "underlying" in self.column_names and not self.issuer_column

    @property
    def column_names(self) -> set[str]:
        return {column.name for column in self.columns}


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Product):
    """A product of riskgrid's own, which must state all that capital needs and its positions
    cannot give. A default would count as no risk.

    A trade bears `residual_risk` only while one of its positions is not `Pricer.is_plain`.
    """

    claim: Claim | None = field()
    residual_risk: ResidualRisk = field()
    notionals: Legs = field()
    booking: Booking = field()


def priced_by(pricer: Pricer) -> Callable[[pl.DataFrame, Market], list[Positions]]:
    """`positions` for a product whose every trade is one position."""
    return lambda trades, market: [Positions(pricer, trades.drop("trade_id", "desk", "type"))]


def curve_name(kind: str, name: str | pl.Expr) -> pl.Expr:
    """The curve `KIND/name`, with the name from a column."""
    return pl.concat_str(pl.lit(f"{kind}/"), name)


def read(role: str, kind: str, column: str, *, optional: bool = False) -> Read:
    """Read the curve of this kind that a column names: `read("spot", "EQ", "underlying")`."""
    return Read(role, curve_name(kind, column), column, optional)


def all_reads(product: Product, trades: pl.DataFrame, market: Market) -> list[Read]:
    """The product's reads, but for those of a rare term that the trades lack; and the conversion
    of its currency into the reporting currency."""
    conversion = Read("currency", pl.col("currency"), "currency", is_currency=True)
    lacking = {own.name for own in product.columns} - {*trades.columns}
    return [*(own for own in product.reads(market) if own.column not in lacking), conversion]


def with_reads(product: Product, trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Add a column for each read: the curve's name, or null where the market has none."""

    reads = all_reads(product, trades, market)
    naming = trades[sorted({name for read in reads for name in read.curve.meta.root_names()})]
    if len(trades) < MANY_TRADES:
        return trades.with_columns(_resolved(reads, naming, market))
    # Many trades name the same curves, and building a name costs more than netting it.
    member, which = groups(map(codes, naming))
    distinct = pl.DataFrame(_resolved(reads, naming[member], market))
    return trades.with_columns(distinct[which].get_columns())


def _resolved(reads: list[Read], naming: pl.DataFrame, market: Market) -> list[pl.Series]:
    names = naming.with_columns(read.curve.alias(read.role) for read in reads)
    return [
        names[read.role].cast(pl.String).cast(market.currency_type, strict=False)
        if read.is_currency
        else market.known(names[read.role])
        for read in reads
    ]
