import datetime as dt
from contextlib import nullcontext

import numpy as np
import polars as pl
import pytest

import riskgrid
from tests import sample
from tests.sample import ROWS, bond, history, trade, with_cells

BOOK = [trade(), bond(trade_id="B")]


TODAY = {"history": f'confirmed = ["{sample.AS_OF}"]'}


def test_an_empty_row_today_is_refused_unless_it_is_a_holiday(read_job, problems):
    is_past, cause = pl.col("date") < sample.AS_OF, "the book is priced on an earlier day's market"
    empty = history().with_columns(pl.when(is_past).then(pl.exclude("date")))
    assert [problem[1:3] for problem in problems(BOOK, past=empty)] == [(ROWS + 1, "date")]
    assert [*read_job(BOOK, TODAY, past=empty).record.omissions] == [cause]
    on_holiday = with_cells("EQ/BIG", [ROWS - 1], None)
    assert [*read_job(BOOK[:1], past=on_holiday).record.omissions] == [cause]
    (warning,) = read_job(BOOK, past=on_holiday).record.warnings
    assert (warning.column, warning.message[:17]) == ("EQ/BIG", "is empty on as_of")


def test_a_copied_row_today(read_job, problems):
    past = history()[[*range(ROWS - 1), ROWS - 2]].with_columns(history()["date"])
    assert "like a copy" in problems(BOOK, past=past)[0][3]
    assert read_job(BOOK, TODAY, past=past).record.warnings == []
    past[ROWS - 1, "EQ/BIG"] = None
    assert "like a copy" in problems(BOOK, past=past)[0][3]


def test_weekends_are_dropped_if_empty_and_refused_if_filled_in(read_job, problems):
    empty = history().upsample("date", every="1d")
    filled = empty.fill_null(strategy="forward")
    assert "skip_weekends = true" in problems(BOOK, past=filled)[0][3]
    for settings, past in ((None, empty), ({"history": "skip_weekends = true"}, filled)):
        read = read_job(BOOK, settings, past=past).history
        assert read.dates.tolist() == history()["date"].to_list()
        assert read.levels(["EQ/BIG"])[0].tolist() == history()["EQ/BIG"].to_list()


def test_weekly_rows_are_refused_and_a_missing_month_leaves_capital_incomplete(read_job, problems):
    weekly = [sample.AS_OF - dt.timedelta(weeks=back) for back in reversed(range(ROWS))]
    past = history().with_columns(date=pl.Series(weekly))
    assert "a row every 7 days" in problems(BOOK, past=past)[0][3]
    with_a_hole = pl.concat([history().head(150), history().tail(ROWS - 170)])
    assert "lacks weeks" in str(*read_job(BOOK, past=with_a_hole).record.omissions)


def test_a_week_from_sunday_to_thursday_is_ordinary(read_job):
    past = history().with_columns(pl.col("date").dt.offset_by("-1d"))
    assert read_job(BOOK, past=past, as_of=past["date"][-1]).record.warnings == []


@pytest.mark.parametrize(
    ("factor", "rows", "level"),
    [
        ("IR/USD/5Y", [200], 0.0),
        ("CS/ACME/1Y", range(100, 290, 5), 0.0),
        ("IR/USD/5Y", [ROWS - 1], 0.0),
        ("IR/USD/5Y", [200], -999.0),
        ("EQ/BIG", [200], 1200.0),
        ("EQ/BIG", [200, 205, 210], 12.0),
        ("EQ/BIG", [200, 201, 202], 9999.0),
        ("EQ/BIG", [200, 201, 202], 3000.0),
        ("EQ/BIG", range(50, 290, 9), 12_000.0),
        ("EQ/BIG", range(280, ROWS), 9999.0),
        ("CS/ACME/1Y", range(50, 290, 7), -1.0),
    ],
)
def test_a_wrong_cell_in_a_window(read_job, problems, factor, rows, level):
    past = with_cells(factor, rows, level)
    ((_, row, column, message),) = problems(BOOK, past=past)
    assert (column, message[:5]) == (factor, "jumps")
    assert {row - 2, row - 3} & {*rows}  # the jump to the wrong cell, or back from it
    setting = {"history": message.rpartition("the setting ")[2]}
    assert "jumps" not in str(read_job(BOOK, setting, past=past).record.warnings)


@pytest.mark.parametrize(
    ("factor", "times", "is_refused"),
    [("IR/USD/5Y", 100, True), ("EQ/BIG", 0.01, True), ("EQ/BIG", 0.2, False)],
)
def test_a_change_of_unit_is_refused_and_a_collapse_is_not(read_job, factor, times, is_refused):
    past = history().with_columns(pl.col(factor) * pl.Series([1.0] * 295 + [times] * 5))
    refusal = pytest.raises(riskgrid.InputError, match="like another unit")
    with refusal if is_refused else nullcontext():
        assert "jumps" in str(*read_job(BOOK, past=past).record.warnings)


def test_a_jump_before_the_windows_or_amid_a_crisis_is_no_warning(read_job):
    assert read_job(BOOK, past=with_cells("EQ/BIG", [5], 1200.0)).record.warnings == []
    moves = np.diff(np.log(history()["EQ/BIG"].to_numpy()), prepend=0)
    moves[195:205], moves[200] = 0.1 * (-1) ** np.arange(10), -0.5
    past = history().with_columns(pl.Series("EQ/BIG", np.exp(moves.cumsum())))
    assert read_job(BOOK, past=past).record.warnings == []


def test_a_split_reaches_the_run_and_its_report(run_job, tmp_path):
    past = history().with_columns(pl.col("EQ/BIG") * pl.Series([2] * 200 + [1] * 100))
    run = run_job([trade()], past=past, more='measures = ["var"]')
    run.report(page := tmp_path / "report.html")
    assert "EQ/BIG: jumps from" in str(run.summary()["warnings"])
    assert "EQ/BIG: jumps from" in page.read_text()


def test_real_crises_are_no_faults(reference_book):
    assert "jumps" not in str(riskgrid.check(reference_book / "job.toml")["warnings"])
