"""The tables of the building blocks and the banking book, checked against the trades."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import polars as pl

from riskgrid.approaches.banking_book import tables as banking
from riskgrid.approaches.banking_book.boundary import misbooked
from riskgrid.approaches.building_blocks.forbidden import forbidden_trades
from riskgrid.approaches.building_blocks.positions import read_positions
from riskgrid.book.booking import trade_terms
from riskgrid.book.products.product import Product
from riskgrid.errors import Problem
from riskgrid.rules.model import Rules
from riskgrid.settings.files import Files
from riskgrid.tables.table import Table

MARKS = {"regulatory_book", "structural", "boundary"}


@dataclass(frozen=True)
class BookInputs:
    terms: pl.DataFrame  # see `trade_terms`; empty where no rule reads them
    positions: tuple[pl.DataFrame, pl.DataFrame] | None  # legs, and terms
    equities: pl.DataFrame | None
    counterparties: pl.DataFrame | None
    transfers: pl.DataFrame | None
    misbooked: pl.DataFrame

    @property
    def desks(self) -> list[str]:
        return self.positions[1]["desk"].unique().to_list() if self.positions else []

    @property
    def has_banking_book(self) -> bool:
        return any(own["is_banking"].any() for own in (self.terms, *(self.positions or ())[1:]))


def load_books(
    files: Files,
    rules: Rules,
    labels: Table,
    live: Mapping[str, pl.DataFrame],
    products: Mapping[str, Product],
) -> BookInputs:
    job, findings = files.job, files.findings
    is_marked = any(
        MARKS & {*trades.columns} or products[type].booking.is_banking
        for type, trades in live.items()
    )
    terms = trade_terms(live if rules.blocks or job.counterparties or is_marked else {}, products)
    findings.errors += forbidden_trades(labels, terms, job, rules)
    counterparties = files.table("counterparties", banking.read_counterparties, None)
    if counterparties is not None:
        terms = banking.with_counterparties(terms, labels)
        findings.errors += banking.unknown_counterparties(labels, terms, counterparties)
    flagged = misbooked(terms)
    findings.warnings += _summarised(flagged, labels.file)
    return BookInputs(
        terms,
        files.table("positions", partial(read_positions, job=job, rules=rules), None)
        if rules.blocks
        else None,
        files.table("equities", banking.read_equities, None),
        counterparties,
        files.table("transfers", partial(banking.read_transfers, as_of=job.as_of), None),
        flagged,
    )


def _summarised(flagged: pl.DataFrame, file: str) -> Iterator[Problem]:
    for (reason, book), own in flagged.group_by("reason", "booked_in", maintain_order=True):
        others = f" (and {len(own) - 1:,} more)" * (len(own) > 1)
        message = f"trade {own['trade_id'][0]}{others} is in the {book} book, but {reason}"
        yield Problem(file, message, own["row"][0], "regulatory_book")
