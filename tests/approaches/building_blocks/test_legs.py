"""A product has the legs of its replicating portfolio, and none of its risks counts as nothing."""

import datetime as dt

import polars as pl
import pytest

import riskgrid
from tests import exotics
from tests.blocks import FLAT, charges, discount, zero_coupon
from tests.sample import AS_OF, trade

END = dt.date(2027, 1, 29)  # a payment then weighs 2.25%
RATES = "interest_rate.general"
SIMPLIFIED = 'standardised.options = "simplified"'
FLOATING = {"start": AS_OF, "maturity": "2034-01-31", "frequency": "1Y", "day_count": "30/360"}


def synthetic(type, **terms):
    call = trade(type, maturity=END, call_put="call", **terms)
    return [call, call | {"call_put": "put", "quantity": -call["quantity"]}]


def test_the_price_of_a_forward_is_debt(run_job):
    share, oil = {"underlying": "BIG", "strike": 60.0}, {"underlying": "OIL", "strike": 30.0}
    pair = {"underlying": "EURUSD", "strike": 0.9, "quantity": 1e4}
    month = {"start": "2027-01-01", "maturity": END, "frequency": "1M", "calendar": "WEEKENDS"}
    books = charges(
        run_job,
        {
            "forward": [trade("equity_forward", maturity=END, **share)],
            "options": synthetic("equity_option", **share),
            "borrowed": [trade(), zero_coupon(-6000.0, END)],
            "oil": [trade("commodity_forward", maturity=END, **oil)],
            "oil options": synthetic("commodity_option", **oil),
            "oil swap": [trade("commodity_swap", **oil, **month)],
            "fx": [trade("fx_forward", maturity=END, **pair)],
            "fx options": synthetic("fx_option", **pair),
        },
    )
    wanted = {RATES: 0.0225 * 6000 * discount(END), "equity.specific": 960, "equity.general": 960}
    for name in ("forward", "options", "borrowed"):
        assert books[name] == pytest.approx(wanted, rel=1e-6), name
    for name in ("oil", "oil options", "oil swap"):
        assert books[name][RATES] == pytest.approx(0.0225 * 3000 * discount(END), rel=1e-6), name
    assert books["fx options"] == pytest.approx(books["fx"], rel=1e-6)
    assert books["fx"][RATES] == pytest.approx(0.0225 * (10_800 + 9000) * discount(END))


def test_an_option_that_is_sure_to_pay_is_a_bond(run_job):
    terms = {"underlying": "BIG", "maturity": END, "quantity": 1e6}
    books = charges(
        run_job,
        {
            "digital": [trade("digital_option", strike=6.0, call_put="call", **terms)],
            "touched": [
                trade("touch_option", upper_barrier=150, knocked="yes", pays="at_expiry", **terms)
            ],
        },
    )
    for name, book in books.items():
        assert book[RATES] == pytest.approx(22_500 * discount(END), rel=1e-6), name


def test_identical_options_of_opposite_signs_cost_nothing(run_job):
    options = {
        "share": synthetic("equity_option", underlying="BIG", strike=130.0)[0],
        "cap": trade("cap_floor", quantity=1e6, strike=0.04, call_put="call", **FLOATING),
    }
    books = {name: [one, one | {"quantity": -one["quantity"]}] for name, one in options.items()}
    assert charges(run_job, books) == {"share": {}, "cap": {}}


def test_an_inverse_floater_is_two_bonds_less_a_floater(run_job):
    """Without an issuer, 8% less the index is twice a 4% bond, less a plain floating note."""
    note = trade("floating_note", quantity=1e6, **FLOATING)
    books = charges(
        run_job,
        {
            "inverse": [note | {"gearing": -1.0, "margin": 0.08}],
            "parts": [
                trade("bond", quantity=2e6, rate=0.04, **FLOATING),
                note | {"quantity": -1e6},
            ],
        },
    )
    assert books["inverse"] == pytest.approx(books["parts"])
    assert books["inverse"][RATES] > 0.0375 * 1.9e6


def test_a_fee_beside_an_option_in_a_matrix_keeps_its_currency(run_job):
    option = synthetic("fx_option", underlying="EURUSD", strike=1.1, currency="EUR")[0]
    books = {"plain": [option], "fee": [option | {"fee_schedule": f"{END}=-5000"}]}
    books = charges(run_job, books, 'standardised.options = "scenario-matrix"')
    assert books["fee"].pop("fx.general") == pytest.approx(0.08 * 5400 * discount(END))
    assert books["fee"]["fx.scenario_matrix"] == books["plain"]["fx.scenario_matrix"]
    assert "fx.general" not in books["plain"]


def test_the_simplified_method_charges_a_touch_and_sees_past_a_fee(run_job):
    call = synthetic("equity_option", underlying="BIG", strike=130.0)[0]
    touch = {"underlying": "BIG", "maturity": END, "upper_barrier": 150, "knocked": "yes"}
    books = charges(
        run_job,
        {
            "touch": [trade("touch_option", quantity=1500.0, pays="at_expiry", **touch)],
            "closed": [call, call | {"quantity": -100.0, "fee_schedule": f"{END}=1000"}],
        },
        SIMPLIFIED,
    )
    assert books["touch"] == pytest.approx({"equity.purchased_options": 0.16 * 10 * 120})
    assert books["closed"] == pytest.approx({RATES: 22.5 * discount(END)})


TOUCH = trade("touch_option", underlying="BIG", maturity=END, upper_barrier=150, pays="at_touch")
CALLS = {"rate": 0.05, "first_call": "2026-01-31", "call_price": 100, "mean_reversion": 0.03}
CALLABLE = trade("callable_bond", underlying="ACME", **FLOATING, **CALLS)


@pytest.mark.parametrize(
    ("option", "setting", "message"),
    [
        (TOUCH | {"quantity": -1.0}, SIMPLIFIED, "this option is written"),
        (CALLABLE, SIMPLIFIED, "cannot carve the options out"),
        (TOUCH, 'model.var = "variance_covariance"', "non-linearity"),
        (CALLABLE, 'model.var = "variance_covariance"', "non-linearity"),
    ],
)
def test_options_without_a_call_or_put_are_options(problems, option, setting, message):
    ((*_, text),) = problems([option], more=f'rules = "basel-1996"\n{setting}')
    assert message in text


@pytest.mark.parametrize("method", ["delta-plus", "scenario-matrix"])
def test_every_numerical_product_has_a_charge_for_each_risk(tmp_path, method):
    trades = exotics.book()
    more = f'rules = "basel-2019-simplified"\nstandardised.options = "{method}"'
    run = riskgrid.run(exotics.write_job(tmp_path, trades, more=more), store=tmp_path / "store")
    for one in trades:
        names = one.get("underlying", "").split(";")
        risks = {
            "interest_rate": True,
            "equity": names[0] in exotics.SHARES,
            "commodity": names == ["OIL"],
            "fx": names[0].startswith("EUR") or one["currency"] != "USD",
        }
        charged = run.summary()["desks"][one["desk"]]["sa"]
        assert {name: charged[name]["total"] > 0 for name in risks} == risks, one["desk"]


def test_a_callable_bonds_vega_moves_its_spread_volatility_too(run_job):
    """Against whole runs with both volatilities a hundredth higher and lower."""
    past = FLAT.with_columns(pl.lit(0.006).alias("CSVOL/ACME/1Y"))
    lower, today, higher = (
        run_job(
            [CALLABLE],
            past=past.with_columns(pl.col("^(IR|CS)VOL/.*$") * scale),
            more='rules = "basel-1996"',
        ).summary()["bank"]
        for scale in (0.99, 1.0, 1.01)
    )
    vega = (lower["pv"] - higher["pv"]) / 0.02
    assert today["sa"]["interest_rate"]["vega"] == pytest.approx(0.25 * vega, rel=0.01)
