"""An issuer's spread moves too, which adds to the worth of its right to call."""

import numpy as np
import pytest
from scipy.stats import norm

import riskgrid
from riskgrid.job.load import load_inputs
from tests import defaults, exotics
from tests.defaults import after, bond, discount, run

RATES, SPREADS = 0.01, 0.006
WITH_SPREADS = {"CSVOL/BANK/1Y": SPREADS}
NO_VEGA = "no credit spread vega"


def callable_bond(**terms):
    usual = {"rate": 0.06, "first_call": "2026-01-31", "call_price": 100, "mean_reversion": 0.03}
    return bond(type="callable_bond", **usual | terms)


def charged(result, risk_type):
    return result.standardised.tables["sensitivities"].filter(risk_type=risk_type)


def test_one_call_on_a_zero_coupon_bond_has_the_closed_form_of_two_gaussian_factors(tmp_path):
    """Its log price at the call is normal, with the variances of the rate and of the spread. A
    yearly swap rate moves by its own growth over the year times the continuous one."""
    ends = {"start": after(-730), "maturity": "2027-01-31", "day_count": "ACT/365F"}
    trade = callable_bond(**ends, rate=0.0, call_price=94.2)
    value = run(tmp_path, [trade], levels=WITH_SPREADS).trades["pv"].item()
    held, paid = discount(1096, defaults.SPREAD), 0.942 * discount(731, defaults.SPREAD)
    deviation = np.hypot(RATES, SPREADS) * np.sqrt(731 / 365) * discount(365)
    d1 = np.log(held / paid) / deviation + deviation / 2
    call = held * norm.cdf(d1) - paid * norm.cdf(d1 - deviation)
    assert call > 0.004
    assert value == pytest.approx(1e6 * (held - call), abs=20)


def test_vega_falls_to_rates_and_spreads_by_their_variances(tmp_path):
    result = run(tmp_path, [callable_bond()], levels=WITH_SPREADS)
    values = [
        run(tmp_path, [callable_bond()], levels={"IRVOL/USD/1Y/5Y": level}).trades["pv"].item()
        for level in np.hypot(RATES, SPREADS) * np.array([0.999, 1, 1.001])
    ]
    assert result.trades["pv"].item() == pytest.approx(values[1])
    whole, spreads = (values[2] - values[0]) / 0.002, charged(result, "CSR_NS_VEGA")
    assert whole < -10_000
    assert spreads["amount"].sum() == pytest.approx(whole * 0.36 / 1.36, rel=1e-3)
    assert charged(result, "GIRR_VEGA")["amount"].sum() == pytest.approx(whole / 1.36, rel=1e-3)
    assert set(spreads["qualifier", "bucket", "label1"].rows()) == {
        ("BANK", "3", years) for years in ("1", "3", "5")
    }
    assert charged(result, "CSR_NS_CURV")["amount"].min() > 0


@pytest.mark.parametrize(
    ("terms", "options", "is_incomplete"),
    [
        ({}, {}, True),
        ({}, {"more": 'rules = "eu-crr3"'}, True),
        ({}, {"levels": WITH_SPREADS}, False),
        ({}, {"more": 'rules = "basel-2019-simplified"'}, False),
        ({"regulatory_book": "banking"}, {}, False),
        ({"first_call": "2021-01-31", "maturity": "2025-01-31"}, {}, False),  # no call is left
    ],
)
def test_capital_is_incomplete_without_a_spread_volatility(tmp_path, terms, options, is_incomplete):
    causes = run(tmp_path, [callable_bond(**terms)], **options).summary()["bank"]["incomplete"]
    assert any(NO_VEGA in cause for cause in causes) is is_incomplete


@pytest.mark.parametrize("rules", ["basel-2019", "eu-crr3", "uk-pra"])
def test_a_spread_volatility_moves_in_the_model_over_120_days(tmp_path, rules):
    trades, levels = [exotics.callable_bond(quantity=1e6)], {"CSVOL/ACME/1Y": 0.02}
    options = {"levels": exotics.LEVELS | levels, "more": f'measures = ["imcc"]\nrules = "{rules}"'}
    job = exotics.write_job(tmp_path, trades, **options)
    factor = load_inputs(job).market.factors.filter(curve="CSVOL/ACME")
    assert factor["risk_class", "horizon"].row(0) == ("credit_spread", 120)
    desk = riskgrid.run(job, store=tmp_path / "store").results["es_by_horizon"].sel(desk="Desk")
    assert desk.sel(set="full_current", risk_class="credit_spread", horizon=120) > 0
