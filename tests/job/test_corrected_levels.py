"""A corrected level makes the official days that read it stale."""

import datetime as dt
import shutil

import polars as pl
import pytest

import riskgrid
from tests.sample import changed, history, trade, with_cells, write_job

DATES = history()["date"].to_list()
HELD = f"es.stress_start = {DATES[30]}"  # so the first 20 rows are read by no day
SERIES = 'series = "s"\nmeasures = ["imcc", "sa", "capital"]\n'


@pytest.fixture
def day(tmp_path):
    def run(back, past=None, more=HELD, trades=None, factors=None, **options):
        book = trades or [trade()]
        job = write_job(tmp_path, book, past=past, more=SERIES + more, factors=factors or changed())
        return riskgrid.run(job, store=tmp_path / "store", as_of=DATES[-1 - back], **options)

    return run


@pytest.fixture
def stale(tmp_path):
    """How many rows before the last each stale official day lies."""

    def listed():
        runs = riskgrid.runs(tmp_path / "store")["runs"]
        dates = (dt.date.fromisoformat(run["as_of"]) for run in runs if run["stale"])
        return [len(DATES) - 1 - DATES.index(date) for date in dates]

    return listed


def nudged(factor, row):
    return with_cells(factor, [row], history()[factor][row] * 1.001)


def test_the_days_that_read_it_are_stale_until_they_are_run_again(day, stale):
    wrong = with_cells("EQ/BIG", [297], 100.0)
    before, first = day(3, wrong), day(2, wrong)
    assert stale() == []
    today = day(1)
    assert stale() == [2, 1]
    told = f"{DATES[-3]} read a level of EQ/BIG that has been corrected since"
    for run in (first, today):
        assert told in run.summary()["stale"]
        assert run.template("MR1")["note"].str.contains(told).all()
        with pytest.raises(riskgrid.InputError, match=told):
            run.sign_off("Reviewer")
    assert told in today.explain().summary()["stale"]
    before.sign_off("Reviewer")
    day(0)
    assert stale() == [2, 1, 0]
    for back in (2, 1, 0):
        last = day(back)
    assert stale() == []
    last.sign_off("Reviewer")


def test_a_day_that_is_run_again_to_the_same_figures_is_sound(day, stale):
    day(1, nudged("EQ/BIG", 21))  # a level that is read, and is in no tail
    day(0)
    assert stale() == [1, 0]
    day(1)
    assert not any("stale" in reason for reason in day(0).summary()["bank"]["incomplete"])
    assert stale() == []


def with_more(table):
    """An earlier row, a Saturday within the windows, and a column."""
    saturday = next(date for date in DATES[100:] if date.weekday() == 4) + dt.timedelta(1)
    rows = table[[0, 100]].with_columns(date=pl.Series([DATES[0] - dt.timedelta(1), saturday]))
    return pl.concat([table, rows]).sort("date").with_columns(pl.col("EQ/BIG").alias("EQ/OTHER"))


@pytest.mark.parametrize(
    "change",
    [
        lambda: with_more(history()),
        lambda: history().drop("CM/OIL/0D")[5:],
        lambda: nudged("EQ/BIG", 19),
        lambda: nudged("EQ/SMALL", 200),
        lambda: nudged("EQ/BIG", 299),
        lambda: history().with_columns(pl.col("EQ/BIG").round(12)),
    ],
    ids=["gains", "loses", "unread row", "unread column", "later row", "other rounding"],
)
def test_other_changes_leave_them_sound(day, stale, change):
    day(2)
    day(1)
    assert "stale" not in day(0, change()).summary()
    assert stale() == []


@pytest.mark.parametrize(
    "corrected",
    [
        lambda: nudged("EQ/BIG", 20),
        lambda: with_more(nudged("EQ/BIG", 150)),
        lambda: with_cells("EQ/BIG", [150], None),
    ],
    ids=["first row read", "beside new rows", "emptied"],
)
def test_any_level_that_was_read_counts(day, stale, corrected):
    day(1)
    day(0, corrected())
    assert stale() == [1, 0]


def test_a_level_that_only_the_search_read_counts(day, stale):
    window = day(1, more="", trades=[trade(quantity=-100.0)]).summary()["stress_window"]
    assert window["start"] > str(DATES[25])
    day(0, nudged("EQ/BIG", 2), more="", trades=[trade(quantity=-100.0)])
    assert stale() == [1, 0]


def test_a_proxys_level_counts_where_it_was_borrowed(day, stale):
    def run(back, table):
        late = table.with_columns(table["EQ/SMALL"].clone().scatter(range(60), None))
        small = [trade(underlying="SMALL", currency="EUR")]
        return day(back, late, trades=small, factors=changed(SMALL={"proxy": "EQ/BIG"}))

    run(1, history())
    run(0, nudged("EQ/BIG", 40))
    assert stale() == [1, 0]


def test_a_factor_since_sold_counts_though_its_run_is_deleted(day):
    oil = trade("commodity", trade_id="T2", underlying="OIL")
    shutil.rmtree(day(2, trades=[trade(), oil]).path)
    day(1)
    staleness = day(0, nudged("CM/OIL/0D", 100)).summary()["stale"]
    assert f"{DATES[-3]} read a level of CM/OIL/0D" in staleness


def test_a_trial_says_so_and_marks_no_day(day, stale):
    first = day(1)
    assert "EQ/BIG" in day(0, nudged("EQ/BIG", 150), trial=True).summary()["stale"]
    assert stale() == []
    assert "stale" not in first.summary()


def test_a_correction_that_is_undone_marks_only_the_day_that_read_it(day, stale):
    day(2)
    day(1, nudged("EQ/BIG", 150))
    day(0)
    assert stale() == [1, 0]
