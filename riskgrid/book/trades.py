"""The table of trades."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from riskgrid.book.products.product import COMMON_COLUMNS, Product
from riskgrid.book.products.regulatory import REGULATORY_COLUMNS
from riskgrid.book.refusals import NAMED_BY, refuse_trades
from riskgrid.columns import ROW, Rare, present
from riskgrid.errors import Findings, Problem, Repeated, did_you_mean, refusal
from riskgrid.grouping import split
from riskgrid.store.checked_files import parquet_bytes
from riskgrid.tables.cells import (
    MOST_HINTS,
    TYPES,
    VALID,
    duplicates,
    hints,
    marks_in,
    misspelt_columns,
    parse_columns,
)
from riskgrid.tables.headers import column_name, squashed
from riskgrid.tables.source import Reading
from riskgrid.tables.table import Table
from riskgrid.tables.tidying import as_text

# Columns that make another contract of a product that lacks them, but has the column named here.
FEATURES = {
    **dict.fromkeys(("barrier", "lower_barrier", "upper_barrier"), "call_put"),
    "payout": "call_put",
    "amortisation": "frequency",
    "margin": "frequency",
    **dict.fromkeys(("first_call", "call_price", "clean_price"), "frequency"),
    "call_put": "quantity",
}
Products = Mapping[str, Product]


@dataclass(frozen=True)
class Book:
    table: Table  # every trade's ROW and labels: the columns that no product knows
    by_type: dict[str, pl.DataFrame]  # ROW, the common columns and the product's own, typed
    desks: list[str]

    def ids(self) -> pl.Series:
        return pl.concat(
            [pl.Series(dtype=pl.String), *(t["trade_id"] for t in self.by_type.values())]
        )

    def whole(self, only: Collection[str] | None = None) -> pl.DataFrame:
        """Every trade, typed, with its labels, in the file's order."""
        labels, typed = self.table.cells, list(self.by_type.values())
        if only is not None:
            labels, *typed = (
                own.select(n for n in own.columns if n in (ROW, *only)) for own in (labels, *typed)
            )
        none = pl.DataFrame(
            schema={ROW: labels[ROW].dtype, "trade_id": pl.String, "desk": pl.String}
        )
        return (
            pl.concat([none, *typed], how="diagonal")
            .sort(ROW)
            .with_columns(labels.get_columns())
            .drop(ROW)
        )


class PackedBook(NamedTuple):
    """With each type's trades as Parquet, which is how a run stores them, in a tenth the room."""

    table: Table
    by_type: dict[str, bytes]
    desks: list[str]

    @classmethod
    def of(cls, book: Book) -> "PackedBook":
        by_type = {type: parquet_bytes(trades) for type, trades in book.by_type.items()}
        return cls(book.table, by_type, book.desks)

    def unpacked(self) -> Book:
        by_type = {type: pl.read_parquet(data) for type, data in self.by_type.items()}
        return Book(self.table, by_type, self.desks)

    def narrowed(self, columns: Collection[str]) -> Book:
        """Decodes only these, where a type has them."""
        wanted = pl.selectors.by_name(columns, require_all=False)
        by_type = {
            type: pl.scan_parquet(data).select(wanted).collect()
            for type, data in self.by_type.items()
        }
        return Book(self.table, by_type, self.desks)


def book_of(parts: Iterable[pl.DataFrame], labels: Table) -> Book:
    """From typed trades, each part of one type. `labels` may have further rows."""
    typed = defaultdict(list)
    for part in (part for part in parts if len(part)):
        typed[part["type"][0]].append(part)
    by_type = {type: pl.concat(typed[type], how="diagonal") for type in sorted(typed)}
    rows = pl.concat([labels.cells[ROW].clear(), *(trades[ROW] for trades in by_type.values())])
    if len(rows) < len(labels.cells):
        labels = replace(labels, cells=labels.cells.filter(pl.col(ROW).is_in(rows.implode())))
    return Book(
        labels, by_type, sorted({desk for own in by_type.values() for desk in own["desk"].unique()})
    )


def with_columns_of(product: Product, trades: pl.DataFrame) -> pl.DataFrame:
    """Those that the trades lack are empty, but for the rare."""
    return trades.with_columns(
        pl.lit(None, TYPES[own.kind]).alias(own.name)
        for own in product.columns
        if own.name not in trades and not isinstance(own, Rare)
    )


def no_trades(file: str = "") -> Book:
    """For a job whose positions all come as P&L vectors."""
    return Book(Table(file, pl.DataFrame(schema={ROW: pl.UInt32})), {}, [])


def read_book(
    batches: Iterable[Table], products_for: Callable[[list[str]], Products], findings: Findings
) -> Book:
    """A whole table, in this process."""
    book, ids = parse_trades(batches, products_for, findings)
    check_ids(book.table, ids, findings)
    return book


def check_ids(table: Table, ids: pl.DataFrame, findings: Findings) -> None:
    if ids.is_empty():
        raise refusal(table.file, "has no trades")
    findings.errors += duplicates(table, ids, "trade_id")


def parse_trades(
    batches: Iterable[Table], products_for: Callable[[list[str]], Products], findings: Findings
) -> tuple[Book, pl.DataFrame]:
    """Each by the columns of its type. Those with a bad cell are left out of the book, but not
    out of the second table: ROW and `trade_id`."""
    typed, ids, labels, desks = defaultdict(list), [], [], set[str]()
    readings: dict[int, Reading] = {}
    products = products_for([])
    for table in batches:
        table = table.with_known_names(_known(products))
        shared = (*COMMON_COLUMNS, *(c for c in REGULATORY_COLUMNS if c.name in table.columns))
        common = parse_columns(table, table.cells, shared, findings)
        spelt = {text: column_name(text) for text in common["type"].unique().drop_nulls()}
        products = products_for(list(spelt.values()))
        common = common.with_columns(_types(common["type"], spelt, products))
        findings.errors += _misspelt(table, products) if len(common) else []
        findings.errors += _unknown_types(table, common, products)
        for type, trades in _by_type(table, common, products, findings):
            typed[type].append(trades)
        readings |= {id(own): own for own in table.readings}
        ids.append(common[ROW, "trade_id"])
        desks.update(common["desk"].unique().drop_nulls())
        labels.append(table.cells.drop(_known(products), strict=False))

    cells = pl.concat(labels, how="diagonal_relaxed").drop(_known(products), strict=False)
    by_type = {
        type: pl.concat(typed.pop(type), how="diagonal", rechunk=True) for type in sorted(typed)
    }
    book = Book(Table(table.file, cells, tuple(readings.values())), by_type, sorted(desks))
    return book, pl.concat(ids)


def joined(books: Sequence[Book]) -> Book:
    """Pieces of one table, in their order."""
    if len(books) == 1:
        return books[0]
    labels = pl.concat((own.table.cells for own in books), how="diagonal_relaxed")
    parts = (trades for own in books for trades in own.by_type.values())
    return book_of(parts, replace(books[0].table, cells=labels))


def _types(given: pl.Series, spelt: dict[str, str], products: Products) -> pl.Series:
    known = {squashed(type): type for type in products}
    meant = {text: known.get(squashed(name), name) for text, name in spelt.items()}
    return given if all(k == v for k, v in meant.items()) else given.replace(meant)


def _own_columns(products: Products) -> set[str]:
    return {column.name for product in products.values() for column in product.columns}


def _known(products: Products) -> list[str]:
    common = [column.name for column in (*COMMON_COLUMNS, *REGULATORY_COLUMNS)]
    return common + sorted(_own_columns(products))


def rare_columns(products: Products) -> set[str]:
    every = [own for product in products.values() for own in product.columns]
    usual = {own.name for own in every if not isinstance(own, Rare)}
    return {own.name for own in every} - usual


def _misspelt(table: Table, products: Products) -> list[Problem]:
    """A label that resembles a rare column is left to be judged with the other labels."""
    rare = rare_columns(products)
    return misspelt_columns(
        table, [n for n in _known(products) if n not in rare or n in table.cells]
    )


def _by_type(
    table: Table, common: pl.DataFrame, products: Products, findings: Findings
) -> Iterator[tuple[str, pl.DataFrame]]:
    groups = (
        common.select("type").with_row_index("place").group_by("type").agg("place").sort("type")
    )
    unread = {name: table.cells[name].count() for name in _own_columns(products) & {*table.columns}}
    for type, places in zip(groups["type"], groups["place"], strict=True):
        if type in products:
            shared, usual = common[places], present(products[type].columns, table.cells)
            columns = [own for own in products[type].columns if own.required or own.name in usual]
            rows = table.cells[[ROW, *(c.name for c in columns if c.name in unread)]][places]
            terms = parse_columns(table, rows, columns, findings, f"{type} needs it")
            unread |= {own.name: unread[own.name] - own.count() for own in rows.drop(ROW)}
            trades = shared.drop(VALID).hstack(terms.drop(ROW, VALID))
            yield type, trades.filter(shared[VALID] & terms[VALID])
    declared = table.declared_labels()
    for name in sorted(n for n, count in unread.items() if count and squashed(n) not in declared):
        _note_ignored(table, name, common, products, findings)


def _unknown_types(table: Table, trades: pl.DataFrame, products: Mapping) -> list[Problem]:
    unknown = trades.filter(~pl.col("type").is_in(list(products)))
    names = unknown["type"].unique(maintain_order=True).head(MOST_HINTS)
    hint = hints({name: did_you_mean(name, products) for name in names}, "type")
    message = pl.format("'{}' is not a type of trade{}", "type", hint)
    return table.flag(unknown, "type", pl.lit(True), message)


def _note_ignored(
    table: Table, name: str, common: pl.DataFrame, products: Products, findings: Findings
) -> None:
    """Tell of cells that their trade's type does not use; refuse those that would change it."""
    others = [
        type for type, product in products.items() if name not in {c.name for c in product.columns}
    ]
    cells = common.select(NAMED_BY).with_columns(cell=as_text(table.cells[name])).drop_nulls("cell")
    is_mark = marks_in(cells["cell"], table.cells, table.readings[0])
    marked_by = FEATURES.get(name, "frequency" if name in rare_columns(products) else None)
    for type, rows in split(cells.filter(pl.col("type").is_in(others), ~is_mark), "type").items():
        if marked_by not in {column.name for column in (*COMMON_COLUMNS, *products[type].columns)}:
            message = f"{type} does not use this column, so '{rows['cell'][0]}' is ignored"
            cause = f"{type} is priced without its {name}"
            findings.warnings.append(
                Repeated(table.file, message, rows[ROW][0], name, cause, len(rows))
            )
            continue
        held = rows.filter(~pl.col("cell").str.contains(r"(?i)^([0.,]+%?|no?|false)$"))
        remedy = (
            f'change the type, or give the setting labels = ["{name}"] if it bears on no figure'
        )
        refuse_trades(findings, table.file, name, held, f"is no term of a {type}", remedy)
