"""Sharing a shard's scenarios out among workers."""

import riskgrid
from riskgrid.engine import dispatch
from riskgrid.engine.grid import Grid
from tests.banks import every_product, write_bank
from tests.commands import figures


def test_splitting_by_scenarios_changes_no_bit(tmp_path, scheduler, monkeypatch):
    job = write_bank(tmp_path, every_product(2, desks=("A", "B")))
    whole = riskgrid.run(job, store=tmp_path / "whole")

    submitted, submit = [], Grid.submit

    def recording(grid, function, *arguments, **options):
        submitted.append(function)
        return submit(grid, function, *arguments, **options)

    monkeypatch.setattr(Grid, "submit", recording)
    monkeypatch.setattr(dispatch, "PATIENCE", 1e-9)
    monkeypatch.setattr(dispatch, "LEAST_WORK", 0)
    split = riskgrid.run(job, store=tmp_path / "split", scheduler=scheduler)
    assert submitted.count(dispatch.revalue_stretches) > 4
    assert figures(split.summary()) == figures(whole.summary())
    assert split.results["pnl"].equals(whole.results["pnl"])
