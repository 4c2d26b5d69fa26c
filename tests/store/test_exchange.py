import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from riskgrid.errors import StoreError
from riskgrid.store.exchange import FEWEST_COMPRESSED, Exchange
from riskgrid.store.place import Place

TWO_ROWS = pl.DataFrame(
    [
        pl.Series("text", ["a name that is too long to lie in its cell", None]),
        pl.Series("category", ["b", "a"], pl.Categorical),
        pl.Series("curve", ["IR/USD", None], pl.Categorical(pl.Categories("curves", "test"))),
        pl.Series("choice", [None, "put"], pl.Enum(["call", "put"])),
        pl.Series("amount", [float("nan"), -0.1]),
        pl.Series("row", [1, None], pl.UInt32),
        pl.Series("dates", [[dt.date(2024, 2, 29)], []]),
        pl.Series("flag", [True, None]),
        pl.Series("nothing", [None, None]),
    ]
)


@pytest.mark.parametrize("count", [0, 2, FEWEST_COMPRESSED, 20 * FEWEST_COMPRESSED])
def test_a_table_comes_back_as_it_was(tmp_path, count):
    table = pl.concat([TWO_ROWS] * (count // 2 + 1), rechunk=False)[1 : count + 1]
    held = Exchange(Place(str(tmp_path))).put({"within": [table]})
    assert_frame_equal(held.get()["within"][0], table, check_exact=True)


def test_empty_cells_take_next_to_no_room(tmp_path):
    empty = pl.select(text=pl.repeat(None, 100_000, dtype=pl.String))
    assert Exchange(Place(str(tmp_path))).put(empty).span.stop < len(empty)


def test_an_altered_value_is_never_unpickled(tmp_path):
    held = Exchange(Place(str(tmp_path))).put("right")
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes().replace(b"right", b"wrong"))
    with pytest.raises(StoreError, match="damaged"):
        held.get()
