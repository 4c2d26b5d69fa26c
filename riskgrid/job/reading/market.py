"""From the market's tables to the factors that a book reads."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import polars as pl

from riskgrid.approaches import registry
from riskgrid.approaches.internal_model.observations import read_observations, with_eligibility
from riskgrid.approaches.windows import capital_windows, ses_windows
from riskgrid.book.calendars import read_holidays
from riskgrid.book.terms.minor import major_history, major_reference, minor_prices
from riskgrid.book.terms.off_market import Levels, highest_levels
from riskgrid.dates.calendars import Calendars
from riskgrid.dates.centres import OwnCalendar, OwnCalendars
from riskgrid.dates.civil import day_number
from riskgrid.engine.grid import Future, Grid
from riskgrid.errors import Findings, Problem
from riskgrid.job.faults import override_faults
from riskgrid.job.reading.history import ReadHistory
from riskgrid.market.dividends import Dividends, read_dividends
from riskgrid.market.fixings import Fixings
from riskgrid.market.fixings_table import read_fixings
from riskgrid.market.fx import prices_in
from riskgrid.market.history.converted import Converted
from riskgrid.market.history.history import History
from riskgrid.market.market import Market
from riskgrid.market.prescribed import prescribed_curves
from riskgrid.market.quotes import strangles
from riskgrid.market.quotes.conventions import Conventions, read_conventions
from riskgrid.market.quotes.convert import Converter, curves_to_convert
from riskgrid.market.quotes.places import strike_faults, with_conventions, with_strikes
from riskgrid.market.reference.buckets import Sorter
from riskgrid.market.reference.constituents import read_constituents, with_currencies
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
    note_buckets,
    unmatched_rows,
    with_untested_failing,
)
from riskgrid.market.reference.grades import contrary_grades
from riskgrid.market.reference.lost_marks import lost_marks
from riskgrid.market.reference.marks import with_every_spelling
from riskgrid.market.reference.proxies import choose_proxies, with_known_basis, with_stand_ins
from riskgrid.market.reference.sovereigns import held_still, note_unconfirmed, with_zero_spreads
from riskgrid.market.scenarios.calibration import Calibration
from riskgrid.market.scenarios.historical import REDUCED_CURRENT, Window
from riskgrid.rules.model import Rules
from riskgrid.settings.files import Files, Notes
from riskgrid.tables.table import Table
from riskgrid.wording import listed

CURVES_A_TASK = 100
WITHOUT_MARKS = ("sa", "drc", "irrbb", "credit")  # the measures that no mark of a factor changes


class MarketTables(NamedTuple):
    history: History
    reference: Reference
    fixings: Fixings
    dividends: Dividends
    holidays: OwnCalendars
    constituents: dict[str, pl.DataFrame]
    windows: dict[str, Window]
    minor: dict[str, str]  # the factors that came in a minor currency, and that currency


class QuotedMarket(NamedTuple):
    rules: Rules
    tables: MarketTables
    conventions: Conventions
    to_convert: list[str]  # curves
    desks: list[str]
    notes: Notes


class WholeMarket(NamedTuple):
    """With every factor of the history, whether or not its reference data is complete."""

    rules: Rules
    tables: MarketTables
    market: Market
    highest: Levels
    notes: Notes  # of all that has been read so far


class Observations(NamedTuple):
    rows: pl.DataFrame | None
    notes: Notes


class Narrowed(NamedTuple):
    market: Market
    calibration: Calibration
    eligibility: pl.DataFrame | None


def observations_in(files: Files) -> Observations:
    files = files.fresh()
    return Observations(files.table("observations", read_observations, None), files.notes)


def whole_market(grid: Grid, files: Files, quoted: Future[QuotedMarket]) -> Future[WholeMarket]:
    """With its quotes converted."""
    runs = grid.result(grid.submit(_runs_to_convert, quoted))
    return grid.submit(
        _whole_market, files, quoted, [grid.submit(_convert, files, quoted, own) for own in runs]
    )


def quoted_market(
    files: Files,
    rules: Rules,
    of_rules: Notes,
    history: ReadHistory,
    desks: list[str],
    of_trades: Notes,
) -> QuotedMarket:
    """Raises if any file so far is no table at all."""
    files = files.fresh()
    files.notes.add(of_rules, of_trades, history.notes)
    tables = _read_tables(files, history.history, rules)
    if files.notes.any_unusable:
        files.findings.raise_errors()
    conventions = read_conventions(
        tables.reference, tables.history, tables.holidays, files.findings
    )
    files.findings.errors += strangles.faults(tables.history)
    is_converted = "history" in files.parsed  # as a stored one is
    curves = [] if is_converted else curves_to_convert(tables.history, conventions)
    return QuotedMarket(rules, tables, conventions, curves, desks, files.notes)


def _runs_to_convert(quoted: QuotedMarket) -> list[range]:
    count = len(quoted.to_convert)
    return [range(count)[first : first + CURVES_A_TASK] for first in range(0, count, CURVES_A_TASK)]


def _convert(files: Files, quoted: QuotedMarket, places: range) -> Converted:
    converter = Converter(quoted.tables.history, quoted.conventions, quoted.tables.holidays)
    return converter.converted(
        [quoted.to_convert[place] for place in places], files.exchange.folder
    )


def _whole_market(files: Files, quoted: QuotedMarket, parts: Sequence[Converted]) -> WholeMarket:
    files, job, (rules, tables, conventions, *_) = files.fresh(), files.job, quoted
    files.notes.add(quoted.notes)
    if parts:
        tables = tables._replace(history=tables.history.with_converted(Converted.joined(parts)))
    history = tables.history
    factors = describe_factors(
        history.names, tables.reference, tables.constituents, job.currency, rules
    )
    if rules.blocks:
        factors = for_building_blocks(factors, job.standardised.gold, rules)
    files.fault(override_faults(job, quoted.desks, factors, rules))
    factors = held_still(factors, history).with_columns(level=history.latest())
    factors = with_conventions(
        factors, history, conventions, tables.holidays, day_number(job.as_of)
    )
    held = tables.fixings, Calendars({}), tables.dividends, job.pricing
    market = with_strikes(Market(job.as_of, job.currency, factors, *held))
    return WholeMarket(rules, tables, market, highest_levels(factors), files.notes)


def _read_tables(files: Files, history: History, rules: Rules) -> MarketTables:
    job, no_reference = files.job, Reference(f"{files.path}, factors", {})
    reference = files.table("factors", read_reference, no_reference)
    if not files.has_literal_marks:
        reference = with_every_spelling(reference, history, day_number(job.as_of), files.findings)
    minor = minor_prices(history, reference)
    if "history" not in files.parsed:  # a stored one is converted
        history = major_history(history, minor)
    sorter = Sorter(rules.sa, job.rules, prices_in("USD", history.exchange_rates()))
    reference = replace(major_reference(reference, history), sorter=sorter)
    tables = MarketTables(
        with_zero_spreads(history, reference, rules),
        reference,
        files.table("fixings", partial(read_fixings, as_of=job.as_of, history=history), Fixings()),
        files.table("dividends", partial(_read_dividends, history, reference, minor), Dividends()),
        files.table("holidays", read_holidays, dict[str, OwnCalendar]()),
        with_currencies(
            files.table("constituents", read_constituents, dict[str, pl.DataFrame]()),
            lambda share: reference.values(share).get("currency"),
        ),
        windows={},
        minor=minor,
    )
    if history.names or (job.history and not files.notes.any_unusable):
        with files.findings.collecting():
            windows = capital_windows(job, str(files.path), history, rules, files.findings)
            for addition in registry.additions().values():
                windows |= addition.windows(files, history, rules)
            tables.windows.update(windows)
    return tables


def _read_dividends(
    history: History, reference: Reference, minor: dict[str, str], table: Table, findings: Findings
) -> Dividends:
    prices = dict(zip(history.names, history.latest().tolist(), strict=True))
    units = dict.fromkeys(minor.keys() - history.scaled, 100.0)

    def currency_of(share: str) -> str | None:
        return minor[share] if share in units else reference.values(share).get("currency")

    return read_dividends(table, findings, prices, units, currency_of)


def narrowed(
    files: Files,
    whole: WholeMarket,
    observations: pl.DataFrame | None,
    calendars: Calendars,
    curves: set[str],
    late: Collection[str],
) -> Narrowed:
    """To these curves. Only they are checked further. `late` is as in `Held`."""
    (rules, tables, market, *_), job, findings = whole, files.job, files.findings
    history, reference = tables.history, tables.reference
    known, is_read = market.factors, pl.col("curve").is_in(curves)
    is_tested = observations is not None or known["modellable"].count() > 0
    if is_tested and observations is None and not rules.blocks:
        known = with_untested_failing(known, is_read, reference.file, findings)
    _check_reference(files, tables, known.filter(is_read), rules)
    proxies = choose_proxies(known.filter(is_read), known, reference, findings)
    is_proxy = pl.col("factor").is_in(pl.Series([*proxies.values()], dtype=pl.String).implode())
    factors, eligibility = with_eligibility(
        known.filter(is_read | is_proxy), observations, market, job, rules
    )
    if stress := tables.windows.get("stress"):
        late = [*late, *history.starting_after(stress.rows_read.start)]
    lending = {} if rules.blocks or job.scenarios else proxies
    lending = with_known_basis(lending, factors, history, rules)
    factors = with_stand_ins(factors, lending, late).filter(is_read)
    _check_idiosyncratic(files, factors, reference)
    windows = tables.windows | _further_windows(files, tables, factors, rules)
    return Narrowed(
        market.with_factors(factors).with_calendars(calendars),
        Calibration(factors, proxies, windows, history, market),
        eligibility if is_tested else None,
    )


def _check_reference(files: Files, tables: MarketTables, read: pl.DataFrame, rules: Rules) -> None:
    findings, reference = files.findings, tables.reference
    findings.errors += horizon_problems(read, reference, rules)
    findings.errors += block_problems(read, reference) if rules.blocks else []
    findings.errors += strike_faults(read, tables.history)
    note_unconfirmed(read, reference, findings)
    note_buckets(read, reference, rules, findings)
    members = [name for some in tables.constituents.values() for name in some["constituent"]]
    known = [*tables.history.names, *members, *prescribed_curves(tables.history.curves)]
    unmatched = unmatched_rows(reference, known)
    check_unmatched(reference, unmatched, {*read["curve"]}, findings)
    confirmed = files.confirmed("factors")
    if {*files.job.measures} - {*WITHOUT_MARKS}:
        findings.unsettled += lost_marks(reference, unmatched, read, confirmed)
    if not rules.blocks:
        indices = [tables.constituents[name] for name in {*read["curve"]} & {*tables.constituents}]
        names = [*read["factor"], *sorted(name for rows in indices for name in rows["constituent"])]
        findings.unsettled += contrary_grades(names, reference, rules.sa, confirmed)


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
