"""The standardised charge: the four categories, added up (A.1-5, MAR40.2)."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from riskgrid.approaches.building_blocks.formulas import options, rates
from riskgrid.approaches.building_blocks.formulas.charges import Charges
from riskgrid.approaches.building_blocks.formulas.commodities import commodity_risk
from riskgrid.approaches.building_blocks.formulas.equity import equity_risk
from riskgrid.approaches.building_blocks.formulas.fx import fx_risk
from riskgrid.rules.blocks import CATEGORIES, BlockChoices, BlockRules
from riskgrid.rules.legs import KIND

PARTS = ("specific", "general", "gamma", "vega", "scenario_matrix", "purchased_options")


def building_blocks(
    legs: pl.DataFrame, rules: BlockRules, choices: BlockChoices, currency: str
) -> list[Charges]:
    """All but the scenario matrices, whose legs bear specific risk alone here (A.5.2)."""
    charges = []
    if choices.options == "simplified":
        purchased, legs = options.purchased_options(legs, rules, choices)
        charges.append(purchased)
    general = legs.filter(~pl.col("specific_only"))
    return [
        *charges,
        rates.specific_risk(legs, rules),
        rates.general_risk(general, rules, choices),
        equity_risk(legs.filter(KIND == "equity"), rules.equity, choices),
        fx_risk(general, rules.fx, currency),
        commodity_risk(general, rules.commodity, choices),
        options.gamma_and_vega(general),
    ]


def added_up(amounts: Mapping[tuple[str, str], float], rules: BlockRules) -> dict[str, Any]:
    """A category's parts are before its scaling, and its total after."""
    figures: dict[str, Any] = {}
    for category in CATEGORIES:
        parts = {part: amounts.get((category, part), 0.0) for part in PARTS}
        scaling = rules.scaling[category]  # type: ignore[index]
        figures[category] = parts | {"scaling": scaling, "total": scaling * sum(parts.values())}
    return {"total": sum(own["total"] for own in figures.values())} | figures
