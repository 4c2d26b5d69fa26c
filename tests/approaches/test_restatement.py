"""The averages follow today's model desks and offsetting groups."""

import shutil

import numpy as np
import polars as pl
import pytest

import riskgrid
from riskgrid.explain import earlier_runs
from tests.banks import write_bank
from tests.entities import DESKS, TRADES, trades_of
from tests.sample import describe, history, trade, write_job

DATES = history()["date"].to_list()
ALL = 'offsetting = "all"\n'
WITHOUT_D = DESKS.replace("D,model", "D,standardised")
MEANS = ("mean_imcc", "mean_ses", "mean_drc")


def stressed(factor, until=37):
    """Return its levels with three times the moves before the current year, which is then milder
    than the window that is held."""
    level, pivot = pl.col(factor), history()[factor][until]
    wider = pivot * (level / pivot) ** 3 if describe(factor)[1] else pivot + 3 * (level - pivot)
    return pl.when(pl.col("date") < DATES[until]).then(wider).otherwise(level).alias(factor)


STRESSED = history().with_columns(map(stressed, history().columns[1:]))


class Series:
    """Days of a book that grows, in stress windows that are held."""

    def __init__(self, folder):
        self.folder, self.store = folder, folder / "store"

    def run(self, back, desks=DESKS, more=ALL, trades=TRADES, tables=None, **options):
        book = [terms | {"quantity": terms["quantity"] * (1 - back / 10)} for terms in trades]
        tables = {"desks": desks} | (tables or {})
        job = write_bank(self.folder, book, f'series = "s"\n{more}', tables, past=STRESSED)
        return riskgrid.run(job, store=self.store, as_of=DATES[-1 - back], **options)

    def three_days(self, *settings, **options):
        return [self.run(back, *settings, **options) for back in (2, 1, 0)]


@pytest.fixture
def series(tmp_path):
    return Series(tmp_path / "moved")


@pytest.fixture
def always(tmp_path):
    """For a bank whose desks always stood as they do today."""
    return Series(tmp_path / "always")


@pytest.fixture
def opened(monkeypatch):
    """The dates of the earlier runs that are read."""
    dates, restate = [], earlier_runs._restate

    def _restate(place, sets):
        dates.append(place.name[:10])
        return restate(place, sets)

    monkeypatch.setattr(earlier_runs, "_restate", _restate)
    return dates


def averages(summary):
    owners = {"bank": summary["bank"], **summary["business_lines"], **summary["legal_entities"]}
    return {
        (name, key): (figures["capital_parts"] | figures)[key]
        for name, figures in owners.items()
        for key in (*MEANS, "capital")
    }


def doubts(summary, words="not restated"):
    return [reason for reason in summary["bank"]["incomplete"] if words in reason]


@pytest.mark.parametrize(
    ("before", "today"),
    [
        ((DESKS,), (WITHOUT_D,)),
        ((WITHOUT_D,), (DESKS,)),
        (
            (DESKS, 'rules = "eu-crr3"'),
            (DESKS.replace("A,model,green", "A,model,red"), 'rules = "eu-crr3"'),
        ),
        ((DESKS, ALL), (DESKS, 'offsetting = [["Bank AG", "Bank SA"]]')),
        ((DESKS, ""), (DESKS, ALL)),
        ((DESKS, ""), (DESKS.replace("Y,Bank AG", "Y,Bank SA"), "")),
    ],
    ids=["leaves", "joins", "turns red", "groups part", "groups merge", "changes entity"],
)
def test_the_averages_are_as_if_the_desks_had_always_stood_so(series, always, before, today):
    unrestated = series.run(2, *before).summary()["bank"]["imcc"]
    series.run(1, *before)
    summary, wanted = series.run(0, *today).summary(), always.three_days(*today)
    assert averages(summary) == pytest.approx(averages(wanted[-1].summary()))
    daily = [run.summary()["bank"]["imcc"] for run in wanted]
    assert summary["bank"]["capital_parts"]["mean_imcc"] == pytest.approx(np.mean(daily))
    assert daily[0] != pytest.approx(unrestated)
    assert not doubts(summary)


def test_a_what_if_restates_them_and_leaves_the_store_alone(series, always):
    run = series.three_days()[-1]
    files = sorted(series.store.rglob("*"))
    after = run.what_if(to_standardised="D").summary()["after"]
    assert averages(after) == pytest.approx(averages(always.three_days(WITHOUT_D)[-1].summary()))
    assert sorted(series.store.rglob("*")) == files


def test_a_run_is_read_only_when_a_desk_has_moved_and_only_once(series, opened):
    series.run(3)
    series.run(2, trades=trades_of("ACDEF"))  # a desk that closes has not moved
    assert opened == []
    series.run(1, WITHOUT_D)
    assert sorted(opened) == list(map(str, DATES[-4:-2]))
    today = series.run(0, WITHOUT_D)
    shutil.rmtree(next(series.store.glob(f"runs/{DATES[-4]}*")))
    assert averages(today.what_if().summary()["after"]) == pytest.approx(averages(today.summary()))
    assert len(opened) == 2


def test_workers_restate_them_too(series, always, read_by_workers, scheduler):
    series.run(1, scheduler=scheduler)
    summary = series.run(0, WITHOUT_D, scheduler=scheduler).summary()
    wanted = [always.run(back, WITHOUT_D, scheduler=scheduler) for back in (1, 0)]
    assert averages(summary) == pytest.approx(averages(wanted[-1].summary()))


def test_the_risk_of_a_closed_desk_stays_in_the_average(series):
    first = series.run(1, more="").summary()["legal_entities"]["Bank AG"]
    today = series.run(0, more="", trades=trades_of("ACDE")).summary()
    entity = today["offsetting_groups"]["Bank AG"]
    assert entity["capital_parts"]["mean_imcc"] == pytest.approx(
        (first["imcc"] + entity["imcc"]) / 2
    )
    assert doubts(today, "has no positions today")[0].endswith("(desks: F)")


def test_without_the_run_the_desks_add_up_until_it_is_back(series, always):
    first = series.run(2)
    desks, second = first.summary()["desks"], series.run(1)
    shutil.rmtree(first.path)
    summary = series.run(0, WITHOUT_D).summary()
    wanted = [run.summary() for run in always.three_days(WITHOUT_D)]
    undiversified = first.summary()["legal_entities"]["Bank AG"]["imcc"] + desks["F"]["imcc"]
    daily = [undiversified, *(day["bank"]["imcc"] for day in wanted[1:])]
    assert summary["bank"]["capital_parts"]["mean_imcc"] == pytest.approx(np.mean(daily))
    assert undiversified > wanted[0]["bank"]["imcc"]
    assert f"for 1 of their days, from {DATES[-3]}" in doubts(summary)[0]
    assert series.run(2).path == first.path
    assert series.run(1).path == second.path
    summary = series.run(0, WITHOUT_D).summary()
    assert averages(summary) == pytest.approx(averages(wanted[-1]))
    assert not doubts(summary)


def past_of(imcc, **columns):
    figures = {"date": DATES[-70:-2], "imcc": imcc, "ses": 0.0, "drc": 0.0}
    return {"past": pl.DataFrame(figures | columns).write_csv()}


@pytest.mark.parametrize("size", [0.5, 3.0])
def test_imported_days_are_scaled_to_the_desks_but_never_down_with_the_book(series, always, size):
    then = series.run(1).summary()["bank"]["imcc"]
    run = series.run(0, WITHOUT_D, tables=past_of(size * then))
    yesterday, today = (always.run(back, WITHOUT_D).summary()["bank"]["imcc"] for back in (1, 0))
    mean = (58 * max(size, 1) * yesterday + yesterday + today) / 60
    assert run.summary()["bank"]["capital_parts"]["mean_imcc"] == pytest.approx(mean)
    assert doubts(run.summary())
    assert run.template("MR2").filter(row="8")["b"].item() == pytest.approx(mean)


def test_imported_days_are_not_lowered_before_any_run_shows_their_desks(series):
    doubted = DESKS.replace("A,model,green", "A,model,amber")
    dates = DATES[-251:-1]
    rows = (
        f"{day},{desk},{n},{n},{-n if desk == 'A' else n},1e9,1e9"
        for n, day in enumerate(dates)
        for desk in sorted({terms["desk"] for terms in TRADES})
    )
    backtest = "date,desk,hypothetical,actual,risk_theoretical,var_99,var_975\n" + "\n".join(rows)
    summary = series.run(0, doubted, tables=past_of(1e7) | {"backtest": backtest}).summary()
    assert not summary["desks"]["A"]["in_model"]
    mean = (58 * 1e7 + summary["bank"]["imcc"]) / 59
    assert summary["bank"]["capital_parts"]["mean_imcc"] == pytest.approx(mean)
    assert doubts(summary)


def test_imported_days_that_the_bank_has_restated_stand(series, always):
    series.run(1)
    summary = series.run(0, WITHOUT_D, tables=past_of(700.0, desks_as_of=DATES[-1])).summary()
    last_two = sum(always.run(back, WITHOUT_D).summary()["bank"]["imcc"] for back in (1, 0))
    assert summary["bank"]["capital_parts"]["mean_imcc"] == pytest.approx(
        (58 * 700 + last_two) / 60
    )
    assert not doubts(summary)


def test_a_what_if_on_imported_days_alone_estimates_them(series):
    run = series.run(0, tables=past_of(1.0))
    after = run.what_if(to_standardised="D").summary()["after"]
    assert after["bank"]["capital_parts"]["mean_imcc"] == pytest.approx(after["bank"]["imcc"])
    assert doubts(after)
    assert not doubts(run.summary())


def test_each_entity_needs_its_own_imported_days(series):
    assert doubts(series.run(0, more="", tables=past_of(100.0), trial=True).summary())
    rows = [
        past_of(100.0, desk=f"legal_entities/{name}")["past"].split("\n", 1)
        for name in ("Bank AG", "Bank SA", "Dealer Inc")
    ]
    past = "".join([rows[0][0], "\n", *(body for _, body in rows)])
    bank = series.run(0, more="", tables={"past": past}).summary()["bank"]
    assert bank["capital_parts"]["mean_imcc"] == pytest.approx((58 * 300 + bank["imcc"]) / 59)
    assert not doubts({"bank": bank})


def test_the_var_of_1996_is_averaged_by_entity(tmp_path):
    def run(back, more):
        (tmp_path / "desks.csv").write_text(DESKS)
        more += '\nrules = "basel-1996"\nmodel.var = "historical"\ndesks = "desks.csv"'
        job = write_job(tmp_path, TRADES, more=more)
        return riskgrid.run(job, store=tmp_path / "store", as_of=DATES[-1 - back]).summary()

    days = run(1, ALL), run(0, "")
    each = [
        e["var_10d"]["historical"]["total"] for day in days for e in day["legal_entities"].values()
    ]
    assert days[1]["bank"]["capital_parts"]["mean_var"] == pytest.approx(sum(each) / 2)
    assert not doubts(days[1])
    assert doubts(run(0, 'offsetting = [["Bank AG", "Bank SA"]]'))


def two_crises():
    """Return a history in which BIG crashes in its first year alone, and OIL in its second."""
    rng, days = np.random.default_rng(3), np.busday_offset(DATES[-1], np.arange(-849, 1))
    levels = {"date": days}
    for factor, crash in (("EQ/BIG", 100), ("CM/OIL/0D", 450)):
        moves = 0.004 * rng.standard_normal(len(days))
        moves[crash : crash + 8] -= 0.05
        levels[factor] = 100 * np.exp(np.cumsum(moves) - moves.sum())
    return pl.DataFrame(levels)


def run_in_crises(folder, back, oil_scope, rules="basel-2019"):
    trades = [
        trade(desk="Shares", quantity=1e3),
        trade("commodity", trade_id="T2", desk="Oil", underlying="OIL", quantity=1e4),
    ]
    more = f'desks = "desks.csv"\nobligors = "obligors.csv"\nrules = "{rules}"\ndrc.years = 10000'
    names = {"EQ/BIG": "8", "CM/OIL": "2"}
    factors = [{"factor": name, "bucket": names[name], "modellable": "yes"} for name in names]
    job = write_job(
        folder,
        trades,
        past=two_crises(),
        factors=factors,
        more=more,
        fixed=[("EQ/BIG", DATES[-2], 100.0)],
    )
    obligor = {"obligor": "BIG", "pd": 0.0003, "region": "US", "sector": "Any"}
    loadings = {"region_loading": 0.4, "sector_loading": 0.4}
    pl.DataFrame([obligor | loadings]).write_csv(folder / "obligors.csv")
    (folder / "desks.csv").write_text(f"desk,scope\nShares,model\nOil,{oil_scope}\n")
    return riskgrid.run(job, store=folder / "store", as_of=DATES[-1 - back])


def test_a_desk_that_brings_another_crisis_brings_it_to_the_average(tmp_path):
    first = run_in_crises(tmp_path, 1, "standardised")
    assert doubts(first.what_if(to_model="Oil").summary()["after"], "stress windows")
    summary = run_in_crises(tmp_path, 0, "model").summary()
    imcc = summary["bank"]["imcc"]
    assert summary["bank"]["capital_parts"]["mean_imcc"] == pytest.approx(imcc)
    assert doubts(summary)


def test_only_the_later_model_desks_choose_the_windows_while_the_uk_bars_them(tmp_path):
    barred, allowed = (
        run_in_crises(tmp_path / rules, 0, "standardised", rules).summary()["desks"]["Shares"][
            "imcc"
        ]
        for rules in ("uk-pra", "basel-2019")
    )
    assert barred == pytest.approx(allowed)
