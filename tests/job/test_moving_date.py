"""The sample's history ends on Wednesday, 2024-01-31."""

import datetime as dt

import pytest

import riskgrid
from riskgrid.job import moving_date
from riskgrid.job.file import read_job
from tests import sample


@pytest.fixture
def job_on(tmp_path, monkeypatch):
    def write(today, as_of, more=""):
        monkeypatch.setattr(moving_date, "today", lambda: dt.date.fromisoformat(today))
        more = f'measures = ["var"]\n{more}'
        return sample.write_job(tmp_path, [sample.trade()], as_of=f'"{as_of}"', more=more)

    return write


@pytest.mark.parametrize(
    ("today", "calendar", "wanted"),
    [
        ("2024-02-01", "", "2024-01-31"),
        ("2024-02-05", "", "2024-02-02"),
        ("2024-04-02", "", "2024-04-01"),
        ("2024-04-02", 'business_calendar = "TARGET"', "2024-03-28"),  # before Easter
    ],
)
def test_the_last_business_day(job_on, today, calendar, wanted):
    assert str(read_job(job_on(today, "last-business-day", calendar))[0].as_of) == wanted


@pytest.mark.parametrize("today", ["2024-01-31", "2024-02-01"])
def test_the_historys_last_day_gives_that_dates_run(job_on, tmp_path, today):
    job = job_on(today, "last-history-day")
    assert riskgrid.check(job)["as_of"] == "2024-01-31"
    run = riskgrid.run(job, store=tmp_path / "store")
    assert riskgrid.run(job, store=tmp_path / "store", as_of="2024-01-31").path == run.path


@pytest.mark.parametrize(
    ("today", "as_of", "more", "message"),
    [
        ("2024-02-02", "last-history-day", "", "stale; it ends on 2024-01-31"),
        ("2024-01-30", "last-history-day", "", "after today"),
        ("2024-02-02", "last-business-day", "", "2024-02-01"),
        ("2024-02-01", "last-business-day", 'business_calendar = "TARGT"', "did you mean TARGET"),
        ("2024-02-01", "yesterday", "", "as_of"),
    ],
)
def test_refusals(job_on, tmp_path, today, as_of, more, message):
    with pytest.raises(riskgrid.InputError, match=message):
        riskgrid.run(job_on(today, as_of, more), store=tmp_path / "store")


def test_a_submitted_run_finds_the_historys_day_when_it_starts(job_on, tmp_path):
    job = job_on("2024-02-01", "last-history-day", '[cluster]\nbatch = "slurm"\ninsecure = true')
    assert "--as-of last-history-day" in riskgrid.submit(job, dry_run=True)["script"]
