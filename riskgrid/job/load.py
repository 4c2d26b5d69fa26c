"""Read a job and all that it names, and check the files against each other."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.building_blocks.tables import load_books
from riskgrid.approaches.desks import groups_of
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model.own_scenarios import CUBES, read_scenarios
from riskgrid.approaches.internal_model.tables import load_model
from riskgrid.approaches.internal_model.vectors import Vectors, read_vectors
from riskgrid.approaches.standardised.crif import Terms, read_crif
from riskgrid.book.desk_names import alike_desks
from riskgrid.book.requirements import check_needs
from riskgrid.book.terms.apply import with_terms
from riskgrid.book.terms.minor import major_book
from riskgrid.book.terms.off_market import off_market
from riskgrid.book.trades import Book, no_trades, read_book
from riskgrid.errors import Findings, Problem, refusal
from riskgrid.job.faults import rules_for
from riskgrid.job.limits import read_limits
from riskgrid.job.market import MarketTables, narrowed, read_market_tables, whole_market
from riskgrid.market.fx import prices_in
from riskgrid.market.history.history import History, read_history, trading_dates
from riskgrid.market.history.series import read_series
from riskgrid.market.reference.constituents import kept_whole_faults, why_look_through
from riskgrid.market.reference.issuers import describe_issuers
from riskgrid.market.scenarios.calibration import Calibration
from riskgrid.market.scenarios.historical import REDUCED_CURRENT
from riskgrid.rules.model import Rules
from riskgrid.rules.vocabulary import SCHEMA
from riskgrid.settings.files import Files
from riskgrid.settings.job import MARKET_FILES, TABLES, read_job
from riskgrid.settings.plugins import Catalogue, find_products, with_installed
from riskgrid.settings.sections import Shortfall
from riskgrid.tables.source import Source
from riskgrid.tables.table import Reader, in_memory


@dataclass(frozen=True)
class Held:
    """What a stored run adds to the trades that are read."""

    desks: Collection[str] = ()
    curves: Collection[str] = ()
    unknown_default_risk: Collection[str] = ()
    stress_starts: Mapping[str, str] = field(default_factory=dict)  # of SES, by risk class
    late: Collection[str] = ()  # the factors that begin after the stress search does
    omissions: Mapping[str, list[str]] = field(default_factory=dict)  # as in `Findings`
    scopes: Mapping[str, str] = field(default_factory=dict)  # by desk, in place of the table's


NOTHING_HELD = Held()


def load_inputs(
    path: Path, as_of: dt.date | None = None, tables: Mapping[str, Any] | None = None
) -> Inputs:
    """Raise one InputError with every problem that can be found."""
    job, sha256 = read_job(path, as_of, tables or ())
    given = {
        key: [in_memory(table, key, getattr(job, key)[0])] for key, table in (tables or {}).items()
    }
    return load(Files(path, job, sha256, given))


def load_previous(today: Inputs, trades: Source | None = None) -> Inputs:
    """These trades, or else the job's `previous_trades`, in the market of the trading day
    before."""
    job, date, source = today.job, today.previous_date, today.files["job"]
    if date is None:
        raise refusal(source["path"], "previous_trades needs a row of history before as_of")
    unused = {*TABLES, "monte_carlo"} - {*MARKET_FILES}
    named = [trades.settings] if trades else job.previous_trades
    changes = {"as_of": date, "trades": named, "measures": ["var"], "es": Shortfall()}
    given = today.given | {"trades": [trades] if trades else today.given.get("previous_trades", [])}
    return load(
        Files(
            Path(source["path"]),
            job.model_copy(update=dict.fromkeys(unused) | changes),
            source["sha256"],
            given,
        )
    )


def previous_warnings(today: Inputs, before: Inputs) -> list[str]:
    """About the job's `previous_trades`. A stored book's were told on its own day."""
    if not today.job.previous_trades:
        return []
    files = {own.file for own in before.readers["trades"].readings}
    return [str(own) for own in before.warnings if own.file in files and own not in today.warnings]


def trading_days(path: Path, first: dt.date, last: dt.date) -> list[dt.date]:
    """The history's dates from `first` to `last`; weekdays for a job without a history."""
    files = Files(path, *read_job(path, last))
    if files.job.history:
        dates = trading_dates(read_series(files.reader("history"), files.findings))
    else:
        dates = np.arange(np.datetime64(first), np.datetime64(last) + 1)
        dates = dates[np.is_busday(dates)]
    files.findings.raise_errors()
    days = [day for day in dates.tolist() if first <= day <= last]
    if not days:
        raise refusal(path, f"has no trading day from {first} to {last}")
    return days


def load(files: Files, held: Held = NOTHING_HELD) -> Inputs:
    job, findings = files.job, files.findings
    rules = files.parsed.get("rules") or rules_for(files)
    catalogue, book, history = _large_tables(files, held)
    tables = read_market_tables(files, history, rules)
    if files.any_unusable:
        findings.raise_errors()

    history = tables.history
    if "trades" not in files.parsed:
        book = as_meant(book, catalogue, history, tables.minor, findings)
    whole = whole_market(files, tables, book, rules)
    needs = check_needs(book, catalogue.products, whole, findings)
    read = narrowed(files, tables, whole, {*needs.curves, *held.curves}, held.late, rules)
    findings.warnings += off_market(book.table, needs.live, read.market.factors)
    own_cubes, vectors = _own_scenarios(files, read.calibration, book, rules)
    indices, issuers = _issuers(files, tables, read.market.factors, rules)
    rates = prices_in(job.currency, history.exchange_rates())
    terms = Terms(rules.sa, job.standardised, job.currency, job.as_of, rates)
    read_rows = partial(read_crif, terms=terms, findings=findings, issuers=issuers)
    crif = files.read("crif", read_rows, SCHEMA.to_frame())
    books = load_books(files, rules, book.table, needs.live, catalogue.products)

    with_vectors = (desk for some in vectors.pnl.values() for desk in some)
    desks = sorted({*books.desks, *book.desks, *crif["desk"].unique(), *with_vectors})
    model = load_model(files, desks, held.scopes, issuers, history, tables.reference, rules)
    findings.warnings += alike_desks(
        book.table.file or str(files.path), [*desks, *(model.listed or ())]
    )
    owners, figures = [*desks, *groups_of(model.desks)], job.limited_figures()
    limits = files.table(
        "limits", partial(read_limits, owners=owners, measures=figures), list[dict]()
    )
    findings.raise_errors()
    findings.add(Findings(omissions={cause: {*own} for cause, own in held.omissions.items()}))

    return Inputs(
        job=job,
        rules=rules,
        catalogue=catalogue,
        book=book,
        live=needs.live,
        **read._asdict(),
        levels=dict(zip(history.names, history.latest().tolist(), strict=True)),
        own_cubes=own_cubes,
        dates=vectors.dates,
        vectors=vectors.pnl,
        model=model,
        books=books,
        constituents=tables.constituents,
        limits=limits,
        files=files.hashes,
        readers=files.readers,
        given=dict(files.given),
        raw_history=history,
        minor=tables.minor,
        rates=rates,
        issuers=issuers,
        indices=indices,
        crif=crif,
        unknown_default_risk=sorted({*needs.unknown_default_risk, *held.unknown_default_risk}),
        warnings=findings.told(),
        omissions={cause: sorted(own) for cause, own in sorted(findings.omissions.items())},
    )


def as_meant(
    book: Book, catalogue: Catalogue, history: History, minor: Collection[str], findings: Findings
) -> Book:
    """A book that has just been read, with its terms where and how the products expect them."""
    curves = {name.curve for name in history.names.values()}
    book = with_terms(book, catalogue.products, curves, findings)
    return major_book(book, history, minor, findings)


def _large_tables(files: Files, held: Held) -> tuple[Catalogue, Book, History]:
    def products_and_book(reader: Reader) -> tuple[Catalogue, Book]:
        catalogue = find_products(files.job, files.path)
        products_for = partial(with_installed, catalogue, files.path)
        return catalogue, read_book(reader.batches(), products_for, files.findings)

    as_of = files.job.as_of
    with files.meanwhile(
        "history", partial(read_history, as_of=as_of), History.empty(as_of)
    ) as past:
        catalogue, book = files.read("trades", products_and_book, (Catalogue(), no_trades()))
    return catalogue, replace(book, desks=sorted({*book.desks, *held.desks})), past.result()


def _own_scenarios(
    files: Files, calibration: Calibration, book: Book, rules: Rules
) -> tuple[dict[str, xr.DataArray], Vectors]:
    """The bank's own shocks; and its own P&L, with the dates of every cube of the run."""
    cubes = files.table(
        "scenarios",
        lambda table, found: read_scenarios(table, calibration.factors, found),
        dict[str, xr.DataArray](),
    )
    dates = {
        name: calibration.dates[own.rows]
        for name, own in calibration.windows.items()
        if name in (*CUBES.values(), REDUCED_CURRENT) or own.ses_class
    }
    dates |= {name: cube["scenario"].to_numpy().astype("M8[D]") for name, cube in cubes.items()}
    vectors = files.table(
        "pnl",
        lambda table, found: read_vectors(table, rules.es.horizons, dates, book.ids(), found),
        Vectors({}, {}),
    )
    vectors = vectors._replace(dates=dates or vectors.dates)
    if 0 < (count := len(vectors.dates.get("current", ()))) < rules.es.window:
        message = f"its window has {count} scenarios, where a year has {rules.es.window}"
        files.findings.warnings.append(Problem(str(files.path), message))
    return cubes, vectors


def _issuers(
    files: Files, tables: MarketTables, factors: pl.DataFrame, rules: Rules
) -> tuple[dict[str, list[str]], pl.DataFrame]:
    """As `indices` and `issuers` in `Inputs`."""
    job, members, whole = files.job, tables.constituents, files.job.standardised.keep_whole
    indices = {name: why_look_through(own, rules.sa.look_through) for name, own in members.items()}
    files.fault(kept_whole_faults(whole, indices))
    is_needed = "sa" in job.measures or ("drc" in job.measures and job.obligors)
    named = factors if is_needed and not rules.blocks else factors.clear()
    return indices, describe_issuers(
        named, tables.history.names, members, whole, tables.reference, rules.sa, files.findings
    )
