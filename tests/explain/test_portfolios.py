"""Questions about a bank whose legal entities do not offset."""

import polars as pl
import pytest

import riskgrid
from tests.banks import assert_same_figures
from tests.crif import row, write_crif
from tests.entities import DESKS, ENTITIES, TRADES, run_entities, trades_of
from tests.sample import history, trade, write_job

DATES = history()["date"]
# Those of the entities lie far apart, so that the run keeps several windows.
WINDOWS = f"""
es.stress_start_of = {{"Bank SA" = {DATES[48]}, "Dealer Inc" = {DATES[11]}}}
ses.stress_start_of."Bank SA".equity = {DATES[44]}
"""


def run_at(folder, trades=TRADES, more="", **options):
    return run_entities(folder, trades, WINDOWS + more, start=DATES[25], **options)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run_entities(tmp_path_factory.mktemp("whole"))


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return [run_entities(tmp_path_factory.mktemp("alone"), trades_of(d)) for d in ENTITIES.values()]


def by_key(tables, key, column):
    sums = pl.concat(table[key, column] for table in tables).group_by(key).sum()
    return {name: amount for name, amount in sums.rows() if abs(amount) > 1e-6}


@pytest.mark.parametrize("by", ["trade", "desk", "risk_class", "region", "factor", "obligor"])
def test_contributions_are_those_of_the_entities_each_run_alone(whole, alone, by):
    answer = whole.explain(by)
    table, parts = answer.tables["contributions"], [run.explain(by).tables for run in alone]
    key = table.columns[0]
    for measure, total in answer.summary()["totals"].items():
        wanted = by_key([tables["contributions"] for tables in parts], key, measure)
        assert by_key([table], key, measure) == pytest.approx(wanted)
        assert table[measure].sum() == pytest.approx(total)
    assert table[key].is_unique().all()
    if by == "trade":
        assert table[key].to_list() == [terms["trade_id"] for terms in TRADES]
    if by == "factor":
        assert answer.tables["ses"]["ses"].sum() == pytest.approx(whole.summary()["bank"]["ses"])
    if by == "desk":
        shares = by_key([answer.tables["allocation"]], "desk", "allocated")
        assert shares == pytest.approx(
            by_key([t["allocation"] for t in parts], "desk", "allocated")
        )
        assert sum(shares.values()) == pytest.approx(whole.summary()["bank"]["capital"])
        days = answer.tables["tail"].filter(offsetting_group="Bank SA")["set", "date"]
        assert days.equals(parts[1]["tail"]["set", "date"])


@pytest.mark.parametrize("desk", ["A", "D", "F"])
def test_a_desk_is_explained_in_its_own_groups_window(whole, desk):
    table = whole.explain("trade", desk=desk).tables["contributions"]
    assert table["imcc"].sum() == pytest.approx(whole.summary()["desks"][desk]["imcc"])


def test_a_what_if_holds_the_windows_that_each_group_found(whole):
    answer = whole.what_if(resize={"T4": TRADES[3]["quantity"]}).summary()
    assert_same_figures(answer["after"], answer["before"])
    assert answer["after"]["offsetting_groups"].keys() == ENTITIES.keys()


@pytest.mark.parametrize(
    "rules", ['rules = "basel-2019"', 'rules = "eu-crr3"\nses.method = "direct"']
)
def test_a_what_if_equals_a_new_run_with_the_same_windows(tmp_path, rules):
    added = trade(trade_id="N1", desk="D", underlying="SMALL", currency="EUR", quantity=-500.0)
    after = run_at(tmp_path / "first", more=rules).what_if(
        add=pl.DataFrame([added]), move={"T1": "F"}, to_standardised="B", to_model="E"
    )
    desks = DESKS.replace("B,model", "B,standardised").replace("E,standardised", "E,model")
    trades = [TRADES[0] | {"desk": "F"}, *TRADES[1:], added]
    wanted = run_at(tmp_path / "second", trades, rules, desks=desks).summary()
    assert_same_figures(after.summary()["after"], wanted)


@pytest.mark.parametrize("members", ["ABCE", "ABC"])
def test_an_entity_may_have_no_model_desk_or_only_crif(tmp_path, members):
    write_crif(
        tmp_path / "crif.csv", [row("EQ_DELTA", "BIG", 8, "", "", -9e4) | {"Portfolio ID": "E"}]
    )
    run = run_entities(tmp_path, trades_of(members), 'crif = "crif.csv"\nmonte_carlo.paths = 1024')
    summary = run.summary()
    bank, outside = summary["bank"], summary["offsetting_groups"]["Bank SA"]
    assert (outside["imcc"], outside["capital"]) == (0, summary["desks"]["E"]["sa"]["total"])
    for by in ("trade", "region", "factor"):
        sums = run.explain(by).tables["contributions"]["imcc", "sa"].sum().row(0)
        assert sums == pytest.approx((bank["imcc"], bank["sa"]["total"]))
    assert run.explain("obligor").tables["contributions"]["drc"].sum() == pytest.approx(bank["drc"])
    assert run.what_if().summary()["after"]["bank"]["capital"] == pytest.approx(bank["capital"])
    assert "are left out:" not in run.report(tmp_path / "report.html")[0].read_text()


def test_a_what_if_under_the_building_blocks_keeps_the_entities_apart(tmp_path):
    (tmp_path / "desks.csv").write_text(DESKS)
    more = 'rules = "basel-1996"\ndesks = "desks.csv"\nmodel.var = "historical"'
    run = riskgrid.run(write_job(tmp_path, TRADES[:2], more=more), store=tmp_path / "store")
    answer = run.what_if(move={"T2": "B"}).summary()
    general = [answer[when]["bank"]["sa"]["equity"]["general"] for when in ("before", "after")]
    assert general == pytest.approx([0.08 * 120 * 1600, 0.08 * 120 * 200])
    assert "Ten days: Bank SA" in run.report(tmp_path / "report.html")[0].read_text()


def test_a_desks_saving_is_that_of_its_entity_run_alone(whole, alone):
    ranking = whole.rank_desks().tables["ranking"]
    wanted = by_key([run.rank_desks().tables["ranking"] for run in alone], "desk", "saving")
    assert by_key([ranking], "desk", "saving") == pytest.approx(wanted)
    now = ranking.filter("in_model")["capital_inside"].to_list()
    assert now == pytest.approx([whole.summary()["bank"]["capital"]] * 4)


def test_a_permission_is_a_change_of_settings(tmp_path):
    first = run_entities(tmp_path, start=DATES[25], trial=True)
    later = run_entities(tmp_path, more='offsetting = "all"', start=DATES[25], trial=True)
    change = first.diff(later).tables["changes"].filter(measure="capital").row(0, named=True)
    assert change["settings"] == pytest.approx(change["after"] - change["before"])
    assert change["after"] < change["before"]


def test_the_causes_of_a_days_change_are_those_of_the_entities(tmp_path):
    def causes(folder, members):
        first = run_entities(folder, trades_of(members), as_of=DATES[-2])
        table = first.diff(run_entities(folder, trades_of(members))).tables["changes"]
        return table.filter(pl.col("desk").is_null()).drop("desk", "measure").to_numpy()

    wanted = sum(causes(tmp_path / entity, members) for entity, members in ENTITIES.items())
    assert causes(tmp_path / "whole", "ABCDEF") == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("name", ["MR1", "MR2", "C91"])
def test_each_cell_of_a_template_is_the_sum_of_the_entities(whole, alone, name):
    def cells(run):
        return run.template(name).select(pl.col(pl.Float64)).to_numpy()

    assert cells(whole) == pytest.approx(sum(map(cells, alone)), nan_ok=True, abs=1e-6)


def test_the_report_and_the_terminal_show_each_group(whole, tmp_path, command_here):
    page = whole.report(tmp_path / "report.html")[0].read_text()
    assert "Ten days, stressed year: Bank SA" in page
    assert "correlation scenario binds for Dealer Inc" in page
    whole.report(tmp_path / "report.csv", trades=False)
    groups = pl.read_csv(tmp_path / "report-offsetting_groups.csv")
    assert groups["capital"][:-1].sum() == pytest.approx(groups["capital"][-1])
    assert "Stress window of Bank SA" in command_here("show", whole.path).stdout
    assert "Dealer Inc" in command_here("explain", whole.path).stdout
