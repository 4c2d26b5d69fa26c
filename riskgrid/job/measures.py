"""From checked inputs to figures: ask each approach what it needs, revalue, and aggregate."""

from collections.abc import Sequence

from riskgrid.approaches import registry
from riskgrid.approaches.building_blocks import run as blocks
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.official_days import Earlier
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.standardised.run import Working
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Request
from riskgrid.engine.revaluation import Engine
from riskgrid.job import fundamental_review
from riskgrid.job.load import previous_warnings


def revalue(inputs: Inputs, engine: Engine) -> Future[Revalued]:
    """One pass over the book for all the measures, but for Monte Carlo."""
    request = Request(inputs.labelling)
    if inputs.job.trades:
        with engine.grid.clock.stage("scenarios"):
            request = (blocks if inputs.rules.blocks else fundamental_review).request(
                inputs, engine
            )
            for addition in registry.additions().values():
                request = addition.requested(request, inputs, engine)
    return engine.revalue(inputs.book, request, inputs.market_fingerprint())


def aggregate(
    inputs: Inputs,
    revalued: Future[Revalued] | Revalued,
    earlier: Earlier,
    before: Inputs | None,
    engine: Engine,
) -> tuple[Future[Outcome], Future[Working] | None]:
    """With the standardised approach's working, if the rules have any. `before` is yesterday's
    book."""
    by_desks = registry.by_desks()
    parts = [own.aggregate_desks(inputs, revalued, engine) for own in by_desks.values()]
    if inputs.rules.blocks:
        outcome, working = blocks.aggregate(inputs, revalued, earlier, engine), None
    else:
        outcome, working = fundamental_review.aggregate(inputs, revalued, earlier, before, engine)
    warnings = previous_warnings(inputs, before) if before else []
    given = outcome, inputs, revalued, warnings, tuple(by_desks), *parts
    return engine.grid.submit(_completed, *given), working


def _completed(
    outcome: Outcome,
    inputs: Inputs,
    revalued: Revalued,
    warnings: list[str],
    names: Sequence[str],
    *parts: Sequence[object],
) -> Outcome:
    """`parts` are those of the additions with these `names`."""
    parts_of = dict(zip(names, parts, strict=True))
    offsetting = inputs.offsetting
    outcome = outcome.without(offsetting.portfolios.keys() - offsetting.owners.keys())
    outcome.warnings += warnings
    for owner, keys in offsetting.described(inputs.model.desks).items():
        outcome.figures[owner] |= keys
    for name, addition in registry.additions().items():
        addition.add_to(outcome, inputs, revalued, parts_of.get(name, ()))
    blocks.add_capital_ratio(outcome, inputs)
    if "capital" in (disclosed := outcome.official[BANK].get("disclosed", {})):
        bank = outcome.figures[BANK]  # with what the additions have added
        disclosed |= {key: bank[key] for key in ("capital", "adjusted_capital") if key in bank}
    outcome.mark_incomplete(inputs.record.omissions, inputs.owners)
    return outcome
