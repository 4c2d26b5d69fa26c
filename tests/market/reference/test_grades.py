"""A credit bucket must fit the name's rating."""

import pytest

import riskgrid
from tests import sample

BOND = sample.bond(underlying="ACME")


def acme(**cells):
    return {"factor": "CS/ACME"} | cells


@pytest.mark.parametrize(
    ("factors", "more"),
    [
        ([acme(bucket="4", rating="B")], ""),
        ([acme(bucket="12", rating="A-")], ""),
        ([acme(bucket="8", rating="Ba1")], ""),
        ([acme(bucket="17", rating="BB")], ""),
        ([acme(bucket="3", rating="NR")], ""),
        ([acme(bucket="1", rating="DEFAULTED")], ""),
        ([acme(bucket="4"), {"factor": "CS", "rating": "CCC"}], ""),
        ([acme(bucket="4"), {"factor": "EQ/BIG", "obligor": "ACME", "rating": "B"}], ""),
        ([acme(bucket="4", rating="B")], 'measures = ["imcc"]'),
        ([acme(bucket="4", rating="CQS5")], 'rules = "eu-crr3"'),
        ([acme(bucket="11", rating="A", numbering="eu-crr3")], 'rules = "eu-crr3"'),
        ([acme(bucket="1", rating="BB", country="BR")], 'rules = "uk-pra"'),
    ],
)
def test_a_rating_that_contradicts_the_bucket_is_refused(problems, factors, more):
    [(*where, message)] = problems([BOND], factors=factors, more=more)
    assert where == ["factors.csv", 2, "bucket"]
    assert "rated" in message
    assert 'confirmed = ["CS/ACME"]' in message


@pytest.mark.parametrize(
    ("factors", "rules"),
    [
        ([acme(bucket="4")], "basel-2019"),
        ([acme(bucket="16", rating="AAA")], "basel-2019"),
        ([acme(bucket="9", rating="ZERO_RW")], "basel-2019"),
        ([acme(bucket="4", rating="A"), {"factor": "EQ/ACME", "rating": "B"}], "basel-2019"),
        ([acme(bucket="8"), {"factor": "EQ/ACME", "rating": "B"}], "basel-2019"),
        ([acme(bucket="4"), {"factor": "CS/JUNK", "bucket": "4", "rating": "B"}], "basel-2019"),
        ([acme(sector="energy", rating="B"), {"factor": "CS", "bucket": "4"}], "basel-2019"),
        ([acme(bucket="1", rating="BB", country="GR")], "eu-crr3"),
        ([acme(bucket="1", rating="BB", country="GB", numbering="uk-pra")], "uk-pra"),
    ],
)
def test_what_is_no_contradiction(read_job, factors, rules):
    read_job([BOND], factors=factors, more=f'rules = "{rules}"\nmeasures = ["sa"]')


def test_a_constituents_bucket_is_checked_until_it_is_confirmed(tmp_path):
    factors = [acme(bucket="17"), {"factor": "CS/PART", "bucket": "4", "rating": "B"}]
    job = sample.write_job(tmp_path, [BOND], factors=factors, more='constituents = "parts.csv"')
    (tmp_path / "parts.csv").write_text("index,constituent,weight\nCS/ACME,CS/PART,1\n")
    with pytest.raises(riskgrid.InputError, match="CS/PART is rated B"):
        riskgrid.check(job)
    sample.with_settings(job, "factors", 'confirmed = ["CS/PART"]')
    riskgrid.check(job)
