"""Where an offsetting group's figures are known not to be calibrated to its worst year."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.internal_model.formulas.imcc import lacks_reduced_risk
from riskgrid.approaches.internal_model.market_risk import MarketRisk
from riskgrid.approaches.offsetting import Offsetting
from riskgrid.approaches.owners import Owners
from riskgrid.settings.sections import StressScenarios

MILD_WINDOW = (
    "the stress window is milder than the current year, which stands in for it; only a new search"
    " can find the worst year (MAR33.7)"
)
MILD_SES_WINDOW = (
    "the SES stress window for {} is milder than the current year, which stands in for it; only a"
    " new search can find the worst year (MAR33.16)"
)
UNSTRESSED = (
    "the reduced set has no {} risk, so that class is not calibrated to stress (MAR33.5(2))"
)


def stress_omissions(
    risk: MarketRisk, owners: Owners, offsetting: Offsetting, given: StressScenarios
) -> dict[str, list[str]]:
    """Return each cause with the desks concerned. `owners` have their desks in the model."""
    omissions = defaultdict[str, list[str]](list)
    for name, owner in offsetting.groups.items():
        causes: list[str] = []
        if owners[owner] and risk.shortfall is not None:
            causes += _of_shortfall(risk.shortfall, owner)
        if risk.stress_losses is not None:
            causes += _of_stress_losses(risk.stress_losses.filter(owner=owner), given, name)
        for cause in causes:
            omissions[cause] += owners[owner]
    return dict(omissions)


def _of_shortfall(figures: xr.Dataset, owner: str) -> Iterator[str]:
    figures = figures[["es", "imcc_floor"]].sel(owner=owner)
    if figures["imcc_floor"] > 0:
        yield MILD_WINDOW
    classes = figures["risk_class"].to_numpy()[lacks_reduced_risk(figures["es"]).to_numpy()]
    yield from map(UNSTRESSED.format, np.setdiff1d(classes, ["all"]))


def _of_stress_losses(losses: pl.DataFrame, given: StressScenarios, group: str) -> Iterator[str]:
    for risk_class, start in sorted(losses["risk_class", "window_start"].unique().rows()):
        if given.start_for(group, risk_class) not in (None, start):
            yield MILD_SES_WINDOW.format(risk_class)
