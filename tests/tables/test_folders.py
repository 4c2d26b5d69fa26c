import datetime as dt
import importlib
import os

import polars as pl
import pytest
from fsspec.implementations.memory import MemoryFileSystem

import riskgrid
from riskgrid import InputError
from riskgrid.tables.folders import files_of
from riskgrid.tables.table import Reader
from tests import sample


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


@pytest.fixture
def linked(tmp_path):
    """A folder whose second desk is a link to one elsewhere."""
    for file in ("book/first/a.csv", "elsewhere/b.csv"):
        (tmp_path / file).parent.mkdir(parents=True)
        (tmp_path / file).write_text("desk\nA\n")
    (tmp_path / "book/second").symlink_to("../elsewhere")
    return tmp_path / "book"


WRITTEN = dt.datetime(2024, 1, 31, tzinfo=dt.UTC)
EVERY_DESK = ["book", "book/**/*.csv", "book/*/*.csv", "book/*", "book/**"]


@pytest.mark.parametrize("pattern", EVERY_DESK)
def test_a_linked_folder_is_read(linked, pattern):
    assert files_of(linked.parent, pattern) == [linked / "first/a.csv", linked / "second/b.csv"]


@pytest.mark.parametrize("pattern", EVERY_DESK)
def test_an_unreadable_folder_is_refused(linked, pattern, monkeypatch):
    def scandir(folder, real=os.scandir):
        if folder.name == "first":
            raise PermissionError(13, "Permission denied", str(folder))
        return real(folder)

    monkeypatch.setattr(os, "scandir", scandir)
    with pytest.raises(InputError, match="first: cannot be read: Permission denied"):
        files_of(linked.parent, pattern)


@pytest.mark.parametrize(
    ("target", "message"),
    [("gone", "No such file"), (".", "a folder that holds it"), ("first", "would count twice")],
)
def test_a_link_that_would_lose_or_repeat_rows_is_refused(linked, target, message):
    (linked / "third").symlink_to(target)
    with pytest.raises(InputError, match=message):
        files_of(linked.parent, "book")


def test_folders_that_are_too_deep(linked):
    linked.joinpath(*"a" * 50).mkdir(parents=True)
    with pytest.raises(InputError, match="over 40 deep"):
        files_of(linked.parent, "book")


def test_tables_in_another_cloud(tmp_path, monkeypatch):
    """A file system in memory stands in for Google's."""

    class Cloud(MemoryFileSystem):
        protocol, store, pseudo_dirs = "gs", {}, [""]

        @classmethod
        def _strip_protocol(cls, path):
            return super()._strip_protocol(path.removeprefix("gs:/"))

        def info(self, path, **options):
            return super().info(path, **options) | {"mtime": WRITTEN}

        def find(self, path, **options):
            return {name: self.info(name) for name in super().find(path)}

    monkeypatch.setitem(importlib.import_module("fsspec.registry")._registry, "gs", Cloud)
    job = sample.write_job(tmp_path, [sample.trade()], more='measures = ["var"]')
    pl.read_csv(tmp_path / "trades.csv").write_parquet(tmp_path / "book")
    Cloud().pipe_file("gs://risk/book/a.parquet", (tmp_path / "book").read_bytes())
    Cloud().pipe_file("gs://risk/history.csv", (tmp_path / "history.csv").read_bytes())
    text = job.read_text().replace("trades.csv", "gs://risk/book")
    job.write_text(text.replace("history.csv", "gs://risk/history.csv"))
    assert riskgrid.run(job, store=tmp_path / "store").summary()["bank"]["pv"] == 12_000
