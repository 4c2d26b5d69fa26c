"""Apply the labels whose meaning is certain, and refuse the others that look like terms."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl

from riskgrid.book.products.product import Product
from riskgrid.book.terms.features import refuse_unpriced_features
from riskgrid.book.terms.labels import CELL, Export, exports_of
from riskgrid.book.terms.multipliers import multipliers
from riskgrid.book.terms.sides import rows_to_negate
from riskgrid.book.trades import Book
from riskgrid.columns import ROW, Column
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
            own, key = replace(export, book=book), squashed(name)
            is_side = bool(SIDE.fullmatch(key))
            if is_side or are_sides(own.sample(name, MOST_SPELLINGS)):
                rows = rows_to_negate(own, name, is_side and not signed)
                book = _scaled(book, rows.to_frame().with_columns(times=-1.0))
                signed |= len(rows) > 0
            elif MULTIPLIER.fullmatch(key):
                times = multipliers(own, name, not multiplied)
                book = _scaled(book, times)
                multiplied |= len(times) > 0
            elif ISSUER.fullmatch(key):
                book = _with_issuers(own, name, products, curves)
            else:
                refuse_unpriced_features(own, name, products)
                _refuse_likely_issuers(own, name, products, curves)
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


def _unnamed_debt(book: Book, products: Mapping[str, Product]) -> list[str]:
    """The types of debt that have a trade without an issuer."""
    return [
        type
        for type, own in book.by_type.items()
        if products[type].at_default and "underlying" in own and own["underlying"].has_nulls()
    ]


def _without_underlying(export: Export, name: str, types: list[str]) -> pl.DataFrame:
    return export.trades(name, "underlying").filter(
        pl.col("type").is_in(types), pl.col("underlying").is_null(), CELL.is_not_null()
    )


def _refuse_likely_issuers(
    export: Export, name: str, products: Mapping[str, Product], curves: Collection[str]
) -> None:
    """By its values alone. A loan's counterparty is meant to be one."""
    debt = [type for type in _unnamed_debt(export.book, products) if type != "loan"]
    issuers = [curve[3:] for curve in curves if curve.startswith("CS/")]
    cells = export.table.cells[name]
    if debt and cells.dtype == pl.String and cells.is_in(issuers).any():
        rows = _without_underlying(export, name, debt).filter(CELL.is_in(issuers))
        export.refuse(
            name, rows, "looks like an issuer, and is not applied", "give it as underlying"
        )


def _with_issuers(
    export: Export, name: str, products: Mapping[str, Product], curves: Collection[str]
) -> Book:
    """Debt without an `underlying` takes the issuer, if that names a spread curve."""
    book = export.book
    if not (debt := _unnamed_debt(book, products)):
        return book
    unnamed = export.trades(name, "underlying").filter(
        pl.col("type").is_in(debt), pl.col("underlying").is_null()
    )
    cells = export.table.cells.join(unnamed, on=ROW, how="semi", maintain_order="left")
    check_errors(export.table, cells, Column(name, required=False), export.findings)
    rows = unnamed.drop_nulls("cell")
    has_curve = ("CS/" + CELL).is_in(list(curves))
    found, remedy = rows.filter(has_curve), "give the issuer as underlying"
    unknown = rows.filter(~has_curve, pl.col("type") != "loan")
    export.refuse(
        name, unknown, "names an issuer without a spread curve, and is not applied", remedy
    )
    if found.is_empty():
        return book
    export.note(name, found, f"stands for the empty underlying of {len(found):,} trades")
    issuers = found[ROW, "cell"].sort(ROW)
    filled = {
        type: own.with_columns(own["underlying"].fill_null(_at(issuers, own[ROW])))
        for type, own in book.by_type.items()
        if type in debt
    }
    return replace(book, by_type=book.by_type | filled)
