"""From the market's tables to the factors that a book reads, with their history."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import polars as pl
import xarray as xr

from riskgrid.inputs.calendars import read_holidays, resolve_calendars
from riskgrid.inputs.constituents import read_constituents
from riskgrid.inputs.doubts import wrong_units
from riskgrid.inputs.factor_faults import block_problems, check_unmatched, horizon_problems
from riskgrid.inputs.factors import Reference, describe_factors, for_building_blocks, read_reference
from riskgrid.inputs.files import Files
from riskgrid.inputs.fixings import read_fixings
from riskgrid.inputs.history import History
from riskgrid.inputs.job_faults import override_faults, pattern_faults
from riskgrid.inputs.model.observations import read_observations, with_eligibility
from riskgrid.inputs.proxies import choose_proxies
from riskgrid.inputs.quality import Repairs, complete_history
from riskgrid.inputs.trades import Book
from riskgrid.inputs.windows import choose_windows, held_windows
from riskgrid.market.fixings import Fixings
from riskgrid.market.market import Market
from riskgrid.rules.model import Rules
from riskgrid.scenarios.historical import Window


class MarketTables(NamedTuple):
    history: History
    reference: Reference
    fixings: Fixings
    holidays: dict[str, list[int]]
    constituents: dict[str, pl.DataFrame]
    observations: pl.DataFrame | None
    windows: dict[str, Window]


class Narrowed(NamedTuple):
    """As the fields of these names in `Inputs`."""

    market: Market
    history: xr.DataArray
    repairs: Repairs
    eligibility: pl.DataFrame | None


def read_market_tables(
    files: Files, history: History, rules: Rules, stress_starts: Mapping[str, str]
) -> MarketTables:
    job, no_reference = files.job, Reference(f"{files.path}, factors", {})
    tables = MarketTables(
        history,
        files.table("factors", read_reference, no_reference),
        files.table("fixings", partial(read_fixings, as_of=job.as_of), Fixings()),
        files.table("holidays", read_holidays, dict[str, list[int]]()),
        files.table("constituents", read_constituents, dict[str, pl.DataFrame]()),
        files.table("observations", read_observations, None),
        windows={},
    )
    if history.names or (job.history and not files.any_unusable):
        with files.findings.collecting():
            chosen = choose_windows(job, str(files.path), history, rules, files.findings)
            tables.windows.update(chosen | held_windows(stress_starts, history, rules))
    return tables


def whole_market(files: Files, tables: MarketTables, book: Book, rules: Rules) -> Market:
    """Every factor of the history, whether or not its reference data is complete."""
    job, history = files.job, tables.history
    calendars = resolve_calendars(book, tables.holidays, files.findings)
    factors = describe_factors(history.names, tables.reference, job.currency, rules)
    if rules.blocks:
        factors = for_building_blocks(factors, job.standardised.gold, rules)
    files.fault(pattern_faults(job, factors["factor"]))
    files.fault(override_faults(job, book, factors, rules))
    factors = factors.with_columns(level=history.latest())
    return Market(job.as_of, job.currency, factors, tables.fixings, calendars)


def narrowed(
    files: Files, tables: MarketTables, whole: Market, curves: set[str], rules: Rules
) -> Narrowed:
    """To these curves. Only they are checked further."""
    job, findings, history, reference = files.job, files.findings, tables.history, tables.reference
    known = whole.factors.drop("level")
    factors = known.filter(pl.col("curve").is_in(curves))
    findings.errors += horizon_problems(factors, reference, rules)
    findings.errors += block_problems(factors, reference) if rules.blocks else []
    listed = [name for some in tables.constituents.values() for name in some["constituent"]]
    check_unmatched(reference, [*history.names, *listed], curves, findings)

    is_tested = tables.observations is not None or known["modellable"].count() > 0
    factors, eligibility = with_eligibility(factors, tables.observations, whole, job, rules)
    is_in_ses = pl.col("stress_bucket").is_not_null() & ("ses" in job.measures)
    factors = factors.with_columns(is_stressed=pl.col("modellable") & pl.col("reduced") | is_in_ses)

    proxies = choose_proxies(factors, known, reference, findings)
    levels, repairs = complete_history(history, factors, proxies, tables.windows.values(), findings)
    findings.warnings += wrong_units(history, factors["factor"].to_list(), levels.to_numpy())
    factors = factors.with_columns(level=levels[:, -1].to_numpy())
    market = Market(job.as_of, job.currency, factors, tables.fixings, whole.calendars)
    return Narrowed(market, levels, repairs, eligibility if is_tested else None)
