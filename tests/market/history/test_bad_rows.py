import numpy as np
import polars as pl
import pytest

import riskgrid
from tests import sample
from tests.sample import ROWS, bond, history, trade, with_cells

BOOK = [trade(), bond(trade_id="B")]


def test_an_empty_row_today(read_job):
    is_past = pl.col("date") < sample.AS_OF
    inputs = read_job(BOOK, past=history().with_columns(pl.when(is_past).then(pl.exclude("date"))))
    assert [*inputs.record.omissions] == ["the book is priced on an earlier day's market"]
    assert inputs.record.warnings[0].row == ROWS + 1
    (warning,) = read_job(BOOK, past=with_cells("EQ/BIG", [ROWS - 1], None)).record.warnings
    assert (warning.column, warning.message[:17]) == ("EQ/BIG", "is empty on as_of")


def test_a_copied_row_today(read_job):
    past = history()[[*range(ROWS - 1), ROWS - 2]].with_columns(history()["date"])
    assert "is it a copy" in str(*read_job(BOOK, past=past).record.warnings)


@pytest.mark.parametrize("is_filled", [True, False])
def test_weekends(read_job, is_filled):
    past = history().upsample("date", every="1d")
    inputs = read_job(BOOK, past=past.fill_null(strategy="forward") if is_filled else past)
    assert "weekends" in str(*inputs.record.omissions)


def test_a_week_from_sunday_to_thursday_is_ordinary(read_job):
    past = history().with_columns(pl.col("date").dt.offset_by("-1d"))
    assert read_job(BOOK, past=past, as_of=past["date"][-1]).record.warnings == []


@pytest.mark.parametrize(
    ("factor", "rows", "level"),
    [
        ("IR/USD/5Y", [200], 0.0),
        ("CS/ACME/1Y", range(100, 290, 5), 0.0),
        ("EQ/BIG", [200], 1200.0),
        ("EQ/BIG", [200, 205, 210], 12.0),
    ],
)
def test_a_wrong_cell_in_a_window(read_job, factor, rows, level):
    (warning,) = read_job(BOOK, past=with_cells(factor, rows, level)).record.warnings
    assert (warning.column, warning.message[:5]) == (factor, "jumps")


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
