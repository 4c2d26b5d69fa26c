"""What the live trades need from the market, and whether they have it."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from riskgrid.errors import Findings, Problem, did_you_mean
from riskgrid.inputs.table import Table
from riskgrid.inputs.trades import MOST_HINTS, Book, hints
from riskgrid.instruments.product import ENDS, Product, Read, all_reads, with_reads
from riskgrid.market.market import Market, days

TRADES_AT_ONCE = 200_000  # some checks build schedules, which take far more memory than trades


class Needs(NamedTuple):
    live: dict[str, pl.DataFrame]  # the trades by type, each with the day that it ENDS
    curves: set[str]
    unknown_default_risk: set[str]  # desks whose products read credit and declare no exposure


def check_needs(
    book: Book, products: Mapping[str, Product], market: Market, findings: Findings
) -> Needs:
    needs = Needs({}, set(), set())
    for type, trades in book.by_type.items():
        try:
            ends = days(products[type].ends(trades, market))
            trades = trades.with_columns(pl.Series(ENDS, ends)).filter(ends > market.today)
            if len(trades):
                needs.live[type] = trades
                curves = {
                    curve
                    for some in trades.iter_slices(TRADES_AT_ONCE)
                    for curve in _check(book.table, some, products[type], market, findings)
                }
                needs.curves.update(curves)
                if not products[type].at_default and any(c.startswith("CS/") for c in curves):
                    needs.unknown_default_risk.update(trades["desk"].unique())
        except Exception as error:  # whatever a plug-in's own code raises
            message = f"the checks of {type} failed: {error!r}"
            findings.errors.append(Problem(book.table.file, message, column="type"))
    return needs


def _check(
    table: Table, trades: pl.DataFrame, product: Product, market: Market, findings: Findings
) -> set[str]:
    curves: set[str] = set()
    resolved = with_reads(product, trades, market).with_row_index("trade")
    for read in all_reads(product, market):
        names = resolved[read.role].drop_nulls().unique().cast(pl.String)
        routes = (market.routes[currency] for currency in names)
        curves.update([pair for route in routes for pair in route] if read.is_currency else names)
        if not read.optional and resolved[read.role].has_nulls():
            lacking = trades.filter(resolved[read.role].is_null())
            findings.errors += _missing_curves(table, lacking, read, market)
    for column, where, message in product.faults(resolved, market):
        text = pl.lit(message) if isinstance(message, str) else message
        findings.errors += table.flag(
            resolved, column, where, pl.format("trade {}: {}", "trade_id", text)
        )
    return curves


def _missing_curves(
    table: Table, trades: pl.DataFrame, read: Read, market: Market
) -> list[Problem]:
    lacking = trades.with_columns(wanted=read.curve.cast(pl.String)).drop_nulls("wanted")
    if read.is_currency:
        need = pl.format("FX factors that link {} to {}", "wanted", pl.lit(market.currency))
        message = pl.format("trade {} needs {}, and the history has none", "trade_id", need)
    else:
        names = lacking["wanted"].unique(maintain_order=True).head(MOST_HINTS)
        hint = hints({name: _similar_curve(name, market) for name in names}, "wanted")
        message = pl.format(
            "trade {} needs {}, which is not in the history{}", "trade_id", "wanted", hint
        )
    return table.flag(lacking, read.column, pl.lit(True), message)


def _similar_curve(curve: str, market: Market) -> str:
    kind, _, name = curve.partition("/")
    others = (other.partition("/") for other in market.curves)
    return did_you_mean(name, (other for prefix, _, other in others if prefix == kind))
