"""The model's figures for other sets of a stored run's desks than those that it had."""

from collections import ChainMap
from collections.abc import Collection, Mapping

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model.market_risk import market_risk, possible
from riskgrid.approaches.internal_model.result import by_class_keys, by_owner
from riskgrid.approaches.internal_model.run import default_risk
from riskgrid.approaches.owners import Owners
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.explain.reopened import Reopened


def model_figures(
    run: Reopened,
    inputs: Inputs,
    revalued: Future[Revalued] | Revalued,
    by_group: Mapping[str, Owners],
    wholes: Collection[str],
) -> dict[str, dict[str, float]]:
    """Return, for each set of desks, those of IMCC, ES by class, SES and DRC that the run can give.
    The sets are listed under the offsetting group whose stress windows they take. Each of `wholes`
    stands for all the model desks of a group."""
    sets = dict(ChainMap(*by_group.values()))
    with run.engine() as engine:
        started = market_risk(inputs, revalued, by_group, engine.grid, wholes)
        _, charges = default_risk(inputs, revalued, possible("drc", sets, inputs.coverage), engine)
        risk, defaults = engine.grid.result(started), engine.grid.result(charges) if charges else {}
    amounts = {"ses": risk.ses, "drc": {name: charge.amount for name, charge in defaults.items()}}
    figures: dict[str, dict[str, float]] = {name: {} for name in sets}
    if risk.shortfall is not None:
        amounts["imcc"] = by_owner(risk.shortfall["imcc"])
        figures |= by_class_keys(risk.shortfall["imcc_by_class"])
    for measure, by_set in amounts.items():
        for name, amount in by_set.items():
            figures[name][measure] = amount
    return figures
