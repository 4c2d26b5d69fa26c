"""A run under the rules of 2019 or 2013: the internal model, the standardised approach, and the
total."""

from collections.abc import Mapping, Sequence

from riskgrid.approaches import standing
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import capital
from riskgrid.approaches.internal_model import run as internal_model
from riskgrid.approaches.internal_model.result import ModelResult
from riskgrid.approaches.official_days import Earlier
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.standardised import run as standardised
from riskgrid.approaches.standardised.run import Totals, Working
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Request
from riskgrid.engine.revaluation import Engine

NOT_FOR_FUNDS = "a desk that holds a fund which is not looked through may not be in the model"


def request(inputs: Inputs, engine: Engine) -> Request:
    sets = internal_model.scenarios(inputs, engine)
    is_shifted = "sa" in inputs.job.measures or not inputs.coverage.in_job("drc")
    shifts = [standardised.calculator(inputs)] if is_shifted else []
    return Request(inputs.labelling).adding(*shifts, scenarios=sets)


def aggregate(
    inputs: Inputs,
    revalued: Future[Revalued] | Revalued,
    earlier: Earlier,
    before: Inputs | None,
    engine: Engine,
) -> tuple[Future[Outcome], Future[Working] | None]:
    """With the standardised approach's working."""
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
        wanted |= {*standardised.of_groups(inputs.owners, coverage).values()}
        wanted -= {frozenset(), *_in_working(inputs)}
        others = standardised.portfolio_totals(wanted, rows, regime, grid)
    model = internal_model.finish(inputs, revalued, desks, risk, earlier, engine)
    funds = standardised.desks_with_funds(inputs, rows, grid) if rows else []
    return grid.submit(_outcome, inputs, model, earlier, working, others, funds), working


def _sums(inputs: Inputs, standings: Mapping[str, standing.Standing]) -> dict[str, capital.Sums]:
    """Of the owners that can have capital."""
    coverage, inside = inputs.coverage, capital.inside_of(inputs.owners, standings)
    return {
        owner: capital.portfolios(
            capital.Split(desks, inside[owner], [d for d in desks if standings[d].zone == "amber"]),
            coverage,
        )
        for owner, desks in inputs.owners.items()
        if not (
            coverage.in_job("capital")
            or coverage.reason("sa", desks)
            or coverage.unknown_default_risk & {*desks}
        )
    }


def _in_working(inputs: Inputs) -> dict[standardised.Portfolio, str | None]:
    """The portfolios that the working has a row for, each with its desk."""
    desks, coverage = inputs.model.desks, inputs.coverage
    found: dict[standardised.Portfolio, str | None] = {
        standardised.whole_of([d], coverage): d for d in desks
    }
    return found | {standardised.whole_of(desks, coverage): None}


def _outcome(
    inputs: Inputs,
    model: ModelResult,
    earlier: Earlier,
    working: Working | None,
    others: Sequence[Totals],
    with_funds: Sequence[list[str]],
) -> Outcome:
    arrays, charges = list(model.arrays), {}
    if working:
        totals = working.totals
        by_desk = {row["desk"]: row for row in totals.to_dicts()}
        known = {own: row for some in others for own, row in some.items()}
        known |= {own: by_desk[desk] for own, desk in _in_working(inputs).items()}
        arrays.append(standardised.figures(totals, known, inputs.owners, inputs.coverage))
        amounts = {own: row["total"] for own, row in known.items()}
        charges = {
            o: capital.standardised(sums, amounts)
            for o, sums in _sums(inputs, model.standings).items()
        }
    figures, official = capital.totals(inputs, model, earlier.days, charges)
    warnings = [warning for part in arrays for warning in part.attrs.get("warnings", [])]
    if inputs.rules.allows_model:
        warnings += capital.failed_tests(figures[BANK], inputs.rules.total)
    warnings += standing.warnings(inputs.backtesting, model.standings)
    eligibility = (
        {} if inputs.model.eligibility is None else {"eligibility": inputs.model.eligibility}
    )
    outcome = Outcome(
        figures, official, arrays, model.tables | eligibility, warnings, model.large_tables
    )
    outcome.mark_incomplete(_of_funds(inputs, model, with_funds), inputs.owners)
    return outcome


def _of_funds(
    inputs: Inputs, model: ModelResult, with_funds: Sequence[list[str]]
) -> dict[str, list[str]]:
    """Why funds that are not looked through leave some desks' capital incomplete."""
    desks = [desk for some in with_funds for desk in some]
    causes = {inputs.rules.gaps.get("funds", ""): desks}
    if model.shortfall and inputs.rules.sa.equity.standalone_bucket:
        causes[NOT_FOR_FUNDS] = [desk for desk in desks if not model.standings[desk].outside]
    return {cause: own for cause, own in causes.items() if cause and own}
