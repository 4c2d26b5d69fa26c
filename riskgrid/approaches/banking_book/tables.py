"""The banking book's own tables: issuers of shares, counterparties and transfers."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import polars as pl

from riskgrid.approaches.banking_book.boundary import misbooked, summarised
from riskgrid.approaches.banking_book.derivatives import Derivatives, unknown_counterparties
from riskgrid.book.live import LiveBook
from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, Problem
from riskgrid.rules.banking import IrrbbRules
from riskgrid.settings.files import Files
from riskgrid.store.exchange import Fetched, Handle
from riskgrid.tables.cells import checked_rows, duplicates
from riskgrid.tables.table import Table

CONTRACT = (ROW, "quantity", "strike", "call_put", "maturity", "acquired")
FLAGS = {"listed": "yes", "strategic": "no", "has_loans": "no"}  # and what an empty cell means
EQUITIES = (
    Column("name"),
    Column("pd", "number", required=False, between=(0, 1)),
    *(Column(name, required=False, choices=("yes", "no")) for name in FLAGS),
)
COUNTERPARTIES = (
    Column("counterparty"),
    Column("risk_weight", "number", between=(0, 12.5)),
    Column("netting_set", required=False),
    Column("collateral", "number", required=False),
)
TRANSFERS = (
    Column("date", "date"),
    Column("description", required=False),
    Column("capital_before", "number"),
    Column("capital_after", "number"),
    Column("ends", "date", required=False),
)


class BankingTables(NamedTuple):
    """It is light: what grows with the book stays in the store."""

    terms: Handle[pl.DataFrame]  # the CONTRACT of each marked trade
    derivatives: Mapping[str, pl.DataFrame]  # by desk, as in `Derivatives`
    equities: pl.DataFrame | None
    counterparties: pl.DataFrame | None
    transfers: pl.DataFrame | None
    misbooked: Handle[pl.DataFrame]


def read_tables(
    files: Files,
    book: LiveBook,
    marked: pl.DataFrame,
    parts: Sequence[Derivatives],
    rules: IrrbbRules,
) -> BankingTables:
    findings, put = files.findings, files.exchange.put
    findings.errors += _deposit_faults(book.table, marked, rules)
    counterparties = files.amounts("counterparties", read_counterparties, None)
    if counterparties is not None:
        findings.errors += unknown_counterparties(book.table, parts, counterparties)
    flagged = misbooked(marked)
    findings.warnings += summarised(flagged, book.file)
    return BankingTables(
        put(marked[CONTRACT]),
        Fetched.joined(own.by_desk for own in parts),
        files.table("equities", read_equities, None),
        counterparties,
        files.amounts("transfers", partial(read_transfers, as_of=files.job.as_of), None),
        put(flagged),
    )


def _deposit_faults(table: Table, terms: pl.DataFrame, rules: IrrbbRules) -> Iterator[Problem]:
    cap = pl.col("depositor").replace_strict(
        rules.shapes.core_caps, default=None, return_dtype=pl.Float64
    )
    longest = rules.longest_core_years
    yield from table.flag(
        terms,
        "core_years",
        pl.col("core_years") > longest,
        f"core deposits run off within {longest:g} years",
    )
    message = pl.format("is over the cap of {} for such depositors (SRP31.112)", cap)
    yield from table.flag(terms, "core_share", pl.col("core_share") > cap, message)


def read_equities(table: Table, findings: Findings) -> pl.DataFrame:
    rows = checked_rows(table, EQUITIES, findings).with_columns(
        pl.col("name").str.strip_prefix("EQ/")
    )
    findings.errors += duplicates(table, rows, "name")
    return rows.drop(ROW).with_columns(
        pl.col(name).fill_null(usual) == "yes" for name, usual in FLAGS.items()
    )


def read_counterparties(table: Table, findings: Findings) -> pl.DataFrame:
    rows, party = checked_rows(table, COUNTERPARTIES, findings), pl.col("counterparty")
    sets = pl.concat_str(party, "netting_set", separator=" in ", ignore_nulls=True)
    findings.errors += duplicates(table, rows.select(ROW, counterparty=sets), "counterparty")
    differs = pl.col("risk_weight") != pl.col("risk_weight").first().over(party)
    findings.errors += table.flag(
        rows, "risk_weight", differs, "differs from the counterparty's first row"
    )
    loose = pl.col("collateral").is_not_null() & pl.col("netting_set").is_null()
    findings.errors += table.flag(
        rows, "netting_set", loose, "is empty; collateral belongs to a netting set"
    )
    return rows.drop(ROW)


def read_transfers(table: Table, findings: Findings, as_of: dt.date) -> pl.DataFrame:
    """The capital that a move between the books saved is held until its positions end
    (RBC25.15)."""
    in_force = (pl.col("date") <= as_of) & (pl.col("ends") > as_of).fill_null(True)
    saved = (pl.col("capital_before") - pl.col("capital_after")).clip(0)
    return checked_rows(table, TRANSFERS, findings).drop(ROW).with_columns(add_on=saved * in_force)
