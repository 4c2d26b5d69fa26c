import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from riskgrid.approaches.internal_model.default_simulation import worst_years
from riskgrid.approaches.internal_model.drc import default_model
from tests.sample import trade

BOND = {
    "underlying": "ACME",
    "start": "2020-01-31",
    "maturity": "2030-01-31",
    "rate": 0.04,
    "frequency": "1Y",
    "day_count": "30/360",
    "quantity": 1e6,
}
YEARS = 400_000


def simulated(count, correlation=0.0, years=range(YEARS), seed=1, **terms):
    usual = {
        "desk": "D",
        "region": "R",
        "sector": "S",
        "region_loading": 0.5,
        "sector_loading": 0.0,
        "pd": 0.01,
    }
    usual |= {
        "lgd": 1.0,
        "lgd_correlation": 0.0,
        "start_day": 0,
        "end_day": 365,
        "floor": 0.0,
        "fixed": 1.0,
        "notional": 0.0,
    }
    rows = pl.DataFrame({"obligor": [f"N{i:03}" for i in range(count)]} | usual | terms)
    return worst_years(default_model(rows, correlation, {"bank": ["D"]}, seed), years, len(years))[
        0
    ]


def beyond(defaults, count, pd, rho):
    """The exact chance of more defaults than this in a finite one-factor pool."""

    def given(z):
        chance = stats.norm.cdf((stats.norm.ppf(pd) - np.sqrt(rho) * z) / np.sqrt(1 - rho))
        return stats.binom.sf(defaults, count, chance) * stats.norm.pdf(z)

    return integrate.quad(given, -9, 9, points=[-4, -3, -2])[0]


def is_near(events, chance):
    return abs(events.mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / YEARS)


@pytest.mark.parametrize(
    ("terms", "rho"),
    [
        ({}, 0.25),
        ({"region_loading": 0.3, "sector_loading": 0.4}, 0.25),
        ({"region": [f"R{i}" for i in range(100)], "correlation": 0.6}, 0.15),
    ],
)
def test_a_pool_has_the_exact_one_factor_distribution(terms, rho):
    losses = simulated(100, **terms)
    assert all(is_near(losses > k, beyond(k, 100, 0.01, rho)) for k in (0, 1, 3, 8, 15, 20))
    exact = next(k for k in range(100) if beyond(k, 100, 0.01, rho) <= 0.001)
    assert abs(losses[YEARS // 1000 - 1] - exact) <= 1


@pytest.mark.parametrize("pd", [0.0003, 0.4, 0.9])
@pytest.mark.parametrize(("start", "end"), [(0, 1), (0, 92), (0, 365), (200, 365), (30, 45)])
def test_a_position_is_at_risk_from_its_start_to_its_end(pd, start, end):
    defaults = simulated(1, pd=pd, start_day=start, end_day=end) > 0
    assert is_near(defaults, (1 - pd) ** (start / 365) - (1 - pd) ** (end / 365))


@pytest.mark.parametrize("loading", [0.0, 0.999])
def test_the_seed_reaches_the_obligors_own_draws_and_the_factors(loading):
    counts = {
        (simulated(1, seed=seed, pd=0.3, region_loading=loading) > 0).sum() for seed in range(8)
    }
    assert 0.4 < np.std(list(counts)) / np.sqrt(YEARS * 0.3 * 0.7) < 2


def test_lgd_keeps_its_mean_and_rises_when_defaults_do():
    terms = {"fixed": 0.0, "notional": 1.0, "lgd": 0.6, "lgd_correlation": 0.3}
    assert simulated(1, pd=1.0, **terms).mean() == pytest.approx(0.6, abs=0.002)
    losses = simulated(1, **terms)
    assert losses[losses > 0].mean() > 0.75


def test_a_year_does_not_depend_on_the_task_that_simulates_it():
    halves = [simulated(20, years=span) for span in (range(4000), range(4000, 8000))]
    assert (
        np.sort(np.concatenate(halves)).tolist()
        == np.sort(simulated(20, years=range(8000))).tolist()
    )


@pytest.fixture
def one_obligor(run_job, tmp_path):
    def run(trades, name, pd):
        header = "obligor,pd,lgd,region,sector,region_loading,sector_loading"
        (tmp_path / "obligors.csv").write_text(f"{header}\n{name},{pd},0.45,US,Any,0.4,0.3\n")
        return run_job(
            trades, more='obligors = "../obligors.csv"\nmeasures = ["drc"]\ndrc.years = 100000'
        ).summary()["bank"]

    return run


def test_one_bond_loses_its_value_less_the_recovery(one_obligor):
    found = one_obligor([trade("bond", **BOND)], "ACME", 0.002)
    assert [found["drc"], *found["drc_interval"]] == pytest.approx([found["pv"] - 0.55e6] * 3)
    assert one_obligor([trade("bond", **BOND)], "ACME", 0.0005)["drc"] == 0
    assert one_obligor([trade("bond", **BOND | {"quantity": -1e6})], "ACME", 0.002)["drc"] == 0


def test_an_option_is_revalued_with_its_share_at_zero(one_obligor):
    call = trade(
        "equity_option",
        trade_id="T2",
        underlying="BIG",
        maturity="2026-01-31",
        strike=120,
        call_put="call",
        quantity=-50.0,
    )
    found = one_obligor([trade(), call], "BIG", 0.01)
    assert found["drc"] == pytest.approx(found["pv"])


def test_a_matured_book_has_no_default_risk(one_obligor):
    assert (
        one_obligor([trade("bond", **BOND | {"maturity": "2023-01-31"})], "ACME", 0.1)["drc"] == 0
    )
