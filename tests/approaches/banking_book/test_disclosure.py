import datetime as dt

import numpy as np
import openpyxl
import pytest

from tests.sample import AS_OF, bond


def test_irrbb1(run_job, tmp_path):
    days = 138  # the middle of the band from three to six months
    loan = bond("loan", maturity=str(AS_OF + dt.timedelta(days)), rate=0.0, underlying=None)
    run = run_job([loan], more='measures = ["irrbb"]\ncapital.tier1 = 5e5')
    table = run.template("IRRBB1")
    value, income = (dict(table["row", f"delta_{own}_t"].rows()) for own in ("eve", "nii"))
    worth = run.summary()["bank"]["pv"]
    assert value["parallel_up"] == pytest.approx(worth * -np.expm1(-0.02 * days / 365))
    assert (value["maximum"], value["tier1"]) == (
        run.summary()["bank"]["irrbb"]["shapes"]["loss"],
        5e5,
    )
    assert income["parallel_down"] == pytest.approx(1e6 * 0.02 * (1 - 0.375))
    assert "no official day" in table["note"][0]
    assert "IRRBB1" in openpyxl.load_workbook(run.report(tmp_path / "r.xlsx")[0]).sheetnames
