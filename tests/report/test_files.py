import csv

import openpyxl
import polars as pl
import pytest

import riskgrid
from riskgrid.report.text import as_csv
from tests.names import NAMES


def test_a_workbook_has_numbers_and_no_formula(awkward, tmp_path):
    book = openpyxl.load_workbook(awkward.report(tmp_path / "r.xlsx")[0])
    header, *rows = book["desks"].values
    found = {row[0]: row[header.index("imcc")] for row in rows[:-1]}
    assert found == pytest.approx(
        {name: own["imcc"] for name, own in awkward.summary()["desks"].items()}, rel=1e-14
    )
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} == {
        "s",
        "n",
        "b",
        "d",
    }


def test_tables_go_to_files_of_our_naming(awkward, tmp_path):
    files = [
        file
        for ending in ("csv", "parquet")
        for file in awkward.report(tmp_path / "out" / f"r.{ending}")
    ]
    assert {*files} == {file for file in tmp_path.glob("*/*") if file.is_file()}
    assert pl.read_parquet(tmp_path / "out/r-by_trade.parquet")["trade_id"].to_list() == NAMES
    with (tmp_path / "out/r-by_trade.csv").open(encoding="utf-8-sig") as file:
        assert [row["trade_id"] for row in csv.DictReader(file)] == [
            "'" * (name[0] in "=@") + name for name in NAMES
        ]


def test_guarded_text_reads_back_as_typed(awkward, tmp_path):
    (tmp_path / "crif.csv").write_text(as_csv(awkward.standardised.crif()))
    found = riskgrid.standardised(tmp_path / "crif.csv", as_of="2024-01-31", currency="USD")
    assert found.summary()["desks"].keys() == {*NAMES}


def test_a_notebook_shows_names_as_text(awkward):
    for shown in (awkward, awkward.explain(), awkward.standardised):
        assert "&lt;script&gt;alert(1)" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()


def test_a_wrong_place_is_refused(awkward, tmp_path):
    for path, message in (
        (tmp_path / "r.pdf", "must end in"),
        (awkward.path / "r.html", "inside the run"),
    ):
        with pytest.raises(riskgrid.InputError, match=message):
            awkward.report(path)


def test_a_table_never_replaces_a_file_of_the_users(awkward, tmp_path):
    (tmp_path / "bank-desks.csv").write_text("the job's own")
    with pytest.raises(riskgrid.InputError, match=r"bank-desks\.csv: .* left alone"):
        awkward.report(tmp_path / "bank.csv", trades=False)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["the job's own"]
