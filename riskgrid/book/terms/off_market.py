"""Rates and strikes so far from their market that they look like another unit."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import polars as pl

from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.products.ticket import Ticket
from riskgrid.book.refusals import NAMED_BY, how_to_confirm_trades, refuse_trades, unconfirmed
from riskgrid.columns import ROW, term
from riskgrid.errors import Findings, OfTrades, Problem
from riskgrid.market.history.history import History
from riskgrid.tables.table import Table

# A rate is far when it is this much above its market's highest, and also twice that.
FAR_ABOVE = 0.08
FAR_ABOVE_FOR_LOANS = 0.3  # consumer credit is dear
FAR_TIMES = 30  # a strike over its price, or the reverse
NEAR_TIMES, PAST_ROWS = 3, 1250  # a strike that was this near in five years is no slip
TOKEN_STRIKE = 0.01  # as of a call that stands for the share itself
# Real coupons and cap strikes reach the teens. So do those of many government bonds, in percent.
LEAST_SLIP, LOW_COUPONS_IN_PERCENT = 0.2, (0.1, 0.125, 0.15)
FAR_RATE = (
    "{value:g} is read as {value:.1%} where the market is at {market:.1%}, so it looks like"
    " percent (write 0.5% or 0.005)"
)
FAR_STRIKE = (
    "{value:g} is far from the price of {market:g}, so it looks like percent of that, or another"
    " unit"
)
FIXINGS = ("fixing", "basis_fixing", "quote_fixing")
LEVELS = ("strike", "barrier", "lower_barrier", "upper_barrier")
Levels = Mapping[str, Mapping[str, float]]  # by kind, and then by name
VALUE, MARKET = pl.col("value"), pl.col("market")


def highest_levels(factors: pl.DataFrame) -> Levels:
    """`factors` have their `level` today."""
    known = factors.filter(pl.col("level").is_not_nan())
    highest = dict(known.group_by("curve").agg(pl.col("level").abs().max()).rows())
    return {kind: _by_name(highest, kind) for kind in ("IR", "INF", "CS", "EQ", "CM", "FX")}


def check_against_market(
    table: Table,
    live: Mapping[str, pl.DataFrame],
    levels: Levels,
    history: History,
    confirmed: Collection[str],
    findings: Findings,
) -> None:
    """Tell of such rates and strikes, unless the job has confirmed them."""
    for type, trades in ((type, trades) for type, trades in live.items() if type in PRODUCTS):
        ticket = PRODUCTS[type].ticket
        for column, far in _far_rates(ticket, trades, levels):
            if len(rows := unconfirmed(far, column, confirmed)):
                is_a_slip = VALUE.abs() >= LEAST_SLIP
                if column == "rate":
                    is_a_slip |= VALUE.is_in(LOW_COUPONS_IN_PERCENT)
                _tell(table.file, column, rows, is_a_slip, FAR_RATE, findings)
        for column, far in _far_strikes(ticket, trades, levels):
            if len(rows := unconfirmed(far, column, confirmed)):
                is_a_slip = ~_was_once_near(rows, history) & (VALUE > TOKEN_STRIKE)
                _tell(table.file, column, rows, is_a_slip, FAR_STRIKE, findings)


def _tell(
    file: str, column: str, trades: pl.DataFrame, is_a_slip: pl.Expr, text: str, findings: Findings
) -> None:
    """Refuse the trades whose term is likely a slip, and warn of the rest."""
    cause = f"its {column} looks like percent, or another unit"
    if len(odd := trades.filter(~is_a_slip)):
        first = Problem(file, text.format(**odd.row(0, named=True)), odd[ROW][0], column)
        findings.warnings.append(OfTrades.of(first, cause, odd["trade_id"]))
    if len(slips := trades.filter(is_a_slip)):
        message = text.format(**slips.row(0, named=True))
        remedy = how_to_confirm_trades(slips, column)
        refuse_trades(findings, file, column, slips, message, remedy, cause)


def _was_once_near(trades: pl.DataFrame, history: History) -> pl.Expr:
    """Select the strikes that the price has been near, as it was before a crash."""
    names = trades["underlying"].drop_nulls().unique()
    ranges = {name: _past_range(name, history) for name in names}
    lowest, highest = (
        _level(pl.col("underlying"), {name: ends[end] for name, ends in ranges.items()})
        for end in (0, 1)
    )
    return VALUE.is_between(lowest / NEAR_TIMES, highest * NEAR_TIMES).fill_null(False)


def _past_range(underlying: str, history: History) -> tuple[float, float]:
    """Return the lowest and the highest price in the last years, or an empty range."""
    curves = {f"{kind}/{underlying}" for kind in ("EQ", "CM", "FX")}
    factors = [factor for factor, name in history.names.items() if name.curve in curves]
    prices = history.levels(factors)[:, -PAST_ROWS:] if factors else np.empty(0)
    prices = prices[prices > 0]
    return float(prices.min(initial=np.inf)), float(prices.max(initial=0.0))


def _by_name(highest: Mapping[str, float], kind: str) -> dict[str, float]:
    """A currency stands for all its curves."""
    found: dict[str, float] = {}
    for curve, level in highest.items():
        prefix, _, name = curve.partition("/")
        if prefix == kind:
            name = name[:3] if kind in ("IR", "INF") else name
            found[name] = max(level, found.get(name, 0.0))
    return found


def _level(name: pl.Expr, levels: Mapping[str, float]) -> pl.Expr:
    return name.replace_strict(levels, default=None, return_dtype=pl.Float64)


def _far(
    trades: pl.DataFrame, column: str, market: pl.Expr, where: pl.Expr
) -> tuple[str, pl.DataFrame]:
    terms = trades.select(
        *NAMED_BY, underlying=term(trades, "underlying"), value=column, market=market
    )
    return column, terms.filter(where)


def _far_rates(
    ticket: Ticket, trades: pl.DataFrame, levels: Levels
) -> Iterator[tuple[str, pl.DataFrame]]:
    currency, name = pl.col("currency"), pl.col("underlying")
    market = _level(currency, levels["INF" if ticket.rates == "inflation" else "IR"])
    if ticket.rates == "pair":
        market = pl.max_horizontal(
            _level(own, levels["IR"]) for own in (name.str.head(3), name.str.tail(3))
        )
    elif "underlying" in trades:
        market += _level(name, levels["CS"]).fill_null(0.0)
    room = pl.max_horizontal(MARKET, FAR_ABOVE_FOR_LOANS if ticket.rates == "retail" else FAR_ABOVE)
    strikes = ["strike"] if ticket.strike == "rate" else []
    for column in ("rate", "quote_rate", "margin", *FIXINGS, *strikes):
        if column in trades:
            yield _far(trades, column, market, VALUE.abs() > MARKET + room)


def _far_strikes(
    ticket: Ticket, trades: pl.DataFrame, levels: Levels
) -> Iterator[tuple[str, pl.DataFrame]]:
    if not {*LEVELS} & {*trades.columns} or ticket.strike in ("rate", "ratio"):
        return
    prices = {**levels["FX"], **levels["CM"], **levels["EQ"]}
    prices |= {pair[3:] + pair[:3]: 1 / rate for pair, rate in levels["FX"].items() if rate}
    prices |= levels["CM"] if ticket.strike == "commodity_price" else {}
    is_per_hundred = ticket.strike == "per_hundred"
    market = pl.lit(100.0) if is_per_hundred else _level(pl.col("underlying"), prices)
    is_far = (VALUE > 0) & (MARKET > 0) & ~(VALUE / MARKET).is_between(1 / FAR_TIMES, FAR_TIMES)
    for column in (name for name in LEVELS if name in trades):
        yield _far(trades, column, market, is_far)
