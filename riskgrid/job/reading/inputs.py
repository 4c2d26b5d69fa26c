"""The last steps of reading: the approaches' own tables, and all that has been found."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches import registry
from riskgrid.approaches.building_blocks.tables import LegInputs, SomeTerms, read_legs
from riskgrid.approaches.coverage import Coverage
from riskgrid.approaches.desks import is_group
from riskgrid.approaches.inputs import Checked, Inputs, Record, Scenarios
from riskgrid.approaches.internal_model.own_scenarios import CUBES, read_scenarios
from riskgrid.approaches.internal_model.tables import (
    ModelInputs,
    Obligors,
    load_model,
    with_obligors,
)
from riskgrid.approaches.internal_model.vectors import Vectors
from riskgrid.approaches.labelled_entities import note_labelled_entities
from riskgrid.approaches.standardised.rows import StandardisedInputs
from riskgrid.approaches.windows import late_search
from riskgrid.book.desk_names import alike_desks
from riskgrid.book.live import LiveBook
from riskgrid.book.refusals import Refused
from riskgrid.errors import Failure, Findings, OfTrades, Problem
from riskgrid.job.limits import read_limits
from riskgrid.job.reading.market import WholeMarket
from riskgrid.job.reading.sensitivities import (
    Issuers,
    ReadCrif,
    currencies_of,
    curves_without_history,
    weights_of_funds,
)
from riskgrid.job.reading.vectors import ParsedVectors, joined_vectors
from riskgrid.market.history.gaps import Repairs
from riskgrid.market.market import Market
from riskgrid.market.scenarios.calibration import Calibration
from riskgrid.market.scenarios.checks import Band, tell_bands
from riskgrid.market.scenarios.historical import REDUCED_CURRENT
from riskgrid.rules.model import Rules
from riskgrid.rules.weights import Regime, unclaimed_zero_weights
from riskgrid.settings.files import Files, Notes
from riskgrid.settings.job import Job
from riskgrid.store.exchange import Handle

SHORT_WINDOW = "short window"  # as the setting confirmed names it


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


class Holdings(NamedTuple):
    """The book, and the part of the market that it reads."""

    book: LiveBook
    market: Market
    calibration: Calibration
    eligibility: pl.DataFrame | None
    unknown_default_risk: frozenset[str]
    notes: Notes  # of all that has been read so far


class Further(NamedTuple):
    cubes: Mapping[str, xr.DataArray]  # the bank's own
    vectors: Mapping[str, Mapping[str, np.ndarray]]  # as in `Scenarios`
    vector_trades: Handle[pl.DataFrame]
    dates: Mapping[str, np.ndarray]  # of each cube
    standardised: StandardisedInputs
    crif_desks: frozenset[str]
    indices: dict[str, list[str]]  # index -> why it must be looked through, if it must
    rates: dict[str, float]
    legs: LegInputs
    model: ModelInputs
    additions: dict[str, Handle[Any]]
    limits: list[dict[str, Any]]
    notes: Notes


def further_tables(
    files: Files,
    whole: WholeMarket,
    holdings: Holdings,
    named: Issuers,
    crif: ReadCrif,
    parsed: ParsedVectors | None,
    terms: Sequence[SomeTerms],
    held: Held,
) -> Further:
    files, job, (rules, tables, *_), book = files.fresh(), files.job, whole, holdings.book
    findings, exchange, issuers = files.findings, files.exchange, named.rows
    cubes, vectors = _own_scenarios(files, holdings.calibration, book, parsed, rules)
    files.notes.add(Notes(named.findings), crif.notes)
    legs, trade_terms = read_legs(files, rules, book, terms, tables.reference, tables.constituents)
    additions = {}
    for name, addition in registry.additions().items():
        parts = [own.additions[name] for own in terms if name in own.additions]
        checked = Checked(rules, book, trade_terms, whole.market, parts)
        additions[name] = exchange.put(addition.read(files, checked))

    with_vectors = {desk for some in vectors.pnl.values() for desk in some}
    desks = sorted({*legs.desks, *book.desks, *crif.desks, *with_vectors})
    model = load_model(files, desks, held.scopes, rules)
    note_labelled_entities(files, model.desks, book)
    named_in, confirmed = book.file or str(files.path), files.confirmed(*job.tables())
    all_desks = [*desks, *(model.listed or ())]
    findings.unsettled += alike_desks(named_in, all_desks, confirmed, files.accepted_desks)
    groups = filter(is_group, model.offsetting.owners)
    read = partial(read_limits, owners=[*desks, *groups], measures=job.limited_figures())
    limits = files.amounts("limits", read, list[dict]())
    regime = Regime(rules.sa, job.standardised, job.currency, job.as_of)
    sovereigns = issuers.filter("in_drc", obligor_kind="Sovereign")["obligor", "obligor_rating"]
    if message := unclaimed_zero_weights(sovereigns.rows(), regime):
        findings.warnings.append(Problem(tables.reference.file, message, column="rating"))
    return Further(
        exchange.put_each(cubes),
        {cube: exchange.put_each(own) for cube, own in vectors.pnl.items()},
        exchange.put(vectors.trades),
        vectors.dates,
        StandardisedInputs(
            regime,
            issuers,
            tables.constituents,
            crif.rows,
            frozenset(with_vectors),
            currencies_of(whole, issuers),
            named.funds,
            weights_of_funds(files, whole, issuers, regime),
            curves_without_history(whole, holdings.market),
        ),
        crif.desks,
        named.indices,
        dict(named.terms.rates),
        legs,
        model,
        additions,
        limits,
        files.notes,
    )


def checked_inputs(
    files: Files,
    whole: WholeMarket,
    holdings: Holdings,
    bands: Sequence[Band | None],
    further: Further,
    obligors: tuple[Obligors | None, Notes],
    held: Held,
) -> Inputs:
    files, job, rules, calibration = files.fresh(), files.job, whole.rules, holdings.calibration
    notes, findings = files.notes, files.findings
    notes.add(Notes(hashes={"job": files.job_file}), holdings.notes)
    repairs = tell_bands(
        calibration, [own for own in bands if own], files.confirmed("history"), findings
    )
    notes.add(further.notes, obligors[1])
    model = replace(further.model, eligibility=holdings.eligibility)
    if obligors[0]:
        is_fund = pl.col("group").is_in(list(further.standardised.funds))  # not in the model
        issuers = further.standardised.issuers.filter(~is_fund)
        model = with_obligors(files, model, obligors[0], issuers, calibration.history, rules.drc)
    _pass_over_what_is_left_out(files)
    findings.accept(files.is_accepted)
    findings.raise_errors()
    findings.hold(held.omissions)
    _note_failures(files)

    scenarios = Scenarios(
        calibration, further.cubes, further.vectors, further.vector_trades, further.dates
    )
    coverage = Coverage(
        asked={*job.measures, *["imcc"] * bool(job.simulation())},
        lacking=_lacking(job, scenarios, model),
        priced=holdings.book.desks,
        with_vectors=frozenset(further.standardised.with_vectors),
        with_crif=further.crif_desks,
        with_positions=frozenset(further.legs.desks),
        unknown_default_risk=holdings.unknown_default_risk,
    )
    warnings = findings.told()
    report = _report(job, holdings, repairs, whole.tables.minor, further.indices, warnings)
    failed = [_as_json(own) for own in files.left_out]
    record = Record(
        replace(notes, findings=Findings()), report, warnings, findings.sorted_omissions(), failed
    )
    return Inputs(
        job,
        rules,
        holdings.book,
        holdings.market,
        further.rates,
        scenarios,
        coverage,
        model,
        further.standardised,
        further.legs,
        further.additions,
        further.limits,
        record,
    )


def _pass_over_what_is_left_out(files: Files) -> None:
    left_out = [failure.trade_id for failure in files.left_out if failure.as_of == files.job.as_of]

    def is_left_out(problem: Problem) -> bool:
        return isinstance(problem, Refused) and problem.trades["trade_id"].is_in(left_out).all()

    if left_out:
        files.findings.unsettled = list(filterfalse(is_left_out, files.findings.unsettled))


def _note_failures(files: Files) -> None:
    cause = "trades that cannot be priced are left out"
    for own in files.left_out:
        first = replace(own.problem, message=cause)
        files.findings.omit(OfTrades.of(first, cause, [own.trade_id]), cause, [own.desk])


def _as_json(failure: Failure) -> dict[str, Any]:
    problem, fields = failure.problem, failure._asdict() | {"as_of": str(failure.as_of)}
    del fields["problem"]
    return fields | {"file": problem.file, "row": problem.row, "message": problem.message}


def _lacking(job: Job, scenarios: Scenarios, model: ModelInputs) -> dict[str, str]:
    reasons = {
        "var": not scenarios.has_one_day
        and "the job's own scenarios or vectors have no one_day set",
        "ses": model.eligibility is None
        and "the job has no observations to say which factors are modellable. The easiest"
        " way is a column modellable, yes or no, in its table of factors",
        "drc": model.obligors is None
        and "the job has no table of obligors. The easiest way is riskgrid init"
        " DIR --trades FILE, which drafts one",
        "monte_carlo": not job.simulation() and "the job has no monte_carlo settings",
    }
    return {measure: why for measure, why in reasons.items() if why}


def _report(
    job: Job,
    holdings: Holdings,
    repairs: Repairs,
    minor: dict[str, str],
    indices: dict[str, list[str]],
    warnings: list[Problem],
) -> dict[str, Any]:
    book, dates = holdings.book, holdings.calibration.history.dates
    return {
        "as_of": job.as_of.isoformat(),
        "currency": job.currency,
        "trades": {
            "total": book.size,
            "matured": book.matured,
            "by_type": book.counts,
            "labels": book.labels,
        },
        "data_quality": {
            "history_start": str(dates[0]),
            "history_rows": len(dates),
            "factors_read": len(holdings.market.factors),
            "filled_cells": sum(repairs.filled.values()),
            "filled_by_factor": repairs.filled,
            "proxies": repairs.borrowed,
            "minor_currencies": minor,
        },
        "indices": {
            index: {"may_stay_whole": not why, "reasons": why} for index, why in indices.items()
        },
        "warnings": [str(warning) for warning in warnings],
    }


def _own_scenarios(
    files: Files,
    calibration: Calibration,
    book: LiveBook,
    parsed: ParsedVectors | None,
    rules: Rules,
) -> tuple[dict[str, xr.DataArray], Vectors]:
    """The bank's own shocks; and its own P&L, with the dates of every cube of the run."""
    cubes = files.table(
        "scenarios",
        lambda table, found: read_scenarios(table, calibration.factors, found),
        dict[str, xr.DataArray](),
    )
    dates = {
        name: calibration.scenario_dates(name)
        for name, own in calibration.windows.items()
        if name in (*CUBES.values(), REDUCED_CURRENT) or own.ses_class
    }
    dates |= {name: cube["scenario"].to_numpy().astype("M8[D]") for name, cube in cubes.items()}
    vectors = joined_vectors(files, parsed, rules.es.horizons, dates, book)
    vectors = vectors._replace(dates=dates or vectors.dates)
    if 0 < (count := len(vectors.dates.get("current", ()))) < rules.es.window:
        message = f"its window has {count} scenarios, where a year has {rules.es.window}"
        if SHORT_WINDOW in files.confirmed("scenarios", "pnl"):
            files.findings.warnings.append(Problem(str(files.path), message))
        else:
            cause = "the current window has less than a year of scenarios"
            files.findings.omit(Problem(str(files.path), message), cause)
    stressed = vectors.dates.get("stress", np.empty(0, "M8[D]"))
    is_own_search = "stress" not in calibration.windows and len(stressed) > count
    if is_own_search and (late := late_search(stressed[0], rules)):
        files.findings.omit(Problem(str(files.path), late), late)
    return cubes, vectors
