import hashlib

import polars as pl
import pytest

import riskgrid
from riskgrid.approaches.standardised import crif
from riskgrid.tables.table import Reader
from tests.crif import capital, jtd, row, write_crif

SHARE = ("EQ_DELTA", "A", 5, "", "SPOT")
BAD = [
    (row("EQ_DELTAA", "B", 5, "", "", 1), "risk_type", "did you mean EQ_DELTA?"),
    (row("EQ_DELTA", "B", 14, "", "", 1), "bucket", "1 to 13"),
    (row("EQ_DELTA", "B", 5, "", "DIVIDEND", 1), "label2", "not one of SPOT, REPO"),
    (row("EQ_DELTA", "", 5, "", "", 1), "qualifier", "is empty"),
    (
        row("EQ_VEGA", "A", 6, "1", "", 1),
        "bucket",
        "A is in bucket 6 here, but in bucket 5 in row 2",
    ),
    (
        row("EQ_VEGA", "B", 5, "1", "", 1, Variant="Variant 3"),
        "variant",
        "give EQ_VEGA as Variant 1",
    ),
    (row("GIRR_DELTA", "EUR", "", "7", "", 1), "label1", "'7' is not one of 0.25"),
    (row("GIRR_DELTA", "EURO", "", "5", "", 1), "qualifier", "not a currency"),
    (row("FX_DELTA", "USD", "", "", "", 1), "qualifier", "the reporting currency"),
    (row("EQ_CURV", "B", 5, "0", "", 1), "label1", "not a curvature shift"),
    (row(*SHARE, "inf"), "amount", "not a finite number"),
    (row(*SHARE, ""), "amount", "is empty"),
    (row(*SHARE, 1, AmountCurrency="EUR"), "amount_currency", "no rate from EUR to USD"),
    (row(*SHARE, 1, **{"Portfolio ID": ""}), "portfolio_id", "is empty"),
    (jtd("C", 1, "ZZ"), "credit_quality", "not a rating"),
    (jtd("C", 1, ""), "credit_quality", "not a rating"),
    (jtd("C", 1, bucket="Bank"), "bucket", "not one of Corporate"),
    (jtd("C", 1, seniority="MEZZANINE"), "label2", "not one of COVERED"),
    (jtd("C", 1, EndDate=""), "end_date", "needs a maturity"),
    (jtd("C", 1, LongShortInd="S"), "long_short_ind", "disagrees"),
    (jtd("C", 1, Variant="Variant 1"), "variant", "as Variant 2"),
    (row("DRC_SNC", "T", 3, "", "", 1, EndDate="2030-01-01"), "credit_quality", "a tranche needs"),
    (
        row("DRC_SC", "41", "CDX", "0-3", "", 1, EndDate="2030-01-01", CreditQuality="BBB"),
        "credit_quality",
        "a tranche needs",
    ),
]


def problems(folder, rows, **options):
    with pytest.raises(riskgrid.InputError) as caught:
        capital(folder, rows, **options)
    return [(p.row, p.column, p.message) for p in caught.value.problems]


@pytest.fixture(params=[2**25, 150], ids=["whole", "in batches"])
def batches(request, monkeypatch):
    monkeypatch.setattr(crif, "BATCH_BYTES", request.param)


def test_every_bad_row_is_named(tmp_path, batches):
    found = problems(tmp_path, [row(*SHARE, 1), *(bad for bad, _, _ in BAD)])
    assert [where[:2] for where in found] == [
        (i, column) for i, (_, column, _) in enumerate(BAD, 3)
    ]
    for (*_, message), (*_, wanted) in zip(found, BAD, strict=True):
        assert wanted in message


def test_a_curvature_row_without_its_partner(tmp_path, batches):
    rows = [
        row("EQ_CURV", "A", 5, way, "", 1, **{"Trade ID": id})
        for id, way in (("1", 1), ("2", 1), ("1", -1))
    ]
    assert problems(tmp_path, rows) == [
        (3, "label1", "the curvature of A has no down row to go with this one")
    ]


def test_an_issuers_covered_bonds_have_their_own_bucket(tmp_path):
    rows = [row("CSR_NS_DELTA", "BANK", bucket, "1", "BOND", 1000) for bucket in (3, 8)]
    wanted = (50**2 + 25**2 + 2 * 0.2 * 50 * 25) ** 0.5
    assert capital(tmp_path, rows).summary()["bank"]["sa"]["sbm"]["medium"] == pytest.approx(wanted)


def test_other_spellings(tmp_path):
    text = "PortfolioID;risk type;QUALIFIER;Bucket;Label1;Amount;Amount Currency;Notes\n"
    text += "007;eq_curvature;A;05;+0.3;10;usd;x\n007;EQ_CURVATURE;A;5.0;-0.3;20;USD;\n"
    text += "007;EQ_VEGA;B;9;6m;5;USD;\n"
    (tmp_path / "crif.csv").write_text(text)
    found = riskgrid.standardised(tmp_path / "crif.csv", as_of="2024-01-31", currency="USD")
    assert found.summary()["desks"]["007"]["sa"]["total"] == pytest.approx(25)


YEN, EURO = (
    {"AmountCurrency": code, "AmountUSD": usd} for code, usd in (("JPY", 100), ("EUR", 125))
)


@pytest.mark.parametrize(
    ("rows", "options", "amount"),
    [
        ([row(*SHARE, 15000, **YEN)], {}, 100),
        ([row(*SHARE, 15000, AmountCurrency="JPY")], {"fx": {"USDJPY": 150}}, 100),
        ([row(*SHARE, 15000, **YEN)], {"currency": "EUR", "fx": {"EURUSD": 1.25}}, 80),
        ([row(*SHARE, 15000, **YEN)], {"currency": "EUR", "fx": {"EURJPY": 200}}, 75),
        ([*[row(*SHARE, 15000, **YEN)] * 5, row(*SHARE, 100, **EURO)], {"currency": "EUR"}, 500),
    ],
)
def test_amounts_in_other_currencies(tmp_path, batches, rows, options, amount):
    assert capital(tmp_path, rows, **options).summary()["bank"]["sa"]["total"] == pytest.approx(
        0.3 * amount
    )


def test_dollars_are_never_taken_for_another_currency(tmp_path):
    assert (
        "needs the exchange rate USDEUR"
        in problems(tmp_path, [row(*SHARE, 100)], currency="EUR")[0][-1]
    )


def test_a_file_without_rows(tmp_path):
    path = write_crif(tmp_path / "crif.csv", [row(*SHARE, 1)])
    path.write_text(path.read_text().splitlines()[0])
    with pytest.raises(riskgrid.InputError, match="has no rows"):
        riskgrid.standardised(path, as_of="2024-01-31", currency="USD")


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_batches_are_the_whole_table(tmp_path, name):
    table = pl.DataFrame({"a": [f'line\nbreak "{i}"' for i in range(60)], "b": "x"})
    (table.write_csv if name.endswith("csv") else table.write_parquet)(path := tmp_path / name)
    reader = Reader.of(path, "t")
    parts = list(reader.batches(100))
    assert len(parts) > 3
    assert pl.concat(part.cells for part in parts).equals(Reader.of(path, "t").whole().cells)
    assert reader.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


def test_an_overlay_changes_one_number(tmp_path):
    (tmp_path / "own.toml").write_text("[sa.equity.risk_weight]\n5 = 0.4")
    rows = [row(*SHARE, 100), row("EQ_DELTA", "B", 11, "", "", 100)]
    found = capital(tmp_path, rows, overlay=tmp_path / "own.toml")
    assert found.summary()["bank"]["sa"]["total"] == pytest.approx((40**2 + 70**2) ** 0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sa.equity]\ngama = 0.2", "unknown key sa.equity.gama; did you mean gamma?"),
        ("[sa.equity.risk_weight]\n14 = 0.4", "unknown key sa.equity.risk_weight.14"),
        ("[sa.equity.risk_weight]\n5 = 40", "less than or equal to 1"),
        ("[es]\nhorizons = [10, 20]", "hold every horizon"),
    ],
)
def test_a_bad_overlay(tmp_path, text, message):
    (tmp_path / "own.toml").write_text(text)
    assert message in problems(tmp_path, [row(*SHARE, 1)], overlay=tmp_path / "own.toml")[0][-1]
