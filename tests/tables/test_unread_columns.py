from contextlib import nullcontext

import pytest

import riskgrid
from tests.sample import AS_OF, changed, trade


def test_a_unit_in_another_table_is_not_passed_over(read_job, problems):
    factors = changed(BIG={"unit": "pence", "analyst": "Tech"})
    assert [problem[2] for problem in problems([trade()], factors=factors)] == ["unit"]
    record = read_job([trade()], {"factors": 'labels = ["Unit"]'}, factors=factors).record
    assert record.notes.readings["factors"][0].report()["columns_not_read"] == ["unit", "analyst"]
    assert record.warnings == []


@pytest.mark.parametrize(
    ("key", "columns", "cells"),
    [
        ("past", "date,desk,imcc", "2024-01-02,Bank,5"),
        ("adjustments", "date,amount,reason", f"{AS_OF},5,why"),
        ("limits", "desk,measure,limit", "Desk,imcc,1e9"),
        ("dividends", "underlying,date,amount", "BIG,2030-01-02,1"),
    ],
)
def test_amounts_in_another_currency_are_not_passed_over(run_job, tmp_path, key, columns, cells):
    def summary(currency, settings=""):
        (tmp_path / "table.csv").write_text(f"{columns},Ccy\n{cells},{currency}\n")
        more = f'measures = ["imcc"]\n{key} = {{path = "../table.csv"{settings}}}'
        return run_job([trade()], more=more).summary()

    told = "table.csv, row 2, column ccy: is JPY, but the row's amounts are taken as USD"
    with pytest.raises(riskgrid.InputError, match=told):
        summary("JPY")
    assert summary("usd")["bank"] == summary("JPY", ', labels = ["ccy"]')["bank"]


@pytest.mark.parametrize(
    ("quoted", "given", "is_doubted"),
    [
        ("EUR", "EUR", False),
        ("EUR", "", False),
        ("EUR", "N/A", False),
        ("EUR", "USD", True),
        ("USd", "USd", False),
        ("USd", "USD", True),
    ],
)
def test_a_dividend_is_in_its_shares_currency(read_job, tmp_path, quoted, given, is_doubted):
    (tmp_path / "paid.csv").write_text(
        f"underlying,date,amount,currency\nSMALL,2030-01-02,0.1,{given}\n"
    )
    factors = changed(SMALL={"currency": quoted})
    more = 'measures = ["var"]\ndividends = "paid.csv"'
    with pytest.raises(riskgrid.InputError, match="currency") if is_doubted else nullcontext():
        assert read_job([trade()], factors=factors, more=more).record.warnings == []
