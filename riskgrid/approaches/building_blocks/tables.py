"""What is needed to turn trades into legs, and the table of positions."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import polars as pl

from riskgrid.approaches.building_blocks.forbidden import forbidden_trades
from riskgrid.approaches.building_blocks.positions import read_positions
from riskgrid.book.booking import trade_terms
from riskgrid.book.live import LiveBook
from riskgrid.columns import ROW
from riskgrid.grouping import split
from riskgrid.rules.model import Rules
from riskgrid.settings.files import Files
from riskgrid.store.exchange import Handle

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
    has_banking_book: bool


def read_legs(files: Files, rules: Rules, book: LiveBook) -> tuple[LegInputs, pl.DataFrame]:
    """With the whole of `trade_terms`."""
    job, products = files.job, book.catalogue.products
    is_marked = any(
        MARKS & {*own} or products[type].booking.is_banking for type, own in book.columns.items()
    )
    terms = trade_terms(book.live() if job.needs_legs or is_marked else {}, products)
    files.findings.errors += forbidden_trades(book.table, terms, job, rules)
    read = partial(read_positions, job=job, rules=rules)
    positions = files.table("positions", read, None) if rules.blocks else None
    desks = positions[1]["desk"].unique().to_list() if positions else []
    is_banking = any(own["is_banking"].any() for own in (terms, *(positions or ())[1:]))
    by_desk = files.exchange.put_each(split(terms[TERMS.names()], "desk"))
    return LegInputs(by_desk, files.exchange.put(positions), desks, is_banking), terms
