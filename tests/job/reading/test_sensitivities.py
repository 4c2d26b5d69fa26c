"""A job's CRIF is read in pieces, and checked as a whole."""

import pytest

import riskgrid
from riskgrid.engine.grid import Grid
from riskgrid.job.reading import sensitivities
from tests.crif import row, write_crif
from tests.sample import trade, write_job

MORE = 'measures = ["sa"]\ncrif = "crif.csv"'
ON_ITS_OWN = {"Portfolio ID": "Other"}


def share(amount, bucket="5", **more):
    return row("EQ_DELTA", "ONE", bucket, "", "SPOT", amount, **ON_ITS_OWN | more)


def curvature(direction):
    return row("EQ_CURV", "ONE", "5", direction, "", 0, **ON_ITS_OWN)


@pytest.fixture
def job_with(tmp_path, monkeypatch):
    monkeypatch.setattr(sensitivities, "PIECE_BYTES", 1000)

    def job(rows, currency="USD"):
        write_crif(tmp_path / "crif.csv", rows)
        return write_job(tmp_path, [trade("cash", currency=currency)], currency=currency, more=MORE)

    return job


def charge(job, **options):
    summary = riskgrid.run(job, store=job.parent / "store", **options).summary()
    return summary["desks"]["Other"]["sa"]["total"]


def refusals(job):
    with pytest.raises(riskgrid.InputError) as caught:
        riskgrid.check(job)
    return [(own.row, own.column) for own in caught.value.problems]


@pytest.mark.parametrize("files", [1, 5], ids=["one file, here", "several, on a cluster"])
def test_every_piece_counts(job_with, scheduler, monkeypatch, files):
    names, submit = [], Grid.submit

    def recording(*arguments, **options):
        names.append(options.get("name"))
        return submit(*arguments, **options)

    monkeypatch.setattr(Grid, "submit", recording)
    rows = [curvature("UP"), *map(share, range(1, 201)), curvature("DOWN")]
    job, where = job_with(rows[::files]), {}
    if files > 1:  # workers would cut a file by their own size of piece
        for place in range(1, files):
            write_crif(job.with_name(f"crif-{place}.csv"), rows[place::files])
        job.write_text(job.read_text().replace("crif.csv", "crif*.csv"))
        monkeypatch.setattr("riskgrid.settings.files.FEW_TRADES", 0)
        where = {"scheduler": scheduler}
    assert charge(job, **where) == pytest.approx(0.30 * 20_100)  # MAR21.77
    assert names.count("_parse_crif") > 3


def test_the_dollars_rate_is_implied_by_other_pieces(job_with):
    in_both = share(90, AmountCurrency="CHF", AmountUSD=100)
    rows = [share(7, AmountCurrency="NOK", AmountUSD=1000), *[in_both] * 100]
    assert charge(job_with(rows, "CHF")) == pytest.approx(0.30 * (900 + 9000))


def test_errors_across_pieces_come_at_once_with_their_rows(job_with):
    rows = [share("many"), *[share(1)] * 198, share(1, bucket="6")]
    assert refusals(job_with(rows)) == [(2, "amount"), (201, "bucket")]


def test_curvature_without_its_partner_is_refused(job_with):
    assert refusals(job_with([*[share(1)] * 199, curvature("UP")])) == [(201, "label1")]


def test_a_file_without_rows_is_refused(job_with, tmp_path):
    job, file = job_with([share(1)]), tmp_path / "crif.csv"
    file.write_text(file.read_text().splitlines(keepends=True)[0])
    with pytest.raises(riskgrid.InputError, match="has no rows"):
        riskgrid.check(job)
