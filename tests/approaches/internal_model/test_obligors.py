import pytest

import riskgrid
from riskgrid.approaches.internal_model.formulas import factor_fit
from tests.sample import bond, trade, with_settings, write_job


@pytest.mark.parametrize(("steps", "is_told"), [(factor_fit.MOST_STEPS, False), (1, True)])
def test_a_fit_that_does_not_settle_gets_a_warning(tmp_path, monkeypatch, steps, is_told):
    monkeypatch.setattr(factor_fit, "MOST_STEPS", steps)
    job = write_job(tmp_path, [trade()], more='obligors = "obligors.csv"\noverlay = "short.toml"')
    (tmp_path / "short.toml").write_text("drc.return_days = 5")
    rows = "".join(f"{name},0.02,0.6,US,Any\n" for name in ("BIG", "SMALL"))
    (tmp_path / "obligors.csv").write_text(f"obligor,pd,lgd,region,sector\n{rows}")
    warnings = riskgrid.check(job)["warnings"]
    assert any("obligors.csv" in own and "did not settle" in own for own in warnings) == is_told


def test_a_pd_in_percent_is_refused_by_its_rating(tmp_path):
    rated = [{"factor": "CS/ACME", "currency": "USD", "bucket": "4", "rating": "BBB"}]
    job = write_job(tmp_path, [bond()], factors=rated, more='obligors = "obligors.csv"')
    header = "obligor,pd,lgd,region,sector,region_loading,sector_loading"
    (tmp_path / "obligors.csv").write_text(f"{header}\nACME,0.2,0.6,US,Any,0.4,0.3\n")
    with pytest.raises(riskgrid.InputError, match=r"row 2, column pd: 0.2 is read as 20.0%"):
        riskgrid.check(job)
    with_settings(job, "obligors", 'percent = ["pd"]')
    assert "column pd" not in str(riskgrid.check(job)["warnings"])
