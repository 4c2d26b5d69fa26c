import pytest

import riskgrid
from riskgrid.approaches.internal_model.formulas import factor_fit
from tests.sample import trade, write_job


@pytest.mark.parametrize(("steps", "is_told"), [(factor_fit.MOST_STEPS, False), (1, True)])
def test_a_fit_that_does_not_settle_gets_a_warning(tmp_path, monkeypatch, steps, is_told):
    monkeypatch.setattr(factor_fit, "MOST_STEPS", steps)
    job = write_job(tmp_path, [trade()], more='obligors = "obligors.csv"\noverlay = "short.toml"')
    (tmp_path / "short.toml").write_text("drc.return_days = 5")
    rows = "".join(f"{name},0.02,0.6,US,Any\n" for name in ("BIG", "SMALL"))
    (tmp_path / "obligors.csv").write_text(f"obligor,pd,lgd,region,sector\n{rows}")
    warnings = riskgrid.check(job)["warnings"]
    assert any("obligors.csv" in own and "did not settle" in own for own in warnings) == is_told
