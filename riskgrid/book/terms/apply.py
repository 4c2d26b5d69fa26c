"""Apply the labels whose meaning is certain, and refuse the others that look like terms."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl

from riskgrid.book.products.product import Product
from riskgrid.book.products.regulatory import lacks_issuer
from riskgrid.book.terms.contradictions import refuse_contradictions
from riskgrid.book.terms.features import refuse_unpriced_features
from riskgrid.book.terms.labels import CELL, Export, exports_of
from riskgrid.book.terms.multipliers import multipliers
from riskgrid.book.terms.sides import rows_to_negate
from riskgrid.book.trades import Book
from riskgrid.columns import ROW, Column, term
from riskgrid.errors import Findings
from riskgrid.tables.headers import squashed
from riskgrid.tables.other_days import note_other_days
from riskgrid.tables.spreadsheet_errors import check_errors
from riskgrid.tables.term_words import MOST_SPELLINGS, MULTIPLIER, SIDE, are_sides

ISSUER = re.compile(
    r"(bond)?(issuer|obligor|ref(erence)?entity|emittent|発行体)(name|id|code|ticker)?|(credit|spread)curve"
)


def with_terms(
    book: Book, products: Mapping[str, Product], curves: Collection[str], findings: Findings
) -> Book:
    """Each label stays a label too. A book from a store has no readings: its terms are applied."""
    if not (book.table.columns and book.by_type):
        return book
    for export in exports_of(book, book.table.readings, findings):
        note_other_days(export.table, findings)
        signed = multiplied = False
        # The job's own mapping goes first; a second column of a kind is checked against the first.
        for name in sorted(
            export.names,
            key=lambda name: (not export.is_mapped(name), not SIDE.fullmatch(squashed(name))),
        ):
            amended, key = replace(export, book=book), squashed(name)
            is_side = bool(SIDE.fullmatch(key))
            if is_side or are_sides(amended.sample(name, MOST_SPELLINGS)):
                rows = rows_to_negate(amended, name, is_side and not signed)
                book = _scaled(book, rows.to_frame().with_columns(times=-1.0))
                signed |= len(rows) > 0
            elif MULTIPLIER.fullmatch(key):
                times = multipliers(amended, name, not multiplied)
                book = _scaled(book, times)
                multiplied |= len(times) > 0
            elif ISSUER.fullmatch(key):
                book = _with_issuers(amended, name, products, curves)
            else:
                refuse_contradictions(amended, name, curves)
                refuse_unpriced_features(amended, name, products)
                _refuse_likely_issuers(amended, name, products, curves)
    return book


def _scaled(book: Book, factors: pl.DataFrame) -> Book:
    if factors.is_empty():
        return book
    factors = factors.sort(ROW)
    by_type = {
        type: trades.with_columns(trades["quantity"] * _at(factors, trades[ROW]).fill_null(1.0))
        for type, trades in book.by_type.items()
    }
    return replace(book, by_type=by_type)


def _at(table: pl.DataFrame, rows: pl.Series) -> pl.Series:
    """Look these rows up in a table of rising ROW and a value; null for those that it lacks."""
    nearest = table[table[ROW].search_sorted(rows).clip(upper_bound=len(table) - 1)]
    return pl.select(pl.when(nearest[ROW] == rows).then(nearest.to_series(1))).to_series()


def _unnamed_debt(book: Book, products: Mapping[str, Product]) -> dict[str, list[str]]:
    """Return the types of debt that have a trade without an issuer, by the column for it."""
    types = defaultdict(list)
    for type, trades in book.by_type.items():
        column = products[type].issuer_column
        if column and (column not in trades or trades[column].has_nulls()):
            types[column].append(type)
    return types


def _without_issuer(export: Export, name: str, column: str, types: list[str]) -> pl.DataFrame:
    return export.trades(name, column).filter(pl.col("type").is_in(types), pl.col(column).is_null())


def _needs_issuer(rows: pl.DataFrame, products: Mapping[str, Product]) -> pl.Expr:
    """Select all but loans, whose counterparty is meant to be a borrower, and the notes that the
    bank has issued."""
    return pl.any_horizontal(
        pl.lit(False),
        *(
            (pl.col("type") == type) & lacks_issuer(rows, products[type])
            for type in rows["type"].unique()
            if not products[type].booking.is_banking
        ),
    )


def _refuse_likely_issuers(
    export: Export, name: str, products: Mapping[str, Product], curves: Collection[str]
) -> None:
    """Refuse a label whose values alone show it to name issuers."""
    issuers = [curve[3:] for curve in curves if curve.startswith("CS/")]
    cells = export.table.cells[name]
    if cells.dtype != pl.String or not cells.is_in(issuers).any():
        return
    for column, types in _unnamed_debt(export.book, products).items():
        if len(rows := _without_issuer(export, name, column, types).filter(CELL.is_in(issuers))):
            what, remedy = "looks like an issuer, and is not applied", f"give it as {column}"
            export.refuse(name, rows.filter(_needs_issuer(rows, products)), what, remedy)


def _with_issuers(
    export: Export, name: str, products: Mapping[str, Product], curves: Collection[str]
) -> Book:
    """Debt without an issuer takes the label's, if that names a spread curve."""
    by_type = dict(export.book.by_type)
    for column, types in _unnamed_debt(export.book, products).items():
        if len(issuers := _issuers_with_curves(export, name, column, types, products, curves)):
            export.note(name, issuers, f"stands for the empty {column} of {len(issuers):,} trades")
            issuers = issuers[ROW, "cell"].sort(ROW)
            for type in types:
                trades = by_type[type]
                named = term(trades, column).fill_null(_at(issuers, trades[ROW]))
                by_type[type] = trades.with_columns(named.alias(column))
    return replace(export.book, by_type=by_type)


def _issuers_with_curves(
    export: Export,
    name: str,
    column: str,
    types: list[str],
    products: Mapping[str, Product],
    curves: Collection[str],
) -> pl.DataFrame:
    """Return the trades whose label names a spread curve. Refuse the others that need one."""
    unnamed = _without_issuer(export, name, column, types)
    cells = export.table.cells.join(unnamed, on=ROW, how="semi", maintain_order="left")
    check_errors(export.table, cells, Column(name, required=False), export.findings)
    rows = unnamed.drop_nulls("cell")
    has_curve = ("CS/" + CELL).is_in(list(curves))
    if len(unknown := rows.filter(~has_curve)):
        what = "names an issuer without a spread curve, and is not applied"
        remedy = f"give the issuer as {column}"
        export.refuse(name, unknown.filter(_needs_issuer(unknown, products)), what, remedy)
    return rows.filter(has_curve)
