"""Which positions a default hits, and by how much, in the model and the standardised approach."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from scipy import stats

import riskgrid
from tests import sample
from tests.banks import write_bank
from tests.sample import AS_OF, bond, trade

HEADER = "obligor,pd,lgd,lgd_correlation,region,sector,region_loading,sector_loading"
RATED = sample.changed(ACME={"bucket": "12", "rating": "BB"})
SOVEREIGN = {"factor": "CS/STATE", "bucket": "9", "rating": "BB"}


def day(count):
    return str(AS_OF + dt.timedelta(count))


def protection(start, end, **terms):
    usual = {
        "type": "cds",
        "trade_id": "CDS",
        "rate": 0.01,
        "frequency": "3M",
        "day_count": "ACT/360",
    }
    return bond(**usual | {"start": day(start), "maturity": day(end)} | terms)


@pytest.fixture
def run(run_job, tmp_path):
    def run(trades, pd=0.02, correlation=0.0, factors=RATED, **options):
        rows = (f"{name},{pd},0.6,{correlation},US,Any,0.4,0.3\n" for name in ("ACME", "STATE"))
        (tmp_path / "obligors.csv").write_text(f"{HEADER}\n{''.join(rows)}")
        more = 'obligors = "../obligors.csv"\nmeasures = ["drc", "sa"]\ndrc.years = 200000'
        return run_job(trades, factors=factors, more=more, **options)

    return run


@pytest.mark.parametrize(
    ("start", "end", "is_exposed"),
    [(0, 330, True), (0, 360, False), (35, 800, True), (5, 800, False), (400, 800, True)],
)
def test_a_hedge_covers_its_own_days_alone(run, start, end, is_exposed):
    """At a PD of 2%, 35 days have a chance of 0.19%, and five days 0.03%."""
    found = run([bond(), protection(start, end)])
    value, hedge = found.trades["pv"]
    bank, loss = found.summary()["bank"], value - 0.4e6
    assert bank["drc"] == pytest.approx(loss if is_exposed else max(loss - 0.6e6 + hedge, 0))
    share = max((min(end, 365) - start) / 365, 0)
    net = value - 0.25e6 - share * (0.75e6 - hedge)
    assert bank["sa"]["drc"] == pytest.approx(0.15 * max(net, 0))


def test_a_hedge_that_amortises_uncovers_its_bond(run):
    short = bond(
        trade_id="Short",
        quantity=-2e6,
        amortisation="2022-01-31=0.5 2024-07-31=0.1",
        frequency="6M",
    )
    found = run([bond(), short])
    value, hedge = found.trades["pv"]
    assert found.summary()["bank"]["drc"] == pytest.approx(value - 0.4e6 + 0.2 * (hedge + 0.4e6))


@pytest.mark.parametrize("correlation", [0.0, 0.3])
def test_a_bond_priced_under_its_recovery_does_not_gain(run, correlation):
    zero = bond(trade_id="Zero", rate=0.0, maturity="2064-01-31", quantity=2e7)
    alone, both = (
        run(own, correlation=correlation).summary()["bank"] for own in ([bond()], [bond(), zero])
    )
    assert both["drc"] >= alone["drc"] > 0
    assert correlation or both["drc"] == pytest.approx(alone["drc"])


def test_a_drawn_lgd_is_floored_position_by_position(run):
    """In default already, so the charge is the loss at the 99.9% quantile of the LGD."""
    bonds = [
        bond(trade_id=i, rate=0.0, maturity=f"{year}-01-31")
        for i, year in enumerate((2030, 2064, 2084))
    ]
    found = run(bonds, pd=1, correlation=0.1)
    lgd = stats.norm.cdf(
        (stats.norm.ppf(0.6) + np.sqrt(0.1) * stats.norm.ppf(0.999)) / np.sqrt(0.9)
    )
    losses = found.trades["pv"].to_numpy() - 1e6 * (1 - lgd)
    assert losses.min() < 0 < losses.max()
    assert found.summary()["bank"]["drc"] == pytest.approx(losses.clip(0).sum(), rel=0.01)


def test_a_bond_and_its_short_cancel_at_any_price(run):
    zero = bond(rate=0.0, maturity="2044-01-31")
    found = run([zero, zero | {"trade_id": "Short", "quantity": -1e6}], correlation=0.3)
    assert found.summary()["bank"]["drc"] == 0


@pytest.mark.parametrize(("correlation", "warns"), [("", True), (0, True), (0.2, False)])
def test_a_fixed_lgd_leaves_capital_incomplete(run, correlation, warns):
    summary = run([bond()], correlation=correlation).summary()
    assert (
        any("MAR33.31" in text and text.endswith("ACME") for text in summary["warnings"]) is warns
    )
    assert any("a fixed LGD" in text for text in summary["bank"]["incomplete"]) is warns


def test_debt_without_an_issuer_runs_and_is_said(run):
    loan = bond(trade_id="L", type="loan", underlying=None, desk="Loans", regulatory_book="trading")
    trades = [
        bond(underlying=None),
        loan,
        loan | {"trade_id": "B", "desk": "Bank book", "regulatory_book": None},
    ]
    found = run(trades).summary()
    assert sum("without an issuer" in text and "T1, L;" in text for text in found["warnings"]) == 1
    assert "specific risk (desks: Desk, Loans)" in str(found["bank"]["incomplete"])
    assert not any("issuer" in text for text in found["desks"]["Bank book"]["incomplete"])


@pytest.mark.parametrize("confirmed", [None, "yes"])
def test_a_sovereign_needs_no_spread_history(run, confirmed):
    factors = [*RATED, SOVEREIGN | {"risk_free": confirmed}, {"factor": "CS", "shock": "relative"}]
    found = run(
        [bond(underlying="STATE"), bond(trade_id="Free", underlying=None, desk="Free")],
        factors=factors,
    )
    named, free = found.trades["pv"]
    desk = found.summary()["desks"]["Desk"]
    assert named == pytest.approx(free)
    assert (desk["drc"], desk["sa"]["drc"]) == pytest.approx(
        (named - 0.4e6, 0.15 * (named - 0.25e6))
    )
    assert any("CS/STATE" in text for text in desk["incomplete"]) is (confirmed is None)
    assert found.what_if(resize={"T1": 2e6}).summary()["after"]["desks"]["Desk"][
        "drc"
    ] == pytest.approx(2 * desk["drc"])


def test_only_a_sovereigns_debt_can_do_without_it(run):
    with pytest.raises(riskgrid.InputError, match="needs CS/STATE, which is not in the history"):
        run([bond(underlying="STATE")], factors=[SOVEREIGN | {"bucket": "4"}])
    with pytest.raises(riskgrid.InputError, match="a default swap needs the spreads of STATE"):
        run([protection(0, 800, underlying="STATE")], factors=[SOVEREIGN])


def test_a_trading_loan_has_its_borrower_and_a_banking_loan_needs_no_curve(run, run_job):
    loan = bond(trade_id="L", type="loan", desk="Loans", regulatory_book="trading")
    banking = loan | {
        "trade_id": "B",
        "desk": "Bank book",
        "regulatory_book": None,
        "underlying": "ANY",
    }
    desks = run([bond(), loan, banking]).summary()["desks"]
    for key in ("pv", "drc"):
        assert desks["Loans"][key] == pytest.approx(desks["Desk"][key])
    assert desks["Loans"]["sa"]["total"] == pytest.approx(desks["Desk"]["sa"]["total"])
    assert desks["Bank book"]["sa"]["total"] == 0
    simplified = run_job([loan], factors=RATED, more='rules = "basel-2019-simplified"').summary()[
        "bank"
    ]
    assert simplified["sa"]["interest_rate"]["specific"] == pytest.approx(0.08 * simplified["pv"])


def test_two_shares_default_together_as_their_returns_say(run_job, tmp_path):
    rng, dates = np.random.default_rng(3), np.busday_offset(AS_OF, np.arange(-2699, 1))
    paths = (rng.standard_normal((2, 2700)) + rng.standard_normal(2700)).cumsum(axis=1) / 100
    past = pl.DataFrame(
        {"date": dates} | dict(zip(("EQ/A", "EQ/B"), np.exp(paths - paths[:, -1:]), strict=True))
    )
    (tmp_path / "obligors.csv").write_text("obligor,pd,region,sector\nA,0.02,US,X\nB,0.02,US,X\n")
    found = run_job(
        [trade(trade_id=name, underlying=name) for name in "AB"],
        past=past,
        factors=[{"factor": "EQ", "bucket": "5"}],
        more='obligors = "../obligors.csv"\nmeasures = ["drc"]\ndrc.years = 200000',
    )
    one, other = found.tables["default_exposures"]["region_loading", "sector_loading"].to_numpy()
    sampled = np.corrcoef(paths[:, 250:] - paths[:, :-250])[0, 1]
    assert one @ other == pytest.approx(sampled, abs=0.005)
    both = stats.multivariate_normal(cov=[[1, sampled], [sampled, 1]]).cdf(
        [stats.norm.ppf(0.02)] * 2
    )
    assert both > 0.0015
    assert found.summary()["bank"]["drc"] == pytest.approx(200)


def test_an_obligor_in_default_needs_a_pd_of_one(tmp_path):
    job = write_bank(
        tmp_path,
        [sample.bond(desk="A")],
        factors=sample.changed(ACME={"bucket": "12", "rating": "D"}),
    )
    with pytest.raises(riskgrid.InputError, match=r"column pd: .* ACME is rated as in default"):
        riskgrid.check(job)
