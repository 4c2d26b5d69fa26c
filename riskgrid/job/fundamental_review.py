"""A run under the rules of 2019 or 2013: the internal model, the standardised approach, and the
total."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from riskgrid.approaches import standing
from riskgrid.approaches.averages import averaged_days
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import capital, credit_basis
from riskgrid.approaches.internal_model import run as internal_model
from riskgrid.approaches.internal_model.result import ModelResult
from riskgrid.approaches.official_days import Earlier, FromVectors
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.restatement import Restatement
from riskgrid.approaches.standardised import run as standardised
from riskgrid.approaches.standardised.run import Totals, Working
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Request
from riskgrid.engine.revaluation import Engine
from riskgrid.job.stress_starts import searched_windows
from riskgrid.store.official import SEARCHED_WINDOWS
from riskgrid.wording import listed

NOT_MOVED = "the model lacks basis or repo curves, which MAR31.3 has it include"


def request(inputs: Inputs, engine: Engine) -> Request:
    sets = internal_model.scenarios(inputs, engine)
    bars_desks = inputs.standardised.funds and inputs.rules.sa.funds.bars_desk  # the rows say which
    is_shifted = "sa" in inputs.job.measures or not inputs.coverage.in_job("drc") or bars_desks
    shifts = [standardised.calculator(inputs)] if is_shifted else credit_basis.calculators(inputs)
    return Request(inputs.labelling).adding(*shifts, scenarios=sets)


def aggregate(
    inputs: Inputs,
    revalued: Future[Revalued] | Revalued,
    earlier: Earlier,
    before: Inputs | None,
    engine: Engine,
) -> tuple[Future[Outcome], Future[Working] | None]:
    """With the standardised approach's working."""
    if inputs.standardised.funds:
        holders = standardised.desks_with_funds(inputs, revalued, engine.grid)
        coverage = replace(inputs.coverage, with_funds=holders)
        inputs = engine.grid.share(replace(inputs, coverage=coverage))
    grid, coverage, regime = engine.grid, inputs.coverage, inputs.standardised.regime
    rows = (
        standardised.sensitivities(inputs, revalued, grid) if "sa" in inputs.job.measures else None
    )
    working = rows and standardised.working(inputs, rows, engine.workspace.exchange, grid)
    desks = internal_model.desk_standings(inputs, earlier, before, engine)
    desks, risk = internal_model.start_market_risk(inputs, revalued, desks, engine)
    others = []
    if rows:
        wanted = {
            own for sums in _sums(inputs, desks.standings).values() for some in sums for own in some
        }
        wanted |= {*standardised.reported_portfolios(inputs.offsetting, coverage).values()}
        wanted -= {frozenset(), *standardised.in_working(inputs.offsetting, coverage)}
        others = standardised.portfolio_totals(wanted, rows, regime, grid)
    model = internal_model.finish(inputs, revalued, desks, risk, earlier, engine)
    inside = [desk for desk, stands in desks.standings.items() if not stands.outside]
    has_model = rows and not coverage.in_job("imcc")
    unmoved = (
        standardised.readers_without_history(inputs, revalued, inside, grid) if has_model else []
    )
    restatement = _restatement(inputs, desks.standings, earlier)
    restated = earlier.from_vectors(restatement.wanted_from_vectors(), grid)
    return grid.submit(
        _outcome, inputs, model, earlier, restated, working, others, unmoved
    ), working


def _restatement(
    inputs: Inputs, standings: Mapping[str, standing.Standing], earlier: Earlier
) -> Restatement:
    return Restatement(inputs, [desk for desk in standings if not standings[desk].outside], earlier)


def _sums(inputs: Inputs, standings: Mapping[str, standing.Standing]) -> dict[str, capital.Sums]:
    """Of the portfolios that can have capital."""
    coverage, portfolios = inputs.coverage, inputs.offsetting.portfolios
    inside = capital.inside_of(portfolios, standings)
    return {
        owner: capital.portfolios(
            capital.Split(desks, inside[owner], [d for d in desks if standings[d].zone == "amber"]),
            coverage,
        )
        for owner, desks in portfolios.items()
        if not (
            coverage.in_job("capital")
            or coverage.reason("sa", desks)
            or coverage.unknown_default_risk & {*desks}
        )
    }


def _outcome(
    inputs: Inputs,
    model: ModelResult,
    earlier: Earlier,
    from_vectors: FromVectors,
    working: Working | None,
    others: Sequence[Totals],
    unmoved: Sequence[pl.DataFrame],
) -> Outcome:
    arrays, charges = list(model.arrays), {}
    if working:
        known = standardised.every_total(working.totals, others, inputs.offsetting, inputs.coverage)
        arrays.append(standardised.figures(known, inputs.offsetting, inputs.coverage))
        amounts = {own: row["total"] for own, row in known.items()}
        charges = {
            o: capital.standardised(sums, amounts)
            for o, sums in _sums(inputs, model.standings).items()
        }
    official = capital.official_figures(inputs, model)
    if windows := searched_windows(inputs, model):
        official[BANK][SEARCHED_WINDOWS] = windows
    restated = _restatement(inputs, model.standings, earlier).restated(official, from_vectors)
    past = averaged_days(restated.days, earlier.days, inputs.model.past)
    figures = capital.totals(inputs, model, official, past, restated, charges)
    capital.disclose(official, figures, inputs.offsetting)
    warnings = [warning for part in arrays for warning in part.attrs.get("warnings", [])]
    if inputs.rules.allows_model:
        warnings += capital.failed_tests(figures[BANK], inputs.rules.total)
    warnings += model.omissions
    warnings += standing.warnings(inputs.backtesting, model.standings)
    eligibility = (
        {} if inputs.model.eligibility is None else {"eligibility": inputs.model.eligibility}
    )
    tables = model.tables | eligibility | restated.tables
    outcome = Outcome(figures, official, arrays, tables, warnings, model.large_tables, from_vectors)
    if inputs.coverage.with_funds and (gap := inputs.rules.gaps.get("funds")):
        outcome.mark_incomplete({gap: sorted(inputs.coverage.with_funds)}, inputs.owners)
    if unmoved and len(readers := pl.concat(unmoved)):
        outcome.mark_incomplete({NOT_MOVED: sorted({*readers["desk"]})}, inputs.owners)
        outcome.warnings.append(
            f"{NOT_MOVED}; give their history, or in_model = no among the factors if the supervisor"
            f" accepts the omission: {listed(sorted({*readers['group']}))}"
        )
    outcome.mark_incomplete(model.omissions, inputs.owners)
    return outcome
