"""The banking book's own tables: issuers of shares, counterparties and transfers."""

import datetime as dt
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import polars as pl

from riskgrid.approaches.banking_book.boundary import misbooked, summarised
from riskgrid.book.booking import IS_MARKED
from riskgrid.book.live import LiveBook
from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, Problem
from riskgrid.rules.banking import IrrbbRules
from riskgrid.settings.files import Files
from riskgrid.tables.cells import checked_rows, duplicates
from riskgrid.tables.table import Table
from riskgrid.tables.tidying import as_text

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
    terms: pl.DataFrame  # of the marked trades; or of every trade, `with_counterparties`
    equities: pl.DataFrame | None
    counterparties: pl.DataFrame | None
    transfers: pl.DataFrame | None
    misbooked: pl.DataFrame


def read_tables(
    files: Files, book: LiveBook, terms: pl.DataFrame, rules: IrrbbRules
) -> BankingTables:
    findings, marked = files.findings, terms.filter(IS_MARKED)
    findings.errors += _deposit_faults(book.table, marked, rules)
    counterparties = files.table("counterparties", read_counterparties, None)
    if counterparties is not None:
        terms = with_counterparties(terms, book.booked().table)
        findings.errors += unknown_counterparties(book.table, terms, counterparties)
    flagged = misbooked(marked)
    findings.warnings += summarised(flagged, book.file)
    equities = files.table("equities", read_equities, None)
    transfers = files.table("transfers", partial(read_transfers, as_of=files.job.as_of), None)
    return BankingTables(terms, equities, counterparties, transfers, flagged)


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


def with_counterparties(terms: pl.DataFrame, labels: Table) -> pl.DataFrame:
    """Adds `counterparty` and `netting_set`, from the trades' labels; and `is_otc`."""
    given = {
        name: as_text(labels.cells[name]) if name in labels.columns else pl.lit(None, pl.String)
        for name in ("counterparty", "netting_set")
    }
    is_future = pl.col("traded_as") == "future"
    is_listed = (
        pl.when(pl.col("listed").is_null()).then(is_future).otherwise(pl.col("listed") == "yes")
    )
    terms = terms.join(labels.cells.select(ROW, **given), on=ROW, how="left", maintain_order="left")
    return terms.with_columns(is_otc=(pl.col("traded_as") != "cash") & ~is_listed)


def unknown_counterparties(
    table: Table, terms: pl.DataFrame, known: pl.DataFrame
) -> Iterator[Problem]:
    party, otc = pl.col("counterparty"), terms.filter("is_otc")
    yield from table.flag(
        otc, "counterparty", party.is_null(), "is empty, and the trade is not listed"
    )
    stranger = ~party.is_in(known["counterparty"].implode())
    yield from table.flag(
        otc, "counterparty", stranger, pl.format("{} is not in the table of counterparties", party)
    )
