"""Folding still factors into payments is exact."""

import numpy as np

import riskgrid
from riskgrid.engine import folding, portfolio
from tests.banks import assert_same_figures, every_product, write_bank


def test_it_changes_no_figure(tmp_path, monkeypatch):
    job = write_bank(tmp_path, every_product())
    plain = riskgrid.run(job, store=tmp_path / "plain")

    sizes = []

    def recording(batch, *others):
        found = folding.folded(batch, *others)
        sizes.append((len(batch.members), len(found[0].members)))
        return found

    monkeypatch.setattr(folding, "FEWEST_FOLDED", 1)
    monkeypatch.setattr(portfolio, "folded", recording)
    found = riskgrid.run(job, store=tmp_path / "folded")
    assert any(after < before for before, after in sizes)
    assert_same_figures(found.summary(), plain.summary(), rel=1e-11)
    np.testing.assert_allclose(found.results["pnl"], plain.results["pnl"], rtol=1e-10, atol=1e-7)
