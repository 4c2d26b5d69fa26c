"""The internal model under national rules."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import riskgrid
from riskgrid.engine import task
from riskgrid.rules import RuleSet, load_rules, stored_rules
from tests.banks import TABLES, assert_same_figures, write_bank
from tests.sample import AS_OF, FACTORS, bond, changed, history, trade, write_job

TRADES = [trade(desk="A"), bond(trade_id="T2", desk="B")]
DESKS = {"desks": "desk,zone\nA,red\nB,amber\n"}


def run(folder, rules, trades=TRADES, more="", tables=None, store="store", **options):
    job = write_bank(folder / rules, trades, f'rules = "{rules}"\n{more}', tables, **options)
    return riskgrid.run(job, store=folder / store, trial=True)


def test_in_japan_every_desk_counts_as_green(tmp_path):
    usual, own = (
        run(tmp_path, name, tables=DESKS).summary() for name in ("basel-2019", "japan-fsa")
    )
    assert [[d["in_model"] for d in s["desks"].values()] for s in (usual, own)] == [
        [False, True],
        [True] * 2,
    ]
    assert (usual["bank"]["capital_parts"]["k"], own["bank"]["capital_parts"]["k"]) == (0.5, 0)


def year_of(last, breaches=0):
    """Neither green nor red: the model has the same ranks, but shifted by a tenth of the days."""
    pnl = np.arange(250.0) - breaches
    dates, model = np.busday_offset(last, np.arange(-249, 1), roll="backward"), pnl + 25
    columns = {"actual": pnl, "hypothetical": pnl, "risk_theoretical": model}
    return pl.DataFrame({"date": dates, "desk": "A", "var_99": 0.5, "var_975": 0.5, **columns})


@pytest.mark.parametrize(
    ("rules", "last", "stood", "breaches", "wanted"),
    [
        ("basel-2019", "2027-06-30", "red", 0, ("red", None)),
        ("eu-crr3", "2027-06-30", "green", 0, ("amber", "yellow")),
        ("eu-crr3", "2027-06-30", "red", 0, ("red", "orange")),
        ("uk-pra", "2028-12-29", "red", 0, ("green", "green")),
        ("uk-pra", "2029-01-02", "yellow", 0, ("amber", "yellow")),
        ("japan-fsa", "2027-06-30", "red", 0, ("green", None)),
        ("japan-fsa", "2027-06-30", "green", 13, ("red", None)),  # backtesting still counts
    ],
)
def test_zones(rules, last, stood, breaches, wanted):
    desks = pl.DataFrame({"desk": ["A"], "zone": [stood]})
    own = riskgrid.backtest(year_of(last, breaches), desks=desks, rules=rules)["desks"]["A"]
    assert (own["pla_zone"], own["zone"], own.get("zone_name")) == ("amber", *wanted)


OBLIGORS = "obligor,pd,lgd,lgd_covered,region,sector,region_loading,sector_loading\n"
OBLIGORS += "ACME,0,0.6,0.2,US,Any,0.4,0.2\n"


@pytest.mark.parametrize(
    ("rules", "cells", "more", "floor"),
    [
        ("eu-crr3", {"bucket": "1", "rating": "ZERO_RW"}, "", 1e-4),
        ("eu-crr3", {"bucket": "1"}, 'standardised.zero_weight_sovereigns = ["ACME"]', 1e-4),
        ("eu-crr3", {"bucket": "8", "rating": "CQS1"}, "", 1e-4),
        ("eu-crr3", {"bucket": "8", "rating": "A"}, "", 3e-4),
        ("japan-fsa", {"bucket": "1", "rating": "ZERO_RW"}, "", 3e-4),
        ("japan-fsa", {"rating": "ZERO_RW"}, 'provisions = ["no_zero_weight_pd_floor"]', 0),
    ],
)
def test_pd_floors(tmp_path, rules, cells, more, floor):
    result = run(
        tmp_path, rules, TRADES[1:], more, {"obligors": OBLIGORS}, factors=changed(ACME=cells)
    )
    assert {*result.tables["default_exposures"]["pd"]} == {floor}
    assert result.summary()["bank"]["drc"] == 0


def test_the_eu_leaves_own_debt_out_of_the_model(tmp_path):
    own, usual = (
        run(tmp_path, name, TRADES[1:], factors=changed(ACME={"own_debt": "yes"})).summary()["bank"]
        for name in ("eu-crr3", "basel-2019")
    )
    assert (own["drc"], own["imcc_by_class"]["credit_spread"]) == (0, 0)
    assert min(usual["drc"], usual["imcc_by_class"]["credit_spread"], own["sa"]["drc"]) > 0


def british_job(folder, trades, more=""):
    """The sample's history, moved on so that its last two rows are either side of 2028's start."""
    last = dt.date(2028, 1, 3)
    past = history().with_columns(date=np.busday_offset(last, np.arange(1 - len(history()), 1)))
    factors = [row | {"modellable": "no" if "CORN" in row["factor"] else "yes"} for row in FACTORS]
    (folder / "obligors.csv").write_text(TABLES["obligors"])
    more += '\nrules = "uk-pra"\nobligors = "obligors.csv"\ndrc.years = 10000'
    return write_job(folder, trades, past=past, factors=factors, as_of=last, more=more)


def test_in_the_uk_every_desk_is_standardised_until_2028(tmp_path):
    (tmp_path / "past.csv").write_text("date,imcc,ses,drc\n2027-12-30,900,90,9\n")
    job, wanted = (
        british_job(tmp_path, TRADES[:1], 'past = "past.csv"'),
        (0.5 + 0.15) * 100 * history()["EQ/BIG"][-2],
    )
    run = riskgrid.run(job, store=tmp_path / "store", as_of="2027-12-31")
    summary = run.summary()
    assert summary["bank"]["capital"] == pytest.approx(wanted)
    assert summary["bank"]["incomplete"] == []
    assert not any("MAR32.2" in warning for warning in summary["warnings"])
    assert "allow no internal model" in summary["desks"]["A"]["outside_because"]
    mr1, mr2 = (dict(run.template(name)["row", "a"].rows()) for name in ("MR1", "MR2"))
    assert [mr1["12"], mr2["13"], mr2["16"], mr2["12"]] == pytest.approx([wanted] * 3 + [0])
    assert run.what_if(to_model="A").summary()["after"]["bank"]["capital"] == pytest.approx(wanted)
    assert run.tables["restated_days"]["imcc"].to_list() == [0]
    (tmp_path / "past.csv").write_text("date,imcc\n2020-12-30,900\n")
    bank = riskgrid.run(job, store=tmp_path / "store").summary()["bank"]
    both_days = summary["desks"]["A"]["imcc"] + bank["imcc"]
    assert bank["capital_parts"]["mean_imcc"] == pytest.approx(both_days / 2)


def test_a_run_from_before_the_uk_barred_the_model_keeps_it():
    wanted = RuleSet("uk-pra", dt.date(2027, 6, 30))
    today = load_rules(wanted).model_dump(mode="json")
    assert not stored_rules(wanted, today).allows_model
    del today["allows_model"]
    assert stored_rules(wanted, today).allows_model


def test_a_gap_in_the_rules_leaves_capital_incomplete(tmp_path):
    corn = trade("commodity", desk="A", underlying="CORN")
    job = british_job(tmp_path, [corn])
    told = " ".join(riskgrid.run(job, store=tmp_path / "store").summary()["bank"]["incomplete"])
    assert "stress losses of non-modellable factors was not found" in told
    fund = changed(BIG={"bucket": None, "sector": "fund"})
    told = run(tmp_path, "eu-crr3", factors=fund).summary()["bank"]["incomplete"]
    assert "may not be in the model (desks: A)" in str(told)


def test_the_banks_multiplier_scales_its_capital(tmp_path):
    later = AS_OF + dt.timedelta(weeks=156)
    past = history().with_columns(pl.col("date") + dt.timedelta(weeks=156))
    options = {"as_of": later, "past": past, "start": None}
    whole, half = (
        run(tmp_path, "eu-crr3", TRADES[:1], f'provisions = ["relief"]\n{own}', **options)
        for own in ("", "bank_multiplier = 0.5")
    )
    capital = half.summary()["bank"]["capital"]
    assert capital == pytest.approx(whole.summary()["bank"]["capital"] / 2)
    assert half.explain().tables["allocation"]["allocated"].sum() == pytest.approx(capital)


def test_a_second_rule_set_prices_only_what_its_scenarios_change(tmp_path, monkeypatch):
    factors, priced, price = changed(ACME={"bucket": "9", "country": "IT"}), set(), task._priced
    first = run(tmp_path, "basel-2019", factors=factors)
    alone = run(tmp_path, "eu-crr3", factors=factors, store="other")
    monkeypatch.setattr(task, "_priced", lambda *own: priced.add(own[1].desk) or price(*own))
    second = run(tmp_path, "eu-crr3", factors=factors)
    assert priced == {"B"}  # whose bond has a shorter horizon
    assert_same_figures(second.summary(), alone.summary(), rel=0)
    row = first.diff(second).tables["changes"].filter(pl.col("desk").is_null(), measure="imcc")
    assert row["settings"].item() == pytest.approx(row["after"].item() - row["before"].item())
    assert row["settings"].item() < 0
