"""Runs share their files on a disk, and still stand alone."""

import shutil

import pytest

import riskgrid
from riskgrid.store import objects
from tests.banks import every_product, write_bank
from tests.commands import figures


@pytest.fixture
def runs(tmp_path, monkeypatch):
    """A run, and another after a correction to one trade."""
    monkeypatch.setattr(objects, "SMALLEST_SHARED", 0)
    trades = every_product(1)
    first = riskgrid.run(write_bank(tmp_path, trades), store=tmp_path / "store")
    trades[0]["quantity"] *= 2
    return first, riskgrid.run(write_bank(tmp_path, trades), store=tmp_path / "store")


def test_a_correction_stores_no_scenario_again_and_each_run_stands_alone(tmp_path, runs):
    first, second = runs
    chunks = [own.relative_to(first.path) for own in first.path.glob("scenarios/*/*/c/*/*")]
    assert chunks
    assert all((first.path / own).samefile(second.path / own) for own in chunks)

    shutil.copytree(second.path, tmp_path / "copy")
    shutil.rmtree(first.path)
    shutil.rmtree(tmp_path / "store/objects")
    for path in (second.path, tmp_path / "copy"):
        assert figures(riskgrid.Run(path).summary()) == figures(second.summary())


def test_damage_to_a_shared_file_is_not_passed_on(tmp_path, runs):
    chunk = next(runs[1].path.glob("scenarios/*/*/c/*/*"))
    whole = chunk.read_bytes()
    chunk.write_bytes(bytes(len(whole)))
    riskgrid.run(tmp_path / "job.toml", store=tmp_path / "store")
    assert chunk.read_bytes() == whole
