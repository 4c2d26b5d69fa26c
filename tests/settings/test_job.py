import pytest

import riskgrid
from tests import sample


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("mesures = []", "unknown key mesures; did you mean measures?"),
        (
            "[es]\nstress_strat = 2023-01-02",
            "unknown key es.stress_strat; did you mean stress_start?",
        ),
        ('measures = ["cva"]', "measures: Input should be"),
        ('rules = "../basel"', "is not one of basel-1996, basel-2013, basel-2019"),
        ("[cluster]\nworkers = 0", "cluster.workers"),
        ("what", "not valid TOML"),
        ("[es]\nstress_start = 2023-01-07", "no such row; the next is 2023-01-09"),
        ("[es]\nstress_start = 2023-06-01", "too short for it"),
        ("[es]\nstress_start = 2008-09-15", "too short for it"),
        ("[es.horizons.Dsk]\nequity = 60", "did you mean Desk?"),
        ("[es.horizons.Desk]\nequity = 30", "30 is not one of (20, 40, 60, 120)"),
        ("[es.horizons.Desk]\nequities = 60", "did you mean equity?"),
        ('[es.horizons.Desk]\n"CS/JUNK" = 20', "not lower it"),
    ],
)
def test_bad_jobs(problems, more, message):
    ((file, _, _, found),) = problems([sample.trade()], more=more)
    assert file == "job.toml"
    assert message in found


def test_every_missing_file_is_named(tmp_path):
    job = sample.write_job(tmp_path, [sample.trade()])
    (tmp_path / "trades.csv").unlink()
    (tmp_path / "history.csv").unlink()
    with pytest.raises(riskgrid.InputError, match=r"(?s)history.csv: cannot be read.*trades.csv"):
        riskgrid.check(job)


def test_a_rates_book_needs_no_factors_table(tmp_path):
    job = sample.write_job(tmp_path, [sample.trade("cash", currency="EUR")])
    job.write_bytes(job.read_text().replace('factors = "factors.csv"\n', "").encode("utf-8-sig"))
    assert riskgrid.check(job)["data_quality"]["factors_read"] == 1
