"""The table of trades."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import polars as pl

from riskgrid.book.products.product import COMMON_COLUMNS, Product
from riskgrid.book.products.regulatory import REGULATORY_COLUMNS
from riskgrid.columns import ROW
from riskgrid.errors import Findings, Problem, did_you_mean, refusal
from riskgrid.tables.cells import (
    TYPES,
    VALID,
    duplicates,
    marks_in,
    misspelt_columns,
    parse_columns,
)
from riskgrid.tables.headers import column_name, squashed
from riskgrid.tables.source import Reading
from riskgrid.tables.table import Table
from riskgrid.tables.tidying import as_text
from riskgrid.threads import largest_first

MOST_HINTS = 20  # each compares a name with every curve
# Columns that make another contract of a product that lacks them, but has the column named here.
FEATURES = {
    "barrier": "call_put",
    "payout": "call_put",
    "amortisation": "frequency",
    "margin": "frequency",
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
    """Those that the trades lack are empty."""
    return trades.with_columns(
        pl.lit(None, TYPES[own.kind]).alias(own.name)
        for own in product.columns
        if own.name not in trades
    )


def no_trades() -> Book:
    """For a job whose positions all come as P&L vectors."""
    return Book(Table("", pl.DataFrame(schema={ROW: pl.UInt32})), {}, [])


def read_book(
    batches: Iterable[Table], products_for: Callable[[list[str]], Products], findings: Findings
) -> Book:
    """Parse each trade by the columns of its type. Trades with a bad cell are left out.

    As text a large book would not fit in memory, so only a batch of it ever is.
    """
    typed, ignored = defaultdict(list), _Ignored()
    ids, labels, desks = [], [], set[str]()
    readings: dict[int, Reading] = {}
    products, misspelt = products_for([]), []
    for table in batches:
        table = table.named(_known(products))
        shared = (*COMMON_COLUMNS, *(c for c in REGULATORY_COLUMNS if c.name in table.columns))
        common = parse_columns(table, table.cells, shared, findings)
        spelt = {text: column_name(text) for text in common["type"].unique().drop_nulls()}
        products = products_for(list(spelt.values()))
        common = common.with_columns(_types(common["type"], spelt, products))
        misspelt += misspelt_columns(table, _known(products))
        findings.errors += _unknown_types(table, common, products)
        for type, trades in _by_type(table, common, products, ignored, findings):
            typed[type].append(trades)
        readings |= {id(own): own for own in table.readings}
        ids.append(common[ROW, "trade_id"])
        desks.update(common["desk"].unique().drop_nulls())
        labels.append(table.cells.drop(_known(products), strict=False))
    if not sum(map(len, ids)):
        raise refusal(table.file, "has no trades")

    findings.errors += misspelt
    findings.errors += duplicates(table, pl.concat(ids), "trade_id")
    ignored.tell(findings)
    cells = pl.concat(labels, how="diagonal_relaxed").drop(_known(products), strict=False)
    by_type = {
        type: pl.concat(typed.pop(type), how="diagonal", rechunk=True) for type in sorted(typed)
    }
    return Book(Table(table.file, cells, tuple(readings.values())), by_type, sorted(desks))


def _types(given: pl.Series, spelt: dict[str, str], products: Products) -> pl.Series:
    known = {squashed(type): type for type in products}
    meant = {text: known.get(squashed(name), name) for text, name in spelt.items()}
    return given if all(k == v for k, v in meant.items()) else given.replace(meant)


def _own_columns(products: Products) -> set[str]:
    return {column.name for product in products.values() for column in product.columns}


def _known(products: Products) -> list[str]:
    common = [column.name for column in (*COMMON_COLUMNS, *REGULATORY_COLUMNS)]
    return common + sorted(_own_columns(products))


def _by_type(
    table: Table, common: pl.DataFrame, products: Products, ignored: "_Ignored", findings: Findings
) -> Iterator[tuple[str, pl.DataFrame]]:
    groups = (
        common.select("type").with_row_index("place").group_by("type").agg("place").sort("type")
    )
    unread = {name: table.cells[name].count() for name in _own_columns(products) & {*table.columns}}

    def parsed(type: str) -> tuple[pl.DataFrame, dict[str, int], Findings]:
        columns, found = products[type].columns, Findings()
        rows = table.cells[[ROW, *(c.name for c in columns if c.name in unread)]][places[type]]
        terms = parse_columns(table, rows, columns, found, f"{type} needs it")
        shared = common[places[type]]
        trades = shared.drop(VALID).hstack(terms.drop(ROW, VALID))
        counts = {own.name: own.count() for own in rows.drop(ROW)}
        return trades.filter(shared[VALID] & terms[VALID]), counts, found

    places = {
        t: own for t, own in zip(groups["type"], groups["place"], strict=True) if t in products
    }
    for type, (trades, counts, found) in zip(places, largest_first(parsed, places), strict=True):
        findings.add(found)
        unread |= {name: unread[name] - count for name, count in counts.items()}
        yield type, trades
    declared = table.declared_labels()
    for name in (n for n, count in unread.items() if count and squashed(n) not in declared):
        ignored.note(table, name, common["type"], products)


def _unknown_types(table: Table, trades: pl.DataFrame, products: Mapping) -> list[Problem]:
    unknown = trades.filter(~pl.col("type").is_in(list(products)))
    names = unknown["type"].unique(maintain_order=True).head(MOST_HINTS)
    hint = hints({name: did_you_mean(name, products) for name in names}, "type")
    message = pl.format("'{}' is not a type of trade{}", "type", hint)
    return table.flag(unknown, "type", pl.lit(True), message)


class _Ignored:
    """Cells in columns that their trade's type does not use."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], Problem] = {}
        self._counts = Counter[tuple[str, str]]()
        self._desks = defaultdict[tuple[str, str], set[str]](set)  # of those that hold a feature

    def note(self, table: Table, name: str, types: pl.Series, products: Products) -> None:
        others = [t for t, own in products.items() if name not in {c.name for c in own.columns}]
        cells = table.cells.select(ROW, cell=as_text(table.cells[name]), type=types).drop_nulls()
        is_mark = marks_in(cells["cell"], table.cells, table.readings[0])
        found = cells.filter(pl.col("type").is_in(others), ~is_mark)
        for type, row, cell, count in (
            found.group_by("type").agg(pl.first(ROW, "cell"), pl.len()).rows()
        ):
            if FEATURES.get(name) in {column.name for column in products[type].columns}:
                rows = found.filter(~pl.col("cell").str.contains("^[0.,]+$"), type=type)[ROW]
                self._desks[type, name].update(table.desks_in(rows))
            message = f"{type} does not use this column, so '{cell}' is ignored"
            self._first.setdefault((type, name), Problem(table.file, message, row, name))
            self._counts[type, name] += count

    def tell(self, findings: Findings) -> None:
        for key, count in sorted(self._counts.items()):
            first = self._first[key]
            warning = replace(first, message=first.message + f" (in {count:,} rows)" * (count > 1))
            if desks := self._desks[key]:
                findings.omit(warning, "{} is priced without its {}".format(*key), desks)
            else:
                findings.warnings.append(warning)


def hints(by_name: dict[str, str], column: str) -> pl.Expr:
    return pl.col(column).replace_strict(by_name, default="", return_dtype=pl.String)
