import datetime as dt

import numpy as np
import polars as pl
import pytest

import riskgrid
from riskgrid.job.load import load_inputs
from tests import sample
from tests.pricing import filled_history
from tests.sample import history, trade, with_cells

OIL = trade("commodity", underlying="OIL")
NOT_REDUCED = [{"factor": "EQ/BIG", "bucket": "8", "reduced": "no"}]


def test_a_gap_of_ten_rows_takes_the_last_value_and_is_counted(tmp_path):
    inputs = load_inputs(
        sample.write_job(tmp_path, [trade()], past=with_cells("EQ/BIG", range(290, 300), None))
    )
    np.testing.assert_array_equal(
        filled_history(inputs).sel(factor="EQ/BIG")[-11:], history()["EQ/BIG"][289]
    )
    assert inputs.record.report["data_quality"]["filled_by_factor"] == {"EQ/BIG": 10}


@pytest.mark.parametrize(
    ("past", "row", "column", "message"),
    [
        (with_cells("EQ/BIG", range(100, 111), None), 102, "EQ/BIG", "has a gap of 11 rows"),
        (with_cells("EQ/BIG", range(3), None), 2, "EQ/BIG", "out of the reduced set"),
        (with_cells("EQ/BIG", range(300), None), 2, "EQ/BIG", "it has no values"),
        (history().rename({"IR/USD/5Y": "usd_5y"}), None, "usd_5y", "not a risk factor"),
        (with_cells("EQ/BIG", [0], float("inf")), 2, "EQ/BIG", "not a finite number"),
        (with_cells("EQ/BIG", [50], -1.0), 52, "EQ/BIG", "must be positive"),
        (with_cells("CM/OIL/0D", [50], 0.0), 52, "CM/OIL/0D", "set its shock to absolute"),
        (with_cells("CM/OIL/0D", [50], -37.0), 52, "CM/OIL/0D", "set its shock to absolute"),
        (with_cells("date", [50], history()["date"][49]), 52, "date", "already in row 51"),
        (history().tail(259), 2, "date", "259 rows up to as_of, and 250 scenarios need 260"),
        (history().head(299), None, "date", "no row for as_of"),
        (history().rename({"IR/USD/5Y": "IR/USD/5X"}), None, "IR/USD/5X", "not a tenor"),
        (
            history().rename({"IR/USD/5Y": "IR/USD/12M"}),
            None,
            "IR/USD/1Y",
            "same point as IR/USD/12M",
        ),
        (history().rename({"IR/USD/5Y": "IRR/USD/5Y"}), None, "IRR/USD/5Y", "not a kind"),
        (history().rename({"FX/EURUSD": "FX/EUR"}), None, "FX/EUR", "such as EURUSD"),
    ],
)
def test_bad_history(problems, past, row, column, message):
    ((*where, found),) = problems([trade(), OIL | {"trade_id": "T2"}], past=past)
    assert where == ["history.csv", row, column]
    assert message in found


@pytest.mark.parametrize(
    ("options", "trades"),
    [
        ({"past": history().with_columns(remarks=pl.lit("checked"))}, [trade()]),
        ({"past": history().tail(260)}, [trade()]),
        ({"past": with_cells("EQ/BIG", range(40), None), "factors": NOT_REDUCED}, [trade()]),
        ({"past": with_cells("EQ/SMALL", range(100, 200), None)}, [trade()]),
        (
            {"past": with_cells("EQ/BIG", [299], float("nan")), "as_of": dt.date(2024, 1, 30)},
            [trade()],
        ),
        (
            {
                "past": with_cells("CM/OIL/0D", [50], -37.0),
                "factors": [{"factor": "CM/OIL", "bucket": "2", "shock": "absolute"}],
            },
            [OIL],
        ),
    ],
    ids=["notes", "just long enough", "not reduced", "not read", "after as_of", "absolute"],
)
def test_what_cannot_reach_a_figure_is_no_error(tmp_path, options, trades):
    assert riskgrid.check(sample.write_job(tmp_path, trades, **options))["trades"]["total"] == 1


def test_newest_first_reads_the_same(tmp_path):
    one, other = (
        load_inputs(sample.write_job(tmp_path, [trade()], past=p))
        for p in (history(), history().reverse())
    )
    assert filled_history(one).equals(filled_history(other))


def test_the_search_starts_in_2007_or_says_that_it_cannot(tmp_path):
    late = riskgrid.check(sample.write_job(tmp_path, [trade()]))
    assert "MAR33.7 asks for 2007-01-01" in late["warnings"][0]
    past = history().with_columns(date=pl.Series(np.busday_offset("2006-12-01", np.arange(300))))
    inputs = load_inputs(sample.write_job(tmp_path, [trade()], past=past, as_of=past["date"][-1]))
    assert inputs.scenarios.dates["stress"][0] == np.datetime64("2007-01-01")
    assert not any("MAR33.7" in warning.message for warning in inputs.record.warnings)
