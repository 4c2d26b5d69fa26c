"""The whole chain, on the bank that docs/small-bank.md works by hand."""

import re
import shutil
from math import sqrt
from pathlib import Path

import numpy as np
import pytest

import riskgrid
from tests.crif import write_crif

ROOT = Path(__file__).parents[3]
SES = 20_000 * 0.2 * sqrt(2)
FX = 100_000 * 0.15 / sqrt(2)
ALPHA, BETA, GAMMA = 50_000 + 6_000, 10_000 + FX + 3_000, 10_000
MODEL_DESKS = sqrt(50_000**2 + 10_000**2 + 2 * 0.1875 * 50_000 * 10_000) + FX + 9_000
C_A = 1.7 * (59 * 15_000 + 12_000) / 60 + (59 * 6_000 + SES) / 60
SURCHARGE = 0.5 * BETA / (ALPHA + BETA) * (MODEL_DESKS - C_A - 20_000)
CAPITAL = C_A + 20_000 + SURCHARGE + GAMMA


@pytest.fixture
def bank(tmp_path, scheduler):
    def run(more="", **edits):
        """An edit is a pattern in a table, and what takes its place."""
        folder = shutil.copytree(
            ROOT / "examples" / "small-bank", tmp_path / "bank", dirs_exist_ok=True
        )
        for name, (old, new) in edits.items():
            (path,) = folder.glob(f"{name}.*")
            path.write_text(re.sub(old, new, path.read_text()))
        job = folder / "job.toml"
        job.write_text(job.read_text() + f"drc.years = 200000\n{more}")
        return riskgrid.run(job, store=tmp_path / "store", scheduler=scheduler).summary()

    return run


def test_from_es_to_rwa(bank):
    found = bank()
    total, parts = found["bank"], found["bank"]["capital_parts"]
    expected = {
        "imcc": 12_000,
        "ses": SES,
        "drc": 20_000,
        "capital": CAPITAL,
        "rwa": 12.5 * CAPITAL,
    }
    assert {key: total[key] for key in expected} == pytest.approx(expected)
    steps = {"c_a": C_A, "surcharge": SURCHARGE, "c_u": GAMMA, "sa_model_desks": MODEL_DESKS}
    assert {key: parts[key] for key in steps} == pytest.approx(steps)
    assert parts["model_share"] == pytest.approx(1 - GAMMA / CAPITAL)
    assert total["incomplete"] == []
    short, untested = found["warnings"]
    assert "40 scenarios" in short
    assert untested.endswith("keep their zones: Alpha, Beta")
    assert total["reduced_ratio"] == {"today": 1, "mean": 1, "passes": True}
    assert found["desks"]["Gamma"]["capital"] == pytest.approx(GAMMA)
    assert found["business_lines"]["Metals"]["capital"] == pytest.approx(GAMMA)
    assert found["business_lines"]["Markets"]["sa"]["total"] == pytest.approx(MODEL_DESKS)
    assert found["business_lines"]["Markets"]["imcc"] == pytest.approx(12_000)
    page = (ROOT / "docs" / "small-bank.md").read_text()
    assert all(f"{amount:,.2f}" in page for amount in (*expected.values(), *steps.values()))


@pytest.mark.parametrize("edit", [("amber", "red"), ("Beta,model", "Beta,standardised")])
def test_a_desk_outside_the_model_leaves_its_figures(bank, edit):
    found = bank(desks=edit)
    total = found["bank"]
    assert (total["imcc"], total["ses"], total["drc"]) == pytest.approx((10_000, 0, 0))
    assert total["capital_parts"]["c_u"] == pytest.approx(BETA + GAMMA)
    assert total["capital_parts"]["surcharge"] == 0
    assert found["desks"]["Beta"]["ses"] == pytest.approx(SES)
    assert found["desks"]["Beta"]["capital"] == pytest.approx(BETA)


def test_a_bank_with_no_model_desk_is_standardised_and_fails_the_ten_percent_test(bank):
    found = bank(desks=(",model,", ",standardised,"))
    assert found["bank"]["capital"] == pytest.approx(MODEL_DESKS + GAMMA)
    assert any("MAR32.2" in warning for warning in found["warnings"])


def test_securitisations_go_standardised_even_on_a_model_desk(bank, tmp_path):
    row = {
        "Portfolio ID": "Alpha",
        "AmountCurrency": "USD",
        "RiskType": "CSR_SNC_DELTA",
        "Qualifier": "T",
        "Bucket": "1",
        "Label1": "5",
        "Label2": "BOND",
        "Amount": 1e6,
    }
    write_crif(tmp_path / "crif.csv", [row])
    parts = bank('crif = "../crif.csv"')["bank"]["capital_parts"]
    assert parts["c_u"] == pytest.approx(GAMMA + 1e6 * 0.009)
    assert parts["sa_model_desks"] == pytest.approx(MODEL_DESKS)


@pytest.mark.parametrize(
    ("key", "edits"),
    [("drc", {"job": ("obligors = .*", "")}), ("ses", {"factors": (",(yes|no)\n", ",\n")})],
)
def test_a_part_without_inputs_is_null_and_so_is_the_total(bank, key, edits):
    total = bank(**edits)["bank"]
    assert (total[key], total["capital"], total["rwa"]) == (None, None, None)
    assert total["reasons"][key] in total["reasons"]["capital"]
    assert total["incomplete"] == [total["reasons"]["capital"]]


def test_too_little_history_is_stated(bank):
    total = bank(past=("2025-01.*\n", ""))["bank"]
    assert "the average of imcc has 41 of its 60 days" in total["incomplete"]
    assert total["capital_parts"]["mean_imcc"] == pytest.approx((40 * 15_000 + 12_000) / 41)


def test_old_figures_are_not_averaged(bank):
    total = bank(past=("2025-", "2024-"))["bank"]
    assert total["capital_parts"]["mean_imcc"] == pytest.approx(12_000)


def test_a_poor_reduced_set_fails_its_test(bank):
    found = bank(past=(",1\n", ",0.7\n"))
    assert found["bank"]["reduced_ratio"]["mean"] == pytest.approx(
        (11 * 0.7 + (4 * 0.7 + 1) / 5) / 12
    )
    assert any("MAR33.5(2)" in warning for warning in found["warnings"])


@pytest.mark.parametrize(("threshold", "beta_stays"), [(0.09, True), (0.1, False)])
def test_the_2013_proposal(bank, threshold, beta_stays):
    found = bank(
        f'rules = "basel-2013"\n[model]\nimcc_weight = 0.25\nthreshold = {threshold}',
        desks=(
            "(?s).*",
            lambda m: (
                m[0]
                and "desk,scope,exposure\nAlpha,model,1e4\nBeta,model,1e5\nGamma,standardised,\n"
            ),
        ),
    )
    imcc, ses, others = (13_000, SES, GAMMA) if beta_stays else (10_000, 0, BETA + GAMMA)
    c_a = 3 * (59 * 21_000 + imcc + ses) / 60
    drc = 20_000 if beta_stays else 20_000 * (11 + 4 / 5) / 12
    assert found["bank"]["imcc"] == pytest.approx(imcc)
    assert found["bank"]["capital"] == pytest.approx(c_a + drc + others)


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"obligors": ("SMALL,0.02", "SMALL,")}, "row 3, column pd: the obligor SMALL has no PD"),
        ({"obligors": ("SMALL", "SMAL")}, "the obligor SMALL has no PD, since it has no row"),
        ({"obligors": ("0.4,0.2", ",")}, "BIG needs loadings"),
        ({"obligors": ("0.4,0.2", "0.9,0.9")}, "must add up to less than 1"),
        ({"desks": ("Beta", "Betta")}, "the desk Beta is not in the table of desks"),
        ({"scenarios": ("-0.1,", ",")}, "row 47, column EQ/BIG"),
        ({"scenarios": ("stressed,2008-11-28.*\n", "")}, "40 current, 39 stressed"),
        ({"past": ("03-28,bank,15000", "03-28,bank,-1")}, "column imcc: is negative"),
        ({"backtest": ("2025-03-28", "2025-03-27")}, "bank on 2025-03-27"),
        ({"job": ("currency =", 'rules = "basel-2013"\ncurrency =')}, "must give model.threshold"),
    ],
)
def test_bad_input_is_named(bank, edits, message):
    with pytest.raises(riskgrid.InputError) as caught:
        bank(**edits)
    assert any(message in str(problem) for problem in caught.value.problems)


def test_rows_of_an_unknown_desk_get_a_warning(bank):
    found = bank(past=("03-28,bank", "03-28,Betta"))
    assert any("Betta is not a desk" in warning for warning in found["warnings"])


def test_monte_carlo_does_not_set_capital_under_the_historical_imcc(bank):
    total = bank("[monte_carlo]\nfor_capital = true")["bank"]
    assert total["monte_carlo"]["imcc"] < 6000
    assert total["capital_parts"]["mean_imcc"] == pytest.approx((59 * 15_000 + 12_000) / 60)
    assert (total["imcc"], total["imcc_for_capital"]) == pytest.approx((12_000, 12_000))


def test_a_book_without_obligors_or_illiquid_factors_has_zero_for_both(bank):
    total = bank(trades=(".*equity.*\n", ""), obligors=("(BIG|SMALL).*\n", ""))["bank"]
    assert (total["ses"], total["drc"], total["imcc"]) == pytest.approx((0, 0, 4_000))


def test_pds_are_floored(bank):
    run = riskgrid.Run(bank(obligors=("0.0005", "0"))["run"])
    assert run.tables["default_exposures"]["pd"].to_list() == [0.0003, 0.02]


@pytest.mark.parametrize(("nudge", "passes"), [(0, True), (1e-6, False)])
def test_the_bank_wide_tests_at_their_boundaries(bank, nudge, passes):
    earlier = (0.75 * 12 - 1 / 5) / (11 + 4 / 5) - nudge
    ounces = 25 * 9 * (CAPITAL - GAMMA) / GAMMA * (1 + nudge)
    total = bank(past=(",1\n", f",{earlier}\n"), trades=(",25,", f",{ounces},"))["bank"]
    assert total["reduced_ratio"]["passes"] is passes
    assert total["capital_parts"]["model_share_passes"] is passes


def test_a_desk_without_approval_is_standardised(bank):
    found = bank(desks=("(?s).+", "desk,approved\nAlpha,yes\nBeta,no\nGamma,no\n"))
    assert found["bank"]["capital_parts"]["c_u"] == pytest.approx(BETA + GAMMA)


def test_the_backtest_can_be_held_at_a_date_and_the_multiplier_raised(bank):
    earlier = np.busday_offset("2024-01-01", np.arange(76))  # up to the table's first row
    rows = "".join(f"{day},bank,2000,1600,100,100,100\n" for day in earlier)
    total = bank(
        "[model]\ntested_on = 2024-12-31\nmultiplier_add_on = 0.25", backtest=(r"\Z", rows)
    )["bank"]
    assert total["backtest"]["exceptions_99"] == 4  # the fifth is in 2025
    assert total["capital_parts"]["multiplier"] == 1.75


def test_var_from_the_banks_own_one_day_shocks(bank):
    both = bank(scenarios=("current(,.*\n)", r"current\1one_day\1"))["bank"]
    assert (both["var_99"], both["var_975"]) == pytest.approx((5_000, 5_000))


def test_a_path_may_hold_the_date(bank, tmp_path):
    shutil.copy(ROOT / "examples" / "small-bank" / "trades.csv", tmp_path / "2025-03-31.csv")
    total = bank(job=("trades.csv", "../{date}.csv"))["bank"]
    assert total["capital"] == pytest.approx(CAPITAL)


def test_a_short_window_leaves_capital_incomplete_unless_it_is_meant(tmp_path):
    shutil.copytree(ROOT / "examples/small-bank", tmp_path / "bank")
    job = tmp_path / "bank/job.toml"
    job.write_text(job.read_text().replace('["short window"]', "[]"))
    (reason,) = riskgrid.run(job, store=tmp_path / "store").summary()["bank"]["incomplete"]
    assert "less than a year of scenarios" in reason


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        ({"job": ("desks = .*\n", "")}, "no table of desks"),
        ({"past": (r"(?m)^(.*,bank,.*),1(\.0)?$", r"\1,0.5")}, "explains under 75% of ES"),
        ({"obligors": (r"(?m),[\d.]+$", ",0")}, "lacks a type of factor"),
    ],
)
def test_what_the_model_may_not_do_without_leaves_capital_incomplete(bank, edits, cause):
    assert any(cause in reason for reason in bank(**edits)["bank"]["incomplete"])
