"""What is needed to turn trades into legs, and the table of positions."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import polars as pl

from riskgrid.approaches import registry
from riskgrid.approaches.building_blocks.forbidden import forbidden_trades, unsettled_trades
from riskgrid.approaches.building_blocks.indices import Indices, describe_indices
from riskgrid.approaches.building_blocks.national_markets import NationalMarkets
from riskgrid.approaches.building_blocks.positions import read_positions
from riskgrid.approaches.owners import desks_by_task
from riskgrid.book.booking import IS_MARKED, trade_terms
from riskgrid.book.live import LiveBook, stacked
from riskgrid.columns import ROW
from riskgrid.errors import Problem
from riskgrid.grouping import split
from riskgrid.market.reference.factors import Reference, read_reference
from riskgrid.rules.model import Rules
from riskgrid.settings.files import Files
from riskgrid.settings.job import Job
from riskgrid.store.exchange import Fetched, Handle

MARKS = {"regulatory_book", "structural", "boundary"}
TERMS = pl.Schema(  # those of `trade_terms` that a leg takes from its trade
    {
        ROW: pl.UInt32(),
        **dict.fromkeys(("id", "desk", "structural", "hedges", "arbitrage"), pl.String()),
        **dict.fromkeys(("is_banking", "is_plain"), pl.Boolean()),
        "held": pl.Float64(),
    }
)


class LegInputs(NamedTuple):
    terms: Mapping[str, pl.DataFrame]  # TERMS by desk; none where no rule reads them
    positions: Handle[tuple[pl.DataFrame, pl.DataFrame] | None]  # legs, and terms
    desks: list[str]  # of the positions
    banking_desks: list[str]  # those with a trade or a position in the banking book
    markets: NationalMarkets
    indices: Indices


class SomeTerms(NamedTuple):
    """Of the trades of some desks."""

    by_desk: Fetched[str, pl.DataFrame]  # TERMS
    marked: Handle[pl.DataFrame]  # as `Checked.terms`
    errors: list[Problem]
    unsettled: list[Problem]
    additions: dict[str, object]  # what each has made of them


def desks_with_terms(job: Job, book: LiveBook) -> list[list[str]]:
    """For a task each; none, if no rule reads the trades' terms."""
    products = book.catalogue.products
    is_marked = any(
        MARKS & {*own} or products[type].booking.is_banking for type, own in book.columns.items()
    )
    are_read = job.uses_blocks or job.needs_all_terms or is_marked
    return desks_by_task(book.holders, book.size) if are_read else []


def terms_of(files: Files, rules: Rules, book: LiveBook, desks: Sequence[str]) -> SomeTerms:
    """A hedge and its option are on one desk, as are the options that cancel each other."""
    terms = trade_terms(stacked(map(book.of_desk, desks)), book.catalogue.products)
    return SomeTerms(
        files.exchange.put_each(split(terms[TERMS.names()], "desk")),
        files.exchange.put(terms.filter(IS_MARKED)),
        list(forbidden_trades(book.table, terms, files.job, rules)),
        list(unsettled_trades(book.table, terms, files.job)),
        {name: own.read_desks(files, book, terms) for name, own in registry.by_desks().items()},
    )


def read_legs(
    files: Files,
    rules: Rules,
    book: LiveBook,
    parts: Sequence[SomeTerms],
    reference: Reference,
    constituents: Mapping[str, pl.DataFrame],
) -> tuple[LegInputs, pl.DataFrame]:
    """With `Checked.terms`."""
    files.findings.errors += (error for own in parts for error in own.errors)
    files.findings.unsettled += (problem for part in parts for problem in part.unsettled)
    markets = _national_markets(files) if rules.blocks else NationalMarkets()
    every = [own.marked.get() for own in parts] or [trade_terms({}, book.catalogue.products)]
    terms = pl.concat(every).sort(ROW)
    read = partial(read_positions, job=files.job, rules=rules, markets=markets)
    positions = files.table("positions", read, None) if rules.blocks else None
    desks = positions[1]["desk"].unique().to_list() if positions else []
    held = [terms, positions[1]] if positions else [terms]
    banking = sorted({desk for own in held for desk in own.filter("is_banking")["desk"].unique()})
    by_desk = Fetched.joined(own.by_desk for own in parts)
    indices = describe_indices(constituents if rules.blocks else {}, reference, rules.sa)
    return LegInputs(
        by_desk, files.exchange.put(positions), desks, banking, markets, indices
    ), terms


def _national_markets(files: Files) -> NationalMarkets:
    """Read them from the factors table, whose faults have been reported with the market's."""
    reference = files.fresh().table("factors", read_reference, Reference("", {}))
    return NationalMarkets.from_reference(reference)
