import datetime as dt

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskgrid.grouping import codes, groups

NAMES = st.sampled_from(["b", "a", "é", "Z", None])
KINDS = {
    "text": (NAMES, pl.String),
    "own categories": (NAMES, pl.Categorical(pl.Categories.random())),
    "enum": (NAMES, pl.Enum(["Z", "a", "b", "é"])),
    "date": (st.none() | st.dates(dt.date(1900, 1, 1), dt.date(2199, 1, 1)), pl.Date),
    "flag": (st.none() | st.booleans(), pl.Boolean),
    "integer": (st.sampled_from([None, -(2**31), -3, 0, 7, 2**31 - 1]), pl.Int32),
    "number": (st.sampled_from([None, -1.5, 0.0, 1e300]), pl.Float64),
    "list": (st.lists(st.integers(0, 1), max_size=2), pl.List(pl.Int64)),
}


@pytest.mark.parametrize("kind", KINDS)
@given(st.data())
def test_groups_are_the_distinct_rows_in_order_with_null_first(kind, data):
    values, dtype = KINDS[kind]
    rows = data.draw(st.lists(st.tuples(values, NAMES), min_size=1, max_size=12))
    table = pl.DataFrame(rows, {"one": dtype, "other": pl.String}, orient="row")
    member, which = groups(map(codes, table))
    distinct = [row for place, row in enumerate(rows) if row not in rows[:place]]
    distinct.sort(key=lambda row: [(cell is not None, cell) for cell in row])
    assert [rows[place] for place in member] == distinct
    assert [distinct[group] for group in which] == rows
