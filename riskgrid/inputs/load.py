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

from riskgrid.errors import InputError, Problem
from riskgrid.inputs import factors as reference_data
from riskgrid.inputs.blocks.load import load_books
from riskgrid.inputs.calendars import read_holidays, resolve_calendars
from riskgrid.inputs.checked import Inputs
from riskgrid.inputs.constituents import kept_whole_faults, read_constituents, why_look_through
from riskgrid.inputs.crif import Terms, read_crif
from riskgrid.inputs.doubts import wrong_units
from riskgrid.inputs.files import Files
from riskgrid.inputs.fixings import read_fixings
from riskgrid.inputs.history import History, read_history, trading_dates
from riskgrid.inputs.issuers import describe_issuers
from riskgrid.inputs.job import MARKET_FILES, TABLES, read_job
from riskgrid.inputs.job_faults import override_faults, pattern_faults, rules_for
from riskgrid.inputs.limits import read_limits
from riskgrid.inputs.model.desks import groups_of
from riskgrid.inputs.model.load import load_model
from riskgrid.inputs.model.observations import read_observations, with_eligibility
from riskgrid.inputs.model.own_scenarios import CUBES, read_scenarios
from riskgrid.inputs.model.vectors import Vectors, read_vectors
from riskgrid.inputs.needs import check_needs
from riskgrid.inputs.plugins import Catalogue, find_products, with_installed
from riskgrid.inputs.proxies import choose_proxies
from riskgrid.inputs.quality import complete_history
from riskgrid.inputs.reading.source import Source
from riskgrid.inputs.sections import Shortfall
from riskgrid.inputs.series import read_series
from riskgrid.inputs.table import Reader, in_memory
from riskgrid.inputs.trades import Book, no_trades, read_book
from riskgrid.inputs.windows import choose_windows, held_windows
from riskgrid.market.fixings import Fixings
from riskgrid.market.fx import prices_in
from riskgrid.market.market import Market
from riskgrid.rules.vocabulary import SCHEMA


@dataclass(frozen=True)
class Held:
    """What a stored run adds to the trades that are read."""

    desks: Collection[str] = ()
    curves: Collection[str] = ()
    unknown_default_risk: Collection[str] = ()
    stress_starts: Mapping[str, str] = field(default_factory=dict)  # of SES, by risk class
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
        raise InputError(
            [Problem(source["path"], "previous_trades needs a row of history before as_of")]
        )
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
        raise InputError([Problem(str(path), f"has no trading day from {first} to {last}")])
    return days


def load(files: Files, held: Held = NOTHING_HELD) -> Inputs:
    job, findings = files.job, files.findings

    def products_and_book(reader: Reader) -> tuple[Catalogue, Book]:
        catalogue = find_products(job, files.path)
        return catalogue, read_book(
            reader.batches(), partial(with_installed, catalogue, files.path), findings
        )

    rules = files.parsed.get("rules") or rules_for(files)
    until_today = partial(read_history, as_of=job.as_of)
    with files.meanwhile("history", until_today, History.empty(job.as_of)) as reading:
        catalogue, book = files.read("trades", products_and_book, (Catalogue(), no_trades()))
    history, book = reading.result(), replace(book, desks=sorted({*book.desks, *held.desks}))
    no_reference = reference_data.Reference(f"{files.path}, factors", {})
    reference = files.table("factors", reference_data.read_reference, no_reference)
    fixings = files.table("fixings", partial(read_fixings, as_of=job.as_of), Fixings())
    holidays = files.table("holidays", read_holidays, dict[str, list[int]]())
    members = files.table("constituents", read_constituents, dict[str, pl.DataFrame]())
    observations = files.table("observations", read_observations, None)
    windows = {}
    if history.names or (job.history and not files.any_unusable):
        with findings.collecting():
            windows = choose_windows(job, str(files.path), history, rules, findings)
            windows |= held_windows(held.stress_starts, history, rules)
    if files.any_unusable:
        raise InputError(findings.errors)

    # The book says which factors are read; only those are checked further.
    calendars = resolve_calendars(book, holidays, findings)
    known = reference_data.describe_factors(history.names, reference, job.currency, rules)
    if rules.blocks:
        known = reference_data.for_building_blocks(known, job.standardised.gold, rules)
    whole = Market(
        job.as_of, job.currency, known.with_columns(level=history.latest()), fixings, calendars
    )
    needs = check_needs(book, catalogue.products, whole, findings)
    needs.curves.update(held.curves)
    factors = known.filter(pl.col("curve").is_in(needs.curves))
    findings.errors += reference_data.horizon_problems(factors, reference, rules)
    findings.errors += reference_data.block_problems(factors, reference) if rules.blocks else []
    files.fault(pattern_faults(job, known["factor"]))
    listed = [name for some in members.values() for name in some["constituent"]]
    reference_data.check_unmatched(reference, [*history.names, *listed], needs.curves, findings)
    files.fault(override_faults(job, book, known, rules))
    is_tested = observations is not None or known["modellable"].count() > 0
    factors, eligibility = with_eligibility(factors, observations, whole, job, rules)
    is_stressed = (pl.col("modellable") & pl.col("reduced")) | (
        pl.col("stress_bucket").is_not_null() & ("ses" in job.measures)
    )
    factors = factors.with_columns(is_stressed=is_stressed)
    proxies = choose_proxies(factors, known, reference, findings)
    levels, repairs = complete_history(history, factors, proxies, windows.values(), findings)
    findings.warnings += wrong_units(history, factors["factor"].to_list(), levels.to_numpy())

    own_cubes = files.table(
        "scenarios",
        lambda table, found: read_scenarios(table, factors, found),
        dict[str, xr.DataArray](),
    )
    dates = {name: history.dates[w.rows] for name, w in windows.items() if name in CUBES.values()}
    dates |= {name: cube["scenario"].to_numpy().astype("M8[D]") for name, cube in own_cubes.items()}
    vectors = files.table(
        "pnl",
        lambda table, found: read_vectors(table, rules.es.horizons, dates, book.ids(), found),
        Vectors({}, {}),
    )

    dates = dates or vectors.dates
    if 0 < (count := len(dates.get("current", ()))) < rules.es.window:
        message = f"its window has {count} scenarios, where a year has {rules.es.window}"
        findings.warnings.append(Problem(str(files.path), message))

    indices = {
        index: why_look_through(some, rules.sa.look_through) for index, some in members.items()
    }
    files.fault(kept_whole_faults(job.standardised.keep_whole, indices))
    named = (
        factors
        if not rules.blocks and ("sa" in job.measures or ("drc" in job.measures and job.obligors))
        else factors.clear()
    )
    issuers = describe_issuers(
        named, members, job.standardised.keep_whole, reference, rules.sa, findings
    )
    rates = prices_in(job.currency, history.exchange_rates())
    terms = Terms(job.as_of, job.currency, rules.sa, job.standardised, rates)
    crif = files.read(
        "crif", lambda file: read_crif(file, terms, findings, issuers), SCHEMA.to_frame()
    )
    books = load_books(files, rules, book.table, needs.live, catalogue.products)
    desks = sorted(
        {
            *books.desks,
            *book.desks,
            *crif["desk"].unique(),
            *(desk for some in vectors.pnl.values() for desk in some),
        }
    )
    model = load_model(files, desks, held.scopes, issuers, history, reference, rules)
    owners, figures = [*desks, *groups_of(model.desks)], job.limited_figures()
    limits = files.table(
        "limits", partial(read_limits, owners=owners, measures=figures), list[dict]()
    )
    findings.raise_errors()

    return Inputs(
        job=job,
        rules=rules,
        catalogue=catalogue,
        book=book,
        live=needs.live,
        market=Market(
            job.as_of,
            job.currency,
            factors.with_columns(level=levels[:, -1].to_numpy()),
            fixings,
            calendars,
        ),
        history=levels,
        levels=dict(zip(history.names, history.latest().tolist(), strict=True)),
        windows=windows,
        own_cubes=own_cubes,
        dates=dates,
        vectors=vectors.pnl,
        eligibility=eligibility if is_tested else None,
        model=model,
        books=books,
        constituents=members,
        limits=limits,
        files=files.hashes,
        readers=files.readers,
        given=dict(files.given),
        raw_history=history,
        repairs=repairs,
        rates=rates,
        issuers=issuers,
        indices=indices,
        crif=crif,
        unknown_default_risk=sorted({*needs.unknown_default_risk, *held.unknown_default_risk}),
        warnings=list(dict.fromkeys(findings.warnings)),
    )
