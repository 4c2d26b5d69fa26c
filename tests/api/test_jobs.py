import subprocess
import sys

import riskgrid
from tests import sample
from tests.terms import TERMS, random_trades


def test_a_script_needs_no_main_guard(tmp_path):
    sample.write_job(tmp_path, [sample.trade()])
    script = tmp_path / "script.py"
    script.write_text('import riskgrid\nprint(riskgrid.run("job.toml").summary()["bank"]["pv"])')
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("12000.0\n", "")


def test_progress_rises_to_one_and_the_jobs_own_settings_apply(tmp_path, scheduler):
    more = f'store = "kept"\n[cluster]\nscheduler = "{scheduler}"'
    job, shares = sample.write_job(tmp_path, random_trades(TERMS, 2), more=more), []
    run = riskgrid.run(job, progress=shares.append)
    assert run.path.parent == tmp_path / "kept" / "runs"
    assert shares == sorted(shares)
    assert shares[0] == 0 < shares[1] < shares[-1] == 1


def test_the_public_surface():
    assert all(getattr(riskgrid, name).__doc__ for name in riskgrid.__all__)
    assert dir(riskgrid) == sorted(
        """Analysis ClusterError DeadlineError InputError OutputError PricingError Problem
        RiskgridError Run
        Standardised StoreError backtest check prune run run_dates runs standardised
        static_backtest status submit""".split()  # noqa: SIM905
    )
