"""Prices in a currency's hundredths, such as pence, become prices in the currency."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import polars as pl

from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.refusals import NAMED_BY, refuse_trades
from riskgrid.book.trades import Book
from riskgrid.columns import ROW
from riskgrid.currencies import MAJOR_OF, UNIT_OF
from riskgrid.errors import Findings
from riskgrid.market.history.history import History
from riskgrid.market.reference.factors import Reference

PRICES = ("strike", "barrier", "lower_barrier", "upper_barrier", "rebate", "payout")
ON_A_PRICE = [type for type, product in PRODUCTS.items() if product.is_on_a_price]
CURRENCY = pl.col("currency")


def minor_codes(history: History) -> list[str]:
    """But for those that the history has an exchange rate for."""
    pairs = [name.name for name in history.names.values() if name.kind == "FX"]
    quoted = {code for pair in pairs for code in (pair[:3], pair[3:])}
    return [code for code in MAJOR_OF if code not in quoted]


def minor_prices(history: History, reference: Reference) -> dict[str, str]:
    """The factors whose row in the factors table names a minor currency, and that currency."""
    codes = minor_codes(history)
    if not any(row["currency"] in codes for row in reference.rows.values()):
        return {}
    prices = (text for text, name in history.names.items() if name.kind in ("EQ", "CM"))
    given = {text: reference.values(text).get("currency") for text in prices}
    return {text: code for text, code in given.items() if code in codes}


def major_history(history: History, minor: Collection[str]) -> History:
    """A factor that the job scales is taken to be scaled already."""
    is_minor = np.isin([*history.names], [*{*minor} - history.scaled])
    if not is_minor.any():
        return history
    return history.divided(np.where(is_minor, 100.0, 1.0))


def major_reference(reference: Reference, history: History) -> Reference:
    majors = {code: MAJOR_OF[code] for code in minor_codes(history)}
    rows = {
        name: row | {"currency": majors.get(row["currency"], row["currency"])}
        for name, row in reference.rows.items()
    }
    return replace(reference, rows=rows)


def major_book(book: Book, history: History, minor: Collection[str], findings: Findings) -> Book:
    """`minor` are the factors that the history gives in a minor currency."""
    is_minor = CURRENCY.is_in(minor_codes(history))
    types = [type for type, own in book.by_type.items() if own.select(is_minor.any()).item()]
    if not types:
        return book
    known = [history.names[text].curve for text in {*minor, *history.scaled} & history.names.keys()]
    curves = [name.curve for name in history.names.values() if name.kind in ("EQ", "CM")]
    converted, doubtful = {}, []
    for type in types:
        trades = book.by_type[type]
        amounts = ["quantity"] if type == "cash" else [n for n in PRICES if n in trades]
        is_scaled = pl.lit(type == "cash") | (
            pl.col("type").is_in(ON_A_PRICE) & _reads(trades, curves)
        )
        is_sure = pl.lit(type == "cash") | (is_scaled & _reads(trades, known))
        doubtful.append(trades.filter(is_minor, ~is_sure)[*NAMED_BY, "currency"])
        converted[type] = trades.with_columns(
            pl.col(amounts) / pl.when(is_minor & is_scaled).then(100.0).otherwise(1.0),
            pl.when(is_minor)
            .then(CURRENCY.replace(MAJOR_OF))
            .otherwise(CURRENCY)
            .alias("currency"),
        )
    _refuse_unknown_units(book, pl.concat(doubtful).sort(ROW), findings)
    return replace(book, by_type=book.by_type | converted)


def _reads(trades: pl.DataFrame, curves: list[str]) -> pl.Expr:
    if "underlying" not in trades:
        return pl.lit(False)
    names = [*curves, *(curve.partition("/")[2] for curve in curves)]
    return pl.col("underlying").is_in(names).fill_null(False)


def _refuse_unknown_units(book: Book, trades: pl.DataFrame, findings: Findings) -> None:
    if len(trades):
        code = trades["currency"][0]
        major = MAJOR_OF[code]
        message = f"is {UNIT_OF[code]}, and its notional and its market's prices may be too, or not"
        remedy = f"give the underlying that currency in factors, or the trade {major}"
        refuse_trades(findings, book.table.file, "currency", trades, message, remedy)
