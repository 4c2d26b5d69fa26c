"""A bank's own shocks. Plain numbers take a quick way, which must refuse no less."""

import numpy as np
import polars as pl
import pytest

from riskgrid.approaches.internal_model.own_scenarios import read_scenarios
from riskgrid.errors import Findings
from riskgrid.tables.table import Reader

FACTORS = pl.DataFrame(
    {
        "factor": ["EQ/BIG", "IR/USD/1Y"],
        "relative": [True, False],
        "in_es": True,
        "in_reduced_set": [True, False],
        "ses_class": pl.Series([None, None], dtype=pl.String),
    }
)
TABLE = """set;date;EQ/BIG;IR/USD/1Y
stressed;2008-10-02;-0.5;
current;2025-01-03;0.25;-2
stressed;2008-10-01;{cell};
current;2025-01-02;0.125;0.5
"""


def read(folder, text):
    (folder / "shocks.csv").write_text(text)
    findings = Findings()
    cubes = read_scenarios(Reader.of(folder / "shocks.csv", "").whole(), FACTORS, findings)
    return cubes, {(own.row, own.column) for own in findings.errors}


@pytest.mark.parametrize(
    ("cell", "separator", "mark"),
    [("-0.75", ",", "."), ("-75%", ",", "."), ("(0.75)", ",", "."), ("-0.75", ";", ",")],
)
def test_shocks_come_in_the_order_of_their_dates(tmp_path, cell, separator, mark):
    text = TABLE.format(cell=cell).replace(";", separator).replace(".", mark)
    cubes, errors = read(tmp_path, text)
    assert not errors
    np.testing.assert_array_equal(cubes["current"], [[0.125, 0.25], [0.5, -2]])
    np.testing.assert_array_equal(cubes["stress"], [[-0.75, -0.5], [np.nan, np.nan]])


@pytest.mark.parametrize("cell", ["", "nan", "inf", "-1", "2e6", "much", "#N/A"])
def test_a_cell_that_is_no_shock_is_named(tmp_path, cell):
    assert read(tmp_path, TABLE.format(cell=cell).replace(";", ","))[1] == {(4, "EQ/BIG")}


def test_a_factor_without_a_column_is_named(tmp_path):
    text = TABLE.format(cell=0).replace("EQ/BIG", "EQ/OTHER")
    assert read(tmp_path, text)[1] == {(None, "EQ/BIG")}
