"""P&L vectors whose rows are strewn over many pieces."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import riskgrid
from riskgrid.approaches.internal_model import vector_checks
from riskgrid.job.reading import vectors
from tests.sample import AS_OF

DAYS, TRADES = 250, 6
SETS = ("full_current", "reduced_current", "reduced_stressed")
PNL = np.random.default_rng(1).normal(0, 1000, (TRADES, DAYS))


@pytest.fixture
def rows(monkeypatch):
    """Each trade has one vector, for equity at ten days, in every set."""
    monkeypatch.setattr(vectors, "PIECE_BYTES", 2**16)
    every = [
        (f"D{place % 2}", f"T{place}", name, risk_class, 10, AS_OF - dt.timedelta(day), pnl)
        for place, own in enumerate(PNL)
        for name in SETS
        for risk_class in ("all", "equity")
        for day, pnl in enumerate(own)
    ]
    names = ["desk", "trade_id", "set", "risk_class", "horizon", "date", "pnl"]
    return pl.DataFrame(every, names, orient="row").sample(fraction=1, shuffle=True, seed=1)


def run(folder, rows, **options):
    rows.write_csv(folder / "pnl.csv")
    (folder / "job.toml").write_text(f'as_of = {AS_OF}\ncurrency = "USD"\npnl = "pnl.csv"\n')
    return riskgrid.run(folder / "job.toml", store=folder / "store", **options)


def refusals(folder, rows):
    with pytest.raises(riskgrid.InputError) as refused:
        run(folder, rows)
    return [(own.row, own.column, own.message) for own in refused.value.problems]


def shortfall(pnl):
    """The mean of the worst 6.25 days in 250."""
    losses = np.sort(-pnl)[::-1]
    return (losses[:6].sum() + 0.25 * losses[6]) / 6.25


@pytest.mark.parametrize("on_cluster", [False, True])
def test_they_add_up_and_the_run_needs_the_file_no_more(tmp_path, rows, scheduler, on_cluster):
    done = run(tmp_path, rows, scheduler=scheduler if on_cluster else None)
    found, wanted = done.summary(), shortfall(PNL.sum(axis=0))
    assert found["bank"]["imcc"] == pytest.approx(wanted)
    assert found["desks"]["D1"]["imcc"] == pytest.approx(shortfall(PNL[1::2].sum(axis=0)))
    (tmp_path / "pnl.csv").unlink()
    assert done.explain("desk").tables["contributions"]["imcc"].sum() == pytest.approx(wanted)


def test_one_date_in_place_of_another_is_found_across_pieces(tmp_path, rows):
    """The vector still has 250 rows."""
    first = rows.row(0, named=True)
    same = rows.with_row_index().filter(**{name: first[name] for name in vector_checks.VECTOR})
    last = same["index"][-1]
    dates = rows["date"].scatter(last, first["date"])
    ((row, column, message),) = refusals(tmp_path, rows.with_columns(dates))
    assert (row, column) == (last + 2, "date")
    assert message.endswith(f"{first['date']} is already in row 2")


def test_a_lost_row_is_refused(tmp_path, rows):
    ((_, column, message),) = refusals(tmp_path, rows.head(-1))
    assert column == "date"
    assert message.startswith(f"trade {rows['trade_id'][-1]}, {rows['set'][-1]}")
    assert "has 249 dates" in message


def test_a_bad_cell_is_told_alone(tmp_path, rows):
    cells = rows["pnl"].cast(pl.String).scatter(len(rows) - 1, "much")
    found = refusals(tmp_path, rows.with_columns(cells))
    assert [own[:2] for own in found] == [(len(rows) + 1, "pnl")]


def test_the_vectors_that_are_not_listed_are_counted(tmp_path, rows, monkeypatch):
    monkeypatch.setattr(vector_checks, "MOST_ROWS_LISTED", 2)
    found = refusals(tmp_path, rows.filter((pl.col("trade_id") != "T0") | (pl.col("date") < AS_OF)))
    assert [own[2] for own in found[2:]] == ["and 4 more such vectors"]


def test_a_trade_without_one_of_its_vectors(tmp_path, rows):
    lost = (pl.col("trade_id") == "T4") & (pl.col("set") == "reduced_stressed")
    ((_, column, message),) = refusals(tmp_path, rows.filter(~lost))
    assert (column, message.split(";")[0]) == (
        "set",
        "trade T4 lacks reduced_stressed all at horizon number 1",
    )


def test_a_table_without_rows(tmp_path, rows):
    assert [own[2] for own in refusals(tmp_path, rows.clear())] == ["has no rows"]
