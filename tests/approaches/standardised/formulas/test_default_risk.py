"""Worked by hand. The date is 2024-01-31."""

import pytest

from tests.crif import capital, jtd, row


def tranche(risk_type, name, bucket, amount, weight, label="3-7"):
    return row(
        risk_type, name, bucket, label, "", amount, CreditQuality=weight, EndDate="2030-01-01"
    )


CASES = {
    "a junior short offsets a senior long": (
        [jtd("A", 100), jtd("A", -40, seniority="EQUITY")],
        0.06 * 60,
    ),
    "a senior short only hedges a junior long": (
        [jtd("A", 100, seniority="EQUITY"), jtd("A", -25)],
        6 - 0.8 * 1.5,
    ),
    "covered is the most senior": (
        [jtd("A", 100), jtd("A", -25, CoveredBondInd="Y")],
        6 - 0.8 * 1.5,
    ),
    "maturity scales": ([jtd("A", 365, EndDate="2024-07-31")], 0.06 * 182),
    "to a quarter at least": ([jtd("A", 100), jtd("A", -100, EndDate="2024-02-01")], 0.06 * 75),
    "the ratio is unweighted": ([jtd("A", 300, "B+"), jtd("B", -100, "Aa2")], 90 - 0.75 * 2),
    "a bucket is floored": (
        [jtd("A", 100, "AAA"), jtd("B", -100, "CCC"), jtd("C", 100, bucket="Sovereigns")],
        6,
    ),
    "tranches do not offset": (
        [tranche("DRC_SNC", "X", 3, 100, 0.2), tranche("DRC_SNC", "Y", 3, -100, 0.1)],
        20 - 5,
    ),
    "indices share one ratio, and a short one counts half": (
        [
            tranche("DRC_SC", "41", "CDX", 300, 0.5),
            tranche("DRC_SC", "41", "iTraxx", -100, "BB", "None"),
        ],
        150 - 0.5 * 0.75 * 15,
    ),
    "correlation trading is floored": (
        [tranche("DRC_SC", "41", "CDX", 100, 0.01), tranche("DRC_SC", "42", "CDX", -100, 1)],
        0,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_default_risk(tmp_path, case):
    rows, wanted = CASES[case]
    assert capital(tmp_path, rows).summary()["bank"]["sa"]["drc"] == pytest.approx(wanted)


@pytest.mark.parametrize(("exempt", "wanted"), [(False, 12 + 6), (["HOME"], 6 + 6), (True, 6)])
def test_zero_weight_sovereigns(tmp_path, exempt, wanted):
    rows = [
        jtd("HOME", 100, bucket="Sovereign"),
        jtd("AWAY", 100, bucket="Sovereign"),
        jtd("FIRM", 100),
    ]
    assert capital(tmp_path, rows, zero_weight_sovereigns=exempt).summary()["bank"]["sa"][
        "drc"
    ] == pytest.approx(wanted)


@pytest.mark.parametrize(("maturity", "wanted"), [("1Y", 6), ("3M", 1.5)])
def test_the_maturity_of_a_share(tmp_path, maturity, wanted):
    found = capital(
        tmp_path, [jtd("A", 100, seniority="EQUITY", EndDate="")], equity_maturity=maturity
    )
    assert found.summary()["bank"]["sa"]["drc"] == pytest.approx(wanted)


def test_residual_risk_is_on_gross_notional(tmp_path):
    rows = [
        row(kind, "", "", "", "", x)
        for kind in ("RRAO_1_PERCENT", "RRAO_01_PERCENT")
        for x in (3000, -1000)
    ]
    sa = capital(tmp_path, rows).summary()["bank"]["sa"]
    assert sa["rrao"] == sa["total"] == pytest.approx(44)
