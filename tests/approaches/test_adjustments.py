import pytest

import riskgrid
from tests.banks import write_bank
from tests.sample import trade, write_job

ROWS = """date,ends,amount,reason
2024-01-31,,500,Late trade
2024-01-02,2024-03-29,-200,Known double count
2024-01-30,,9000,Yesterday's alone
"""
SHARES = (0.5 + 0.15) * 12_000  # standardised: bucket 8, and the default of an unrated name


def stored(folder, desk="A", as_of=None, **tables):
    job = write_bank(folder, [trade(desk=desk)], tables=tables)
    return riskgrid.run(job, store=folder / "store", as_of=as_of)


def run(folder, **tables):
    return stored(folder, **tables).summary()


def row_of(run, template, row):
    return run.template(template).filter(row=row).row(0, named=True)


def test_they_stand_apart_from_the_computed_figure(tmp_path):
    plain, adjusted = run(tmp_path)["bank"], run(tmp_path, adjustments=ROWS)
    bank = adjusted["bank"]
    assert {key: bank[key] for key in plain} == plain
    assert bank["adjusted_capital"] == pytest.approx(plain["capital"] + 300)
    assert [own["reason"] for own in bank["adjustments"]] == ["Late trade", "Known double count"]
    assert any("row 3, column amount: lowers" in own for own in adjusted["warnings"])


def test_each_needs_its_reason(tmp_path):
    with pytest.raises(riskgrid.InputError, match="row 2, column reason"):
        run(tmp_path, adjustments=ROWS.replace("Late trade", ""))


def test_a_bank_without_a_model_files_them_in_its_standardised_totals(tmp_path):
    limits = f"desk,measure,limit\nbank,capital,{SHARES + 200}\nbank,rwa,1e9\nC,capital,1e9\n"
    run = stored(tmp_path, "C", adjustments=ROWS, limits=limits)
    summary, filed = run.summary(), SHARES + 300
    assert summary["bank"]["rwa"] == pytest.approx(12.5 * SHARES)
    assert summary["bank"]["adjusted_rwa"] == pytest.approx(12.5 * filed)
    for limits in (summary["limits"], run.what_if().summary()["after"]["limits"]):
        values = [limit["value"] for limit in limits]
        assert values[:2] == pytest.approx([filed, 12.5 * filed])
        assert values[2] == pytest.approx(SHARES)
        assert [limit["breached"] for limit in limits] == [True, False, False]
    mr1, c91 = row_of(run, "MR1", "12"), row_of(run, "C91", "0010")
    assert (mr1["a"], c91["0190"], c91["0200"]) == pytest.approx((filed, filed, 12.5 * filed))
    assert all("includes adjustments of 300" in total["note"] for total in (mr1, c91))


def test_a_bank_with_a_model_files_them_once_and_again_as_last_quarters(tmp_path):
    rows = ROWS + "2023-12-29,,70,At the year's end\n"
    before = stored(tmp_path, as_of="2023-12-29", adjustments=rows).summary()["bank"]
    run = stored(tmp_path, adjustments=rows)
    total = row_of(run, "MR2", "16")
    assert total["a"] == pytest.approx(run.summary()["bank"]["capital"] + 300)
    assert total["f"] == pytest.approx(before["capital"] + 70)
    assert row_of(run, "MR1", "12")["a"] == 0
    assert row_of(run, "C91", "0010")["0190"] == pytest.approx(SHARES)


def test_they_reach_the_simplified_template_and_the_capital_ratio(tmp_path):
    (tmp_path / "adjustments.csv").write_text(ROWS)
    more = 'rules = "basel-2019-simplified"\nadjustments = "adjustments.csv"\n'
    job = write_job(tmp_path, [trade()], more=more + "capital = {tier1 = 1e5, credit_rwa = 1e5}")
    run, filed = riskgrid.run(job, store=tmp_path / "store"), 3.5 * 0.16 * 12_000 + 300
    assert row_of(run, "MR3", "6")["a"] == pytest.approx(filed)
    assert run.summary()["bank"]["capital_ratio"]["total_rwa"] == pytest.approx(1e5 + 12.5 * filed)
