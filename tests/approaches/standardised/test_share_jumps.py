"""An obligor's default takes all of its shares to nothing at once, inside indices too."""

import polars as pl
import pytest

import riskgrid
from tests import sample
from tests.defaults import after, black_scholes, jumps, note, option, run, shares
from tests.sample import AS_OF

WIDE, TECH = {"A": 0.2, "W1": 0.4, "W2": 0.4}, {"A": 0.2, "T1": 0.3, "T2": 0.5}


def variance_swap(**terms):
    usual = {"start": after(0), "maturity": after(365), "strike": 0.3, "calendar": "WEEKENDS"}
    return sample.trade("variance_swap", underlying="A", **usual | {"quantity": 1e4} | terms)


def test_a_late_premium_does_not_lengthen_a_hedge(tmp_path):
    put = option(days=30, fee_schedule=f"{after(365)}=-35000")
    bank = run(tmp_path, [shares(), put], pds={"A": 0.02}).summary()["bank"]
    gain = 1e4 * (black_scholes(0, 30) - black_scholes(100, 30))
    assert bank["sa"]["drc"] == pytest.approx(0.06 * (1e6 - gain / 4))
    assert bank["drc"] == pytest.approx(1e6)


def test_a_name_in_two_indices_takes_both_down_together(tmp_path):
    """The note is then worth what it would be with both indices at 80 today."""
    options = {"indices": {"WIDE": WIDE, "TECH": TECH}}
    result = run(tmp_path, [note("WIDE;TECH")], **options)
    fallen = run(tmp_path, [note("WIDE;TECH")], **options, levels={"EQ/WIDE": 80, "EQ/TECH": 80})
    one = run(tmp_path, [note("WIDE;TECH")], **options, levels={"EQ/TECH": 70})
    value, of = result.trades["pv"].item(), jumps(result)
    assert of["A", "EQUITY"] == pytest.approx(value - fallen.trades["pv"].item())
    assert of["T1", "EQUITY"] == pytest.approx(value - one.trades["pv"].item())


def test_two_listings_of_an_obligor_fall_together(tmp_path):
    trades = [note("A;B", desk="Note"), option("INDEX", desk="Option")]
    index = {"INDEX": {"A": 0.2, "B": 0.1, "C": 0.7}}
    result = run(tmp_path, trades, indices=index, obligors={"EQ/B": "A"})
    assert jumps(result, desk="Note") == {("A", "EQUITY"): pytest.approx(result.trades["pv"][0])}
    assert jumps(result, desk="Option")["A", "EQUITY"] == pytest.approx(
        1e4 * (black_scholes(100, 365) - black_scholes(70, 365))
    )


def test_a_gain_without_bound_hedges_nothing(tmp_path):
    trades = [shares("A"), shares("B"), variance_swap()]
    bank = run(tmp_path, trades, pds={"A": 0.02}).summary()["bank"]
    assert (bank["sa"]["drc"], bank["drc"]) == pytest.approx((0.06 * 2e6, 1e6))


def test_a_gain_without_bound_comes_back_from_crif(tmp_path):
    run(tmp_path, [shares("A"), variance_swap()]).standardised.crif().write_csv(tmp_path / "c.csv")
    again = riskgrid.standardised(tmp_path / "c.csv", as_of=AS_OF, currency="USD").summary()
    assert again["bank"]["sa"]["drc"] == pytest.approx(0.06 * 1e6)


def test_a_capped_variance_swap_gains_up_to_its_cap(tmp_path):
    result = run(tmp_path, [shares("A"), variance_swap(volatility_cap=0.6)], pds={"A": 0.02})
    at_cap = 100 * 1e4 / 0.6 * (0.6**2 - 0.3**2) * 0.960789439
    loss, bank = 1e6 - at_cap + result.trades["pv"][1], result.summary()["bank"]
    assert (bank["sa"]["drc"], bank["drc"]) == pytest.approx((0.06 * loss, loss))


def test_jumps_without_bound_net_with_each_other_across_desks(tmp_path):
    sold = variance_swap(quantity=-1e4, desk="Seller")
    summary = run(tmp_path, [shares(), variance_swap(), sold], pds={"A": 0.02}).summary()
    for figures in (summary["bank"], summary["desks"]["Desk"]):
        assert (figures["sa"]["drc"], figures["drc"]) == pytest.approx((0.06e6, 1e6))
    seller = summary["desks"]["Seller"]
    assert seller["drc"] > 1e9
    assert seller["sa"]["drc"] == pytest.approx(0.06 * seller["drc"])


def test_a_bought_swap_covers_a_sold_one_only_while_it_lasts(tmp_path):
    trades = [variance_swap(maturity=after(180)), variance_swap(quantity=-1e4)]
    result = run(tmp_path, trades, pds={"A": 0.02})
    rows = result.tables["default_exposures"].filter(pl.col("fixed") > 0)
    assert result.summary()["bank"]["drc"] == pytest.approx(rows["fixed"].item())
