"""The table of trades."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from riskgrid.errors import Findings, InputError, Problem, did_you_mean
from riskgrid.inputs.cells import VALID, as_text, duplicates, misspelt_columns, parse_columns
from riskgrid.inputs.table import ROW, Table
from riskgrid.instruments.product import COMMON_COLUMNS, REGULATORY_COLUMNS, Product

MOST_HINTS = 20  # each compares a name with every curve


@dataclass(frozen=True)
class Book:
    table: Table
    by_type: dict[str, pl.DataFrame]  # ROW, the common columns and the product's own, typed
    labels: list[str]  # columns that no product knows

    def desks(self) -> list[str]:
        return sorted(
            {desk for trades in self.by_type.values() for desk in trades["desk"].unique()}
        )

    def ids(self) -> pl.Series:
        return pl.concat(
            [pl.Series(dtype=pl.String), *(t["trade_id"] for t in self.by_type.values())]
        )

    def whole(self) -> pl.DataFrame:
        """Every trade, typed, with its labels, in the file's order."""
        typed = pl.concat(self.by_type.values() or [self.table.cells], how="diagonal").sort(ROW)
        return typed.with_columns(self.table.cells[label] for label in self.labels)


def no_trades() -> Book:
    """For a job whose positions all come as P&L vectors."""
    cells = pl.DataFrame(schema={ROW: pl.UInt32, "trade_id": pl.String, "desk": pl.String})
    return Book(Table("", cells, ""), {}, [])


def read_book(table: Table, products: Mapping[str, Product], findings: Findings) -> Book:
    """Parse each trade by the columns of its type. Trades with a bad cell are left out."""
    if table.cells.is_empty():
        raise InputError([Problem(table.file, "has no trades")])
    own = {column.name for product in products.values() for column in product.columns}
    known = [column.name for column in (*COMMON_COLUMNS, *REGULATORY_COLUMNS)] + sorted(own)
    findings.errors += misspelt_columns(table, known)

    shared_columns = (*COMMON_COLUMNS, *(c for c in REGULATORY_COLUMNS if c.name in table.columns))
    common = parse_columns(table, table.cells, shared_columns, findings).with_columns(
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
    hint = hints({name: did_you_mean(name, products) for name in names}, "type")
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


def hints(by_name: dict[str, str], column: str) -> pl.Expr:
    return pl.col(column).replace_strict(by_name, default="", return_dtype=pl.String)
