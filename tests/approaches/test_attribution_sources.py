"""Attribution passes only on hypothetical P&L that the risk model did not price itself."""

import numpy as np
import polars as pl
import pytest

from riskgrid.approaches import standing
from riskgrid.approaches.desks import Desk
from riskgrid.rules import load_rules
from riskgrid.settings.sections import Model
from tests.sample import AS_OF, history

DATES = history()["date"][-250:]
PNL = np.random.default_rng(1).uniform(-1, 1, len(DATES))


def standing_of(stood, hypothetical, theoretical=PNL, rules="basel-2019"):
    """Return a desk's standing and the warnings, where the engine has priced all its days."""
    columns = {"date": DATES, "desk": "Desk", "var_99": 2.0, "var_975": 1.5, "actual": PNL}
    table = pl.DataFrame(columns | {"hypothetical": hypothetical}).with_columns(
        pl.col("hypothetical").cast(pl.Float64),
        **standing.NO_CLAIM,
        risk_theoretical=pl.lit(None, pl.Float64),
        static=False,
    )
    days = [
        {"date": str(date), "owners": {"desks/Desk": {"hypothetical": x, "risk_theoretical": y}}}
        for date, x, y in zip(DATES, PNL, theoretical, strict=True)
    ]
    desks = {"Desk": Desk(zone=stood)}
    setup = standing.Backtesting(
        AS_OF, Model(), load_rules(rules).backtest, DATES.to_numpy(), desks, True, desks, table
    )
    samples = standing.samples(setup, days[:-1], days[-1]["owners"], ["desks/Desk"])
    standings = standing.of_desks(setup, days[:-1], samples)
    return standings["Desk"], list(standing.warnings(setup, standings))


@pytest.mark.parametrize("stood", ["green", "amber", "red"])
def test_the_engines_own_pnl_improves_no_zone_and_is_incomplete(stood):
    desk, _ = standing_of(stood, None)
    assert (desk.zone, desk.tests["engine_days"], desk.tests["eligible"]) == (stood, 250, False)
    assert any("from this engine on 250 days" in caveat for caveat in desk.caveats)


def test_a_desk_can_fail_on_it():
    assert standing_of("green", None, -PNL)[0].zone == "red"


def test_the_front_offices_pnl_passes():
    desk, warnings = standing_of("red", 1.001 * PNL)
    assert (desk.zone, desk.tests["eligible"], desk.caveats, warnings) == ("green", True, [], [])


def test_a_copy_of_the_models_pnl_gets_a_warning():
    _, (warning,) = standing_of("green", PNL)
    assert "the same on every day for Desk" in warning


def test_nothing_is_owed_where_attribution_does_not_bind():
    assert standing_of("green", None, rules="japan-fsa")[0].caveats == []
