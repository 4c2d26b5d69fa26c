"""From the market's tables to the factors that a book reads, with their history."""

from collections.abc import Collection
from functools import partial
from typing import NamedTuple

import polars as pl

from riskgrid.approaches.internal_model.observations import read_observations, with_eligibility
from riskgrid.book.calendars import read_holidays, resolve_calendars
from riskgrid.book.terms.minor import major_history, major_reference, minor_prices
from riskgrid.book.trades import Book
from riskgrid.errors import Problem
from riskgrid.job.faults import override_faults, pattern_faults
from riskgrid.job.windows import choose_windows, ses_windows
from riskgrid.market.fixings import Fixings
from riskgrid.market.fixings_table import read_fixings
from riskgrid.market.history.bad_rows import check_rows
from riskgrid.market.history.history import History
from riskgrid.market.history.units import check_units
from riskgrid.market.market import Market
from riskgrid.market.reference.constituents import read_constituents
from riskgrid.market.reference.factors import (
    Reference,
    describe_factors,
    for_building_blocks,
    read_reference,
)
from riskgrid.market.reference.faults import (
    block_problems,
    check_unmatched,
    horizon_problems,
    untested_factors,
)
from riskgrid.market.reference.proxies import choose_proxies, with_stand_ins
from riskgrid.market.reference.sovereigns import held_still, note_unconfirmed, with_zero_spreads
from riskgrid.market.scenarios.calibration import Calibration, calibrate
from riskgrid.market.scenarios.historical import REDUCED_CURRENT, Window
from riskgrid.rules.model import Rules
from riskgrid.settings.files import Files
from riskgrid.wording import listed


class MarketTables(NamedTuple):
    history: History
    reference: Reference
    fixings: Fixings
    holidays: dict[str, list[int]]
    constituents: dict[str, pl.DataFrame]
    observations: pl.DataFrame | None
    windows: dict[str, Window]
    minor: dict[str, str]  # the factors that came in a minor currency, and that currency


class Narrowed(NamedTuple):
    """As the fields of these names in `Inputs`."""

    market: Market
    calibration: Calibration
    eligibility: pl.DataFrame | None


def read_market_tables(files: Files, history: History, rules: Rules) -> MarketTables:
    job, no_reference = files.job, Reference(f"{files.path}, factors", {})
    reference = files.table("factors", read_reference, no_reference)
    minor = minor_prices(history, reference)
    if "history" not in files.parsed:  # a stored one is converted
        history = major_history(history, minor)
    reference = major_reference(reference, history)
    tables = MarketTables(
        with_zero_spreads(history, reference, rules),
        reference,
        files.table("fixings", partial(read_fixings, as_of=job.as_of), Fixings()),
        files.table("holidays", read_holidays, dict[str, list[int]]()),
        files.table("constituents", read_constituents, dict[str, pl.DataFrame]()),
        files.table("observations", read_observations, None),
        windows={},
        minor=minor,
    )
    if history.names or (job.history and not files.any_unusable):
        with files.findings.collecting():
            tables.windows.update(
                choose_windows(job, str(files.path), history, rules, files.findings)
            )
    return tables


def whole_market(files: Files, tables: MarketTables, book: Book, rules: Rules) -> Market:
    """Every factor of the history, whether or not its reference data is complete."""
    job, history = files.job, tables.history
    calendars = resolve_calendars(book, tables.holidays, files.findings)
    factors = describe_factors(
        history.names, tables.reference, tables.constituents, job.currency, rules
    )
    if rules.blocks:
        factors = for_building_blocks(factors, job.standardised.gold, rules)
    files.fault(pattern_faults(job, factors["factor"]))
    files.fault(override_faults(job, book, factors, rules))
    factors = held_still(factors, history).with_columns(level=history.latest())
    return Market(job.as_of, job.currency, factors, tables.fixings, calendars)


def narrowed(
    files: Files,
    tables: MarketTables,
    whole: Market,
    curves: set[str],
    late: Collection[str],
    rules: Rules,
) -> Narrowed:
    """To these curves. Only they are checked further. `late` is as in `Held`."""
    job, findings, history, reference = files.job, files.findings, tables.history, tables.reference
    known, is_read = whole.factors.drop("level"), pl.col("curve").is_in(curves)
    is_tested = tables.observations is not None or known["modellable"].count() > 0
    if is_tested and tables.observations is None:
        findings.warnings += untested_factors(known.filter(is_read), reference)
    _check_reference(files, tables, known.filter(is_read), rules)
    proxies = choose_proxies(known.filter(is_read), known, reference, findings)
    is_proxy = pl.col("factor").is_in(pl.Series([*proxies.values()], dtype=pl.String).implode())
    factors, eligibility = with_eligibility(
        known.filter(is_read | is_proxy), tables.observations, whole, job, rules
    )
    if stress := tables.windows.get("stress"):
        late = [*late, *history.starting_after(stress.rows_read.start)]
    lending = {} if rules.blocks or job.scenarios else proxies
    factors = with_stand_ins(factors, lending, late).filter(is_read)
    _check_idiosyncratic(files, factors, reference)
    windows = tables.windows | _further_windows(files, tables, factors, rules)
    calibration = calibrate(factors, proxies, windows, history, whole, findings)
    levels = calibration.levels.to_numpy()
    is_stored = "history" in files.parsed  # and so has been accepted, and its rows told
    check_units(history, factors, levels, findings, may_refuse=not is_stored)
    if not is_stored:
        check_rows(history, calibration, findings)
    factors = factors.with_columns(level=levels[:, -1])
    market = Market(job.as_of, job.currency, factors, tables.fixings, whole.calendars)
    return Narrowed(market, calibration, eligibility if is_tested else None)


def _check_reference(files: Files, tables: MarketTables, read: pl.DataFrame, rules: Rules) -> None:
    findings, reference = files.findings, tables.reference
    findings.errors += horizon_problems(read, reference, rules)
    findings.errors += block_problems(read, reference) if rules.blocks else []
    note_unconfirmed(read, reference, findings)
    members = [name for some in tables.constituents.values() for name in some["constituent"]]
    check_unmatched(reference, [*tables.history.names, *members], {*read["curve"]}, findings)


def _check_idiosyncratic(files: Files, factors: pl.DataFrame, reference: Reference) -> None:
    """A name's whole move has the market's in it, which does not diversify away. The bank's own
    scenarios may hold the basis already."""
    whole = factors.filter("idiosyncratic", ~pl.col("is_split")).drop_nulls("ses_class")
    if len(whole) and not files.job.scenarios:
        names = listed(whole["curve"].unique(maintain_order=True))
        cause = f"SES takes the whole move of {names} as idiosyncratic"
        message = f"{cause}; only the basis to a modellable proxy is (MAR33.16(2))"
        files.findings.omit(Problem(reference.file, message, column="proxy"), cause)


def _further_windows(
    files: Files, tables: MarketTables, factors: pl.DataFrame, rules: Rules
) -> dict[str, Window]:
    """Those that only some books need."""
    windows: dict[str, Window] = {}
    if stress := tables.windows.get("stress"):
        if (factors["stand_in"].is_not_null() & ~factors["is_split"]).any():
            windows[REDUCED_CURRENT] = tables.windows["current"]
        classes = factors["ses_class"].drop_nulls().unique().sort()
        with files.findings.collecting():
            windows |= ses_windows(
                classes, files.job, str(files.path), tables.history, stress, rules, files.findings
            )
    return windows
