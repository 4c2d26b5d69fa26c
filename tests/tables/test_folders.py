import polars as pl
import pytest

import riskgrid
from riskgrid.tables.table import Reader


@pytest.fixture
def book(tmp_path):
    for folder, id in (
        ("desk=FX%2FRates/year=2024", "A"),
        ("desk=Credit/year=__HIVE_DEFAULT_PARTITION__", "B"),
    ):
        (place := tmp_path / "book" / folder).mkdir(parents=True)
        pl.DataFrame({"trade_id": [id]}).write_parquet(place / "part-0.parquet")
        (place / ".part-0.parquet.crc").write_text("x")
    (tmp_path / "book" / "_SUCCESS").touch()
    return tmp_path / "book"


@pytest.mark.parametrize("pattern", ["", "*", "*/*/*.parquet", "**/*.parquet"])
def test_folders_name_columns(book, pattern):
    cells = Reader.of(book / pattern, "t").whole().cells
    assert cells["trade_id", "desk", "year"].rows() == [
        ("B", "Credit", None),
        ("A", "FX/Rates", "2024"),
    ]


def test_a_folders_name_counts_in_the_hash(book):
    def digest():
        (reader := Reader.of(book, "t")).whole()
        return reader.sha256

    before = digest()
    (book / "desk=Credit").rename(book / "desk=Bonds")
    assert digest() != before


def test_an_unfinished_folder_is_refused(book):
    (book / "_temporary").mkdir()
    with pytest.raises(riskgrid.InputError, match="unfinished"):
        Reader.of(book, "t")
