"""What a name's other rows of CRIF say about its default risk."""

import pytest

import riskgrid
from tests.crif import capital, jtd, row


@pytest.mark.parametrize(
    "rows",
    [
        [row("CSR_NS_DELTA", "I", "17", "5", "CDS", 1), jtd("I", -100, "UNRATED")],
        [row("EQ_DELTA", "I", "12", "", "SPOT", 1), jtd("I", -100, "UNRATED", "EQUITY")],
        [jtd("I", -100, "UNRATED", bucket="Index")],
    ],
)
def test_a_short_index_hedges_no_other_name(tmp_path, rows):
    result = capital(tmp_path, [jtd("A", 100), *rows])
    assert result.summary()["bank"]["sa"]["drc"] == pytest.approx(6)


def test_a_zero_weight_offsets_its_obligors_rated_debt(tmp_path):
    amounts = ("IT", 100, "ZERO_RW"), ("IT", -100, "BBB"), ("BR", 100, "BB")
    result = capital(tmp_path, [jtd(*terms, bucket="Sovereign") for terms in amounts])
    assert result.summary()["bank"]["sa"]["drc"] == pytest.approx(15)


def test_a_rows_rating_must_fit_its_bucket(tmp_path):
    with pytest.raises(riskgrid.InputError, match="another grade than the row's bucket"):
        capital(tmp_path, [row("CSR_NS_DELTA", "A", "4", "5", "BOND", 1, CreditQuality="B+")])


def test_an_obligors_rating_of_the_other_grade_gets_a_warning(tmp_path):
    result = capital(tmp_path, [row("CSR_NS_DELTA", "A", "4", "5", "BOND", 1), jtd("A", 1, "B")])
    assert any("of the other grade" in text for text in result.summary()["warnings"])
