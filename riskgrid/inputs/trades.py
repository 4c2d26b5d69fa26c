"""The table of trades."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from riskgrid.errors import Findings, InputError, Problem, did_you_mean
from riskgrid.inputs.cells import VALID, as_text, duplicates, misspelt_columns, parse_columns
from riskgrid.inputs.table import ROW, Table
from riskgrid.instruments.product import COMMON_COLUMNS, Product, Read, all_reads, with_reads
from riskgrid.market.market import Market

MOST_HINTS = 20  # each compares a name with every curve


@dataclass(frozen=True)
class Book:
    table: Table
    by_type: dict[str, pl.DataFrame]  # ROW, the common columns and the product's own, typed
    labels: list[str]  # columns that no product knows

    def live(self, market: Market) -> dict[str, pl.DataFrame]:
        """The trades that have not matured."""
        live = {
            type: trades.filter(~has_matured(trades, market))
            for type, trades in self.by_type.items()
        }
        return {type: trades for type, trades in live.items() if len(trades)}

    def whole(self) -> pl.DataFrame:
        """Every trade, typed, with its labels, in the file's order."""
        typed = pl.concat(self.by_type.values(), how="diagonal").sort(ROW)
        return typed.with_columns(self.table.cells[label] for label in self.labels)


def has_matured(trades: pl.DataFrame, market: Market) -> pl.Series:
    if "maturity" not in trades:
        return pl.repeat(False, len(trades), eager=True)
    return (trades["maturity"] <= market.as_of).fill_null(False)


def read_book(table: Table, products: Mapping[str, Product], findings: Findings) -> Book:
    """Parse each trade by the columns of its type. Trades with a bad cell are left out."""
    if table.cells.is_empty():
        raise InputError([Problem(table.file, "has no trades")])
    own = {column.name for product in products.values() for column in product.columns}
    known = [column.name for column in COMMON_COLUMNS] + sorted(own)
    findings.errors += misspelt_columns(table, known)

    common = parse_columns(table, table.cells, COMMON_COLUMNS, findings).with_columns(
        pl.col("type").str.to_lowercase()
    )
    findings.errors += duplicates(table, common, "trade_id")
    findings.errors += _unknown_types(table, common, products)

    by_type = {}
    for type in sorted(set(common["type"].unique()) & products.keys()):
        chosen = common["type"] == type
        shared, rows, columns = (
            common.filter(chosen),
            table.cells.filter(chosen),
            products[type].columns,
        )
        terms = parse_columns(table, rows, columns, findings, f"{type} needs it")
        trades = shared.drop(VALID).hstack(terms.drop(ROW, VALID))
        by_type[type] = trades.filter(shared[VALID] & terms[VALID])
        findings.warnings += _ignored_cells(table, rows, own - set(terms.columns), type)
    return Book(table, by_type, [name for name in table.columns if name not in known])


def _unknown_types(table: Table, trades: pl.DataFrame, products: Mapping) -> list[Problem]:
    unknown = trades.filter(~pl.col("type").is_in(list(products)))
    names = unknown["type"].unique(maintain_order=True).head(MOST_HINTS)
    hint = _hints({name: did_you_mean(name, products) for name in names}, "type")
    message = pl.format("'{}' is not a type of trade{}", "type", hint)
    return table.flag(unknown, "type", pl.lit(True), message)


def _ignored_cells(
    table: Table, rows: pl.DataFrame, names: set[str], type: str
) -> Iterator[Problem]:
    for name in sorted(names & set(rows.columns)):
        if count := rows[name].count():
            first = rows[ROW, name].drop_nulls().head(1)
            value, others = as_text(first[name])[0], f" (in {count:,} rows)" if count > 1 else ""
            message = f"{type} does not use this column, so '{value}' is ignored{others}"
            yield Problem(table.file, message, first[ROW][0], name)


def check_against_market(
    book: Book, products: Mapping[str, Product], market: Market, findings: Findings
) -> set[str]:
    """Report what live trades lack or get wrong, and return the curves that they read."""
    curves: set[str] = set()
    for type, trades in book.live(market).items():
        product = products[type]
        resolved = with_reads(product, trades, market).with_row_index("trade")
        for read in all_reads(product, market):
            names = resolved[read.role].drop_nulls().unique().cast(pl.String)
            routes = (market.routes[currency] for currency in names)
            curves.update(
                [pair for route in routes for pair in route] if read.is_currency else names
            )
            if not read.optional and resolved[read.role].has_nulls():
                lacking = trades.filter(resolved[read.role].is_null())
                findings.errors += _missing_curves(book.table, lacking, read, market)
        for column, where, message in product.faults(resolved, market):
            text = pl.lit(message) if isinstance(message, str) else message
            named = pl.format("trade {}: {}", "trade_id", text)
            findings.errors += book.table.flag(resolved, column, where, named)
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
        hint = _hints({name: _similar_curve(name, market) for name in names}, "wanted")
        message = pl.format(
            "trade {} needs {}, which is not in the history{}", "trade_id", "wanted", hint
        )
    return table.flag(lacking, read.column, pl.lit(True), message)


def _similar_curve(curve: str, market: Market) -> str:
    kind, _, name = curve.partition("/")
    others = (other.partition("/") for other in market.curves)
    return did_you_mean(name, (other for prefix, _, other in others if prefix == kind))


def _hints(hints: dict[str, str], column: str) -> pl.Expr:
    return pl.col(column).replace_strict(hints, default="", return_dtype=pl.String)
