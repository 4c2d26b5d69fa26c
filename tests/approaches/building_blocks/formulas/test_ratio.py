import pytest

from riskgrid.approaches.building_blocks.formulas.ratio import OwnFunds, capital_ratio
from riskgrid.rules import load_rules


@pytest.mark.parametrize(
    ("funds", "used", "capital", "meets"),
    [
        (OwnFunds(550, 100, 600, False), 125, 775, False),  # 50 of tier 1 is left, and supports 125
        (OwnFunds(700, 400, 600, False), 150, 1250, True),  # 100 of tier 2 stands in for tier 3
        (OwnFunds(400, 900, 600, True), 0, 800, False),
    ],
)
def test_tier_3_within_its_limits(funds, used, capital, meets):
    found = capital_ratio(funds, 7500, 350, load_rules("basel-1996").blocks)
    assert (found["tier3_used"], found["eligible_capital"], found["meets_minimum"]) == (
        used,
        capital,
        meets,
    )
