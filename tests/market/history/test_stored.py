"""The history in the store is reused and extended, and never serves a stale level."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
import xarray as xr

import riskgrid
from riskgrid.job.reading import history
from tests import sample
from tests.sample import AS_OF, returns, shortfall, trade, write_job

YESTERDAY = AS_OF - dt.timedelta(1)


@pytest.fixture
def parsed(monkeypatch):
    """The number of rows in each piece that is parsed."""
    counts, read_series = [], history.read_series

    def counting(table, *others):
        counts.append(len(table.cells))
        return read_series(table, *others)

    monkeypatch.setattr(history, "read_series", counting)
    monkeypatch.setattr(history, "PIECE_BYTES", 2**14)
    return counts


@pytest.fixture
def shortfall_of(tmp_path):
    def run(past=None, as_of=AS_OF, settings=None, quantity=100.0):
        more = 'measures = ["imcc"]'
        job = write_job(tmp_path, [trade(quantity=quantity)], past=past, as_of=as_of, more=more)
        if settings:
            sample.with_settings(job, "history", settings)
        bank = riskgrid.run(job, store=tmp_path / "store").summary()["bank"]
        return bank["es"]["all"]["full_current"]

    return run


def by_hand(past=None, quantity=100):
    today = sample.levels(past)["EQ/BIG"][-1]
    return pytest.approx(shortfall(quantity * today * returns("EQ/BIG", past)[-250:]))


def test_another_book_parses_none_of_it(shortfall_of, parsed):
    shortfall_of()
    assert sum(parsed) == sample.ROWS
    parsed.clear()
    assert shortfall_of(quantity=7.0) == by_hand(quantity=7)
    assert not parsed


def test_the_next_day_parses_only_the_end_of_a_file_that_has_grown(shortfall_of, parsed):
    shortfall_of(sample.history()[:-1], YESTERDAY)
    longest = max(parsed)
    parsed.clear()
    assert shortfall_of() == by_hand()
    assert 0 < sum(parsed) <= longest + 1 < sample.ROWS / 4


def test_the_next_day_parses_nothing_of_a_file_that_held_it_already(shortfall_of, parsed):
    assert shortfall_of(as_of=YESTERDAY) == by_hand(sample.history()[:-1])
    parsed.clear()
    assert (shortfall_of(), parsed) == (by_hand(), [])


def test_the_next_day_parses_only_its_own_file(tmp_path, parsed):
    job = write_job(tmp_path, [trade()], more='measures = ["imcc"]')
    job.write_text(job.read_text().replace("history.csv", "history/*.parquet"))
    (tmp_path / "history").mkdir()
    sample.history()[:-1].write_parquet(tmp_path / "history/past.parquet")
    riskgrid.run(job, store=tmp_path / "store", as_of=YESTERDAY)
    parsed.clear()
    sample.history()[-1:].write_parquet(tmp_path / "history/today.parquet")
    bank = riskgrid.run(job, store=tmp_path / "store").summary()["bank"]
    assert (bank["es"]["all"]["full_current"], parsed) == (by_hand(), [1])


def test_a_corrected_level_is_seen(shortfall_of, parsed):
    before = shortfall_of()
    corrected = sample.with_cells("EQ/BIG", [150], 0.8 * sample.levels()["EQ/BIG"][150])
    assert shortfall_of(corrected) == by_hand(corrected) != before


def test_a_changed_scale_is_seen(shortfall_of):
    before = shortfall_of()
    assert shortfall_of(settings="scale.EQ = 2.0") == pytest.approx(2 * before)


def test_a_bad_cell_that_lay_in_the_future_is_found_on_its_day(shortfall_of):
    past = sample.history().with_columns(pl.col("EQ/BIG").cast(pl.String))
    past = past.with_columns(past["EQ/BIG"].scatter(sample.ROWS - 1, "soon"))
    shortfall_of(past, YESTERDAY)
    with pytest.raises(riskgrid.InputError, match="soon"):
        shortfall_of(past)


@pytest.mark.parametrize("harm", ["altered", "lost", "index"])
def test_damage_is_a_miss(tmp_path, shortfall_of, harm):
    shortfall_of()
    (file,) = (tmp_path / "store/history").glob("*.index" if harm == "index" else "*/level/c/0/0")
    data = file.read_bytes()
    file.unlink()
    if harm != "lost":
        file.write_bytes(bytes(len(data) - 4) + data[-4:])
    assert shortfall_of(quantity=7.0) == by_hand(quantity=7)


def test_it_opens_in_plain_xarray(tmp_path, shortfall_of):
    shortfall_of()
    (cube,) = (own for own in (tmp_path / "store/history").iterdir() if own.is_dir())
    levels = xr.open_zarr(cube, consolidated=False)["level"].sel(factor="EQ/BIG")
    np.testing.assert_array_equal(levels, sample.levels()["EQ/BIG"])
    np.testing.assert_array_equal(levels["date"].astype("M8[D]"), sample.history()["date"])


def test_a_parquet_file_rewritten_in_place_is_read_anew(tmp_path):
    """A worker keeps a file's footer, which must not outlive the file."""
    job, file = sample.write_job(tmp_path, [sample.trade()]), tmp_path / "history.csv"
    for past, price in (
        (sample.history(), 120),
        (sample.history().select("date", pl.col("EQ/BIG") * 2), 240),
    ):
        past.write_parquet(file)
        found = riskgrid.run(job, store=tmp_path / "store").summary()
        assert found["bank"]["pv"] == pytest.approx(100 * price)
