"""What the labels change in each piece of a large book.

What a label means depends on all its rows. So one task reads the few columns that bear on that,
and each piece then takes its own changes.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl

from riskgrid.book.products.product import Product
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.terms.apply import with_terms
from riskgrid.book.terms.contradictions import COLUMNS_COMPARED
from riskgrid.book.terms.features import COLUMNS_READ
from riskgrid.book.terms.labels import SHOWN
from riskgrid.book.trades import Book, joined
from riskgrid.columns import ROW
from riskgrid.errors import Findings
from riskgrid.tables.table import Table

ISSUERS = {product.claim.issuer for product in PRODUCTS.values() if product.claim}
AMENDED = ("quantity", *sorted(ISSUERS))  # the columns that a label may change
# And all that bear on its meaning.
COLUMNS = sorted({ROW, *SHOWN, *AMENDED, *COLUMNS_READ, *COLUMNS_COMPARED})
Amendments = dict[str, pl.DataFrame]  # by type, new columns for a piece's trades


def amendments_of(
    table: Table,
    pieces: Sequence[Book],
    products: Mapping[str, Product],
    curves: Collection[str],
    findings: Findings,
) -> list[Amendments]:
    """The pieces need only COLUMNS. `table` has the readings of all their files."""
    before = joined(pieces)
    before = replace(before, table=replace(table, cells=before.table.cells))
    after = with_terms(before, products, curves, findings)
    changed = {
        type: pl.DataFrame(columns)
        for type, own in after.by_type.items()
        if (columns := _differing(before.by_type[type], own))
    }
    return list(_by_piece(changed, pieces))


def amended(piece: Book, changes: Amendments) -> Book:
    changed = {type: piece.by_type[type].with_columns(own) for type, own in changes.items()}
    return replace(piece, by_type=piece.by_type | changed)


def _differing(before: pl.DataFrame, after: pl.DataFrame) -> list[pl.Series]:
    return [
        after[name]
        for name in AMENDED
        if name in after and not (name in before and after[name].equals(before[name]))
    ]


def _by_piece(changed: Amendments, pieces: Sequence[Book]) -> Iterator[Amendments]:
    """Each type's trades were joined in the pieces' order."""
    done = Counter[str]()
    for piece in pieces:
        counts = {type: len(own) for type, own in piece.by_type.items() if type in changed}
        yield {type: changed[type].slice(done[type], count) for type, count in counts.items()}
        done.update(counts)
