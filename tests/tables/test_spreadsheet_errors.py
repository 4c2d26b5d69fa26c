import openpyxl
import polars as pl
import pytest

import riskgrid
from riskgrid.job.load import load_inputs
from tests import sample
from tests.sample import bond, changed, trade


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#N/A Field Not Applicable", "Err:502"])
def test_an_error_is_no_desk(problems, error):
    assert problems([trade(desk=error)]) == [
        ("trades.csv", 2, "desk", f"'{error}' is a spreadsheet's error, not a name")
    ]


def test_a_broken_name_is_refused_where_it_may_be_empty(problems):
    found = problems([bond()], factors=changed(ACME={"obligor": "#REF!"}))
    assert [own[:3] for own in found] == [("factors.csv", 2, "obligor")]


def test_failed_look_ups_are_refused_in_a_line_for_each_column(read_job, problems):
    rows = [bond(trade_id=n, desk=n, seniority="#N/A", calendar="#N/A", note="#REF!") for n in "AB"]
    assert {(*problem[1:3], problem[3][-14:]) for problem in problems([*rows, trade()])} == {
        (2, "seniority", "(2 such cells)"),
        (2, "calendar", "(2 such cells)"),
    }
    assert read_job(rows, {"trades": 'missing = ["#N/A"]'}).record.warnings == []


def test_in_a_history_it_is_a_gap(read_job):
    past = sample.history().with_columns(
        sample.history()["EQ/BIG"].cast(str).scatter(200, "#N/A N/A")
    )
    inputs = read_job([trade()], past=past)
    assert (inputs.record.warnings, inputs.record.report["data_quality"]["filled_by_factor"]) == (
        [],
        {"EQ/BIG": 1},
    )


def test_a_workbooks_error_is_not_lost(tmp_path):
    row, book = bond(underlying="#N/A"), openpyxl.Workbook()
    for cells in (row, row.values()):
        book.active.append(list(cells))
    book.save(tmp_path / "t.xlsx")
    job = sample.write_job(tmp_path, [row], more='measures = ["var"]')
    job.write_text(job.read_text().replace("trades.csv", "t.xlsx"))
    with pytest.raises(riskgrid.InputError, match="row 2, column underlying: '#N/A'"):
        load_inputs(job)


def test_in_crif():
    row = {"PortfolioID": "A", "RiskType": "EQ_DELTA", "Qualifier": "#N/A", "Bucket": "5"}
    rows = pl.DataFrame([row | {"Label2": "SPOT", "AmountUSD": 1.0}])
    with pytest.raises(riskgrid.InputError, match="qualifier: '#N/A' is a spreadsheet's error"):
        riskgrid.standardised(rows, as_of="2024-01-31", currency="USD")
