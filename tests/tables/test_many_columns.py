"""Columns of numbers that are read together."""

import numpy as np
import polars as pl
import pytest

from riskgrid.tables import many_columns
from riskgrid.tables.table import Reader
from riskgrid.tables.tidying import WIDE

NAN = np.nan


def read(file, **settings):
    table = Reader.of(file, "t", None, settings).whole()
    columns = [table.cells[name] for name in table.columns]
    return list(many_columns.plain_numbers(columns, table.readings))


@pytest.mark.parametrize(
    ("cell", "settings", "wanted"),
    [
        ("-1,5e2", {}, -150),
        (" 1,234 ", {}, 1.234),
        ("", {}, NAN),
        ("#N/A N/A", {}, NAN),
        ("-999", {"missing": ["-999"]}, NAN),
        ("1.234", {}, None),
        ("1,5%", {}, None),
        ("#REF!", {}, None),
    ],
)
def test_one_odd_cell_bears_on_its_own_column_alone(tmp_path, monkeypatch, cell, settings, wanted):
    monkeypatch.setattr(many_columns, "CELLS_AT_ONCE", 100)
    rows = [[f"EQ/S{k}" for k in range(WIDE)], [f"{k},25" for k in range(WIDE)], ["7"] * WIDE]
    rows[2][321] = cell
    (tmp_path / "t.csv").write_text("".join(";".join(row) + "\n" for row in rows))
    found = read(tmp_path / "t.csv", **settings)
    np.testing.assert_equal(found.pop(321), None if wanted is None else [321.25, wanted])
    np.testing.assert_equal(found, [[k + 0.25, 7] for k in range(WIDE) if k != 321])


def test_files_with_different_decimal_marks_get_a_closer_look(tmp_path):
    (tmp_path / "a.csv").write_text("date;value\n1;0.5\n2;1.234\n")
    (tmp_path / "b.csv").write_text("date;value\n3;0,5\n4;1.234\n")
    assert read(tmp_path / "*.csv") == [None, None]


def test_the_jobs_mark_counts_among_typed_numbers(tmp_path):
    table = pl.DataFrame({"whole": [-999, 1], "real": [2.5, -999.0], "when": [True, False]})
    table.write_parquet(tmp_path / "t.parquet")
    found = read(tmp_path / "t.parquet", missing=["-999", "none"])
    np.testing.assert_equal(found, [[NAN, 1], [2.5, NAN], None])
