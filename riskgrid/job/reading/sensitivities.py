"""What the standardised approach reads: the book's issuers, and then CRIF, piece by piece."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import polars as pl

from riskgrid.approaches.standardised.bumps import Currencies
from riskgrid.approaches.standardised.crif import Batch, Terms, net_batches, read_batch
from riskgrid.approaches.standardised.mandates import WEIGHTS, mandate_weights
from riskgrid.engine.grid import Future, Grid
from riskgrid.errors import Findings
from riskgrid.job.reading.market import WholeMarket
from riskgrid.job.reading.pieces import Parsing, Unparsed, cut_file
from riskgrid.market.fx import prices_in
from riskgrid.market.market import Market
from riskgrid.market.prescribed import currency_without_basis, lacking_curves
from riskgrid.market.reference.constituents import (
    currency_shares,
    kept_whole_faults,
    why_look_through,
)
from riskgrid.market.reference.funds import opaque_funds, read_mandates
from riskgrid.market.reference.issuers import describe_issuers, note_whole_indices
from riskgrid.rules.vocabulary import SCHEMA
from riskgrid.rules.weights import Regime
from riskgrid.settings.files import Files, Notes
from riskgrid.store.exchange import Handle
from riskgrid.tables.pieces import Cut
from riskgrid.tables.source import Source

PIECE_BYTES = 2**24


class Issuers(NamedTuple):
    rows: pl.DataFrame  # of `issuers.SCHEMA`
    indices: dict[str, list[str]]  # index -> why it must be looked through, if it must
    funds: list[str]  # the curves of those that are not looked through
    terms: Terms
    findings: Findings


class ReadCrif(NamedTuple):
    rows: Handle[pl.DataFrame]  # net by desk
    desks: frozenset[str]
    notes: Notes


def issuers_of(files: Files, whole: WholeMarket, factors: pl.DataFrame) -> Issuers:
    """Of the factors that the book reads."""
    files, job, (rules, tables, *_) = files.fresh(), files.job, whole
    members, kept_whole = tables.constituents, job.standardised.keep_whole
    limits, quoted = rules.sa.look_through, tables.history.exchange_rates()
    price = prices_in("USD", quoted).get(limits.currency)
    indices = {name: why_look_through(own, limits, price) for name, own in members.items()}
    files.fault(kept_whole_faults(kept_whole, indices))
    funds = [] if rules.blocks else opaque_funds({*factors["curve"]}, tables.reference, members)
    has_drc, bars_desks = "drc" in job.measures and job.obligors, funds and rules.sa.funds.bars_desk
    is_needed = "sa" in job.measures or has_drc or bars_desks
    named = factors if is_needed and not rules.blocks else factors.clear()
    rows = describe_issuers(
        named, tables.history.names, members, kept_whole, tables.reference, rules.sa, files.findings
    )
    has_model = "drc" in job.measures and bool(job.obligors)
    note_whole_indices(rows, tables.reference.file, rules.sa, files.findings, has_model=has_model)
    rates = prices_in(job.currency, quoted)
    regime = rules.sa, job.standardised, job.currency, job.as_of
    terms = Terms(*regime, rates, job.crif_numbering, job.offsetting == "all", bool(job.desks))
    return Issuers(rows, indices, funds, terms, files.findings)


def currencies_of(whole: WholeMarket, issuers: pl.DataFrame) -> Currencies:
    """Return what the shifts of currencies need for a book with these issuers."""
    parts = issuers.filter("is_part", "in_sbm", pl.col("group").str.starts_with("EQ/"))
    indices = whole.market.factors.filter(pl.col("curve").is_in(parts["group"].implode()))
    priced_in = dict(indices["curve", "currency"].drop_nulls().rows())
    shares = currency_shares(whole.tables.constituents, priced_in)
    return Currencies(currency_without_basis(whole.market), shares)


def curves_without_history(whole: WholeMarket, market: Market) -> list[str]:
    """Return the prescribed curves that the book's `market` lacks, and the model should have."""
    lacking = lacking_curves(market, currency_without_basis(whole.market))
    return [name for name in lacking if whole.tables.reference.values(name).get("in_model") != "no"]


def weights_of_funds(
    files: Files, whole: WholeMarket, issuers: pl.DataFrame, regime: Regime
) -> pl.DataFrame:
    """Read the job's mandates, and return the weights that they give the funds among `issuers`."""
    reference, indices = whole.tables.reference, whole.tables.constituents
    mandates = files.table(
        "mandates", partial(read_mandates, reference, indices, regime.rules), None
    )
    if mandates is None:
        return WEIGHTS.to_frame()
    priced_in = {fund: reference.values(fund).get("currency") for fund in mandates["fund"]}
    return mandate_weights(mandates, issuers, priced_in, regime)


def cut_crif(grid: Grid, files: Files) -> Future[Cut] | None:
    is_read = files.job.crif and "crif" not in files.parsed
    return grid.submit(cut_file, files, "crif", _piece_size) if is_read else None


def read_crif(
    grid: Grid, files: Files, cut: Future[Cut] | None, issuers: Future[Issuers]
) -> Future[ReadCrif] | ReadCrif:
    if cut is None:
        return _as_read(files, files.parsed.get("crif", SCHEMA.to_frame()), Notes())
    parsing = Parsing(grid, grid.shared_result(cut), PIECE_BYTES, _parse_crif, (files, issuers))
    shares = parsing.shares()
    notes = parsing.notes_with_findings(files, "crif", shares)
    pieces = [own.value for own in shares if own.value]
    return grid.submit(_net_crif, files, parsing.cut.label, pieces, issuers, notes)


def _piece_size(source: Source) -> int:
    return PIECE_BYTES


def _parse_crif(
    pieces: Iterable[Unparsed], findings: Findings, files: Files, issuers: Issuers
) -> Handle[list[Batch]]:
    return files.exchange.put(
        [read_batch(own.table(), issuers.terms, findings, issuers.rows) for own in pieces]
    )


def _net_crif(
    files: Files, label: str, pieces: Sequence[Handle[list[Batch]]], issuers: Issuers, notes: Notes
) -> ReadCrif:
    rows = SCHEMA.to_frame()
    if not notes.any_unusable:
        batches = [batch for own in pieces for batch in own.get()]
        with notes.findings.collecting():
            rows = net_batches(label, batches, issuers.terms, notes.findings, issuers.rows)
    return _as_read(files, rows, notes)


def _as_read(files: Files, rows: pl.DataFrame, notes: Notes) -> ReadCrif:
    return ReadCrif(files.exchange.put(rows), frozenset(rows["desk"].unique()), notes)
