import datetime as dt

import polars as pl
import pytest

import riskgrid
from riskgrid.columns import Column
from riskgrid.errors import Findings
from riskgrid.tables.cells import parse_columns
from riskgrid.tables.table import Reader

DAY = dt.date(2024, 1, 31)
MIDNIGHT = pl.Series("date", [dt.datetime(2024, 1, 31)], pl.Datetime("ns"))


def date_in(path, moments, metadata=None, **settings):
    moments.to_frame().write_parquet(path / "t.parquet", metadata=metadata)
    findings = Findings()
    with Reader.of(path / "t.parquet", "t", None, settings).telling(findings) as reader:
        table = reader.whole()
        dates = parse_columns(table, table.cells, [Column("date", "date")], findings)
    findings.raise_errors()
    return dates["date"].item()


def midnight_in(zone):
    return MIDNIGHT.dt.replace_time_zone(zone).dt.convert_time_zone("UTC")


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/Berlin", "Asia/Kolkata"])
@pytest.mark.parametrize("is_sparks", [False, True])
def test_an_instant_that_may_be_the_next_day_needs_its_zone(tmp_path, zone, is_sparks):
    moments = midnight_in(zone).dt.replace_time_zone(None if is_sparks else "UTC")
    metadata = {"org.apache.spark.version": "3.5.0"} if is_sparks else None
    with pytest.raises(riskgrid.InputError, match="the setting time_zone"):
        date_in(tmp_path, moments, metadata)
    assert date_in(tmp_path, moments, metadata, time_zone=zone) == DAY


def test_other_instants_tell_their_day(tmp_path):
    in_tokyo, at_the_close = (
        MIDNIGHT.dt.replace_time_zone("Asia/Tokyo"),
        MIDNIGHT.dt.offset_by("16h"),
    )
    for moments in (midnight_in("UTC"), midnight_in("America/New_York"), in_tokyo, at_the_close):
        assert date_in(tmp_path, moments) == DAY


def test_text_that_is_stored_as_bytes(tmp_path):
    pl.DataFrame({"desk": ["為替".encode()]}).write_parquet(tmp_path / "t.parquet")
    assert Reader.of(tmp_path / "t.parquet", "t").whole().cells["desk"].item() == "為替"
