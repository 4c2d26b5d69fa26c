"""P&L vectors from another engine: here, those of an earlier run."""

import polars as pl
import pytest

import riskgrid
from tests.crif import row, write_crif
from tests.sample import AS_OF, history, trade

OWN = [trade(), trade("cash", trade_id="T2", currency="EUR", quantity=9000.0)]
THEIRS = [trade("commodity", trade_id="T3", desk="Corn", underlying="CORN", quantity=-5000.0)]
START = f"[es]\nstress_start = {history()['date'][20]}"


@pytest.fixture
def vectors(run_job):
    results = run_job(THEIRS, more=START).results
    table = results["bank_pnl"].to_dataframe("pnl").reset_index().drop(columns="day")
    rows = pl.DataFrame(table.astype({"date": str}).to_dict("list"))
    return rows.with_columns(desk=pl.lit("Corn"), trade_id=pl.lit("T3"))


@pytest.fixture
def alone(tmp_path, vectors):
    def run(more=""):
        vectors.write_csv(tmp_path / "pnl.csv")
        (tmp_path / "job.toml").write_text(
            f'as_of = {AS_OF}\ncurrency = "USD"\npnl = "pnl.csv"\n{more}'
        )
        return riskgrid.run(tmp_path / "job.toml", store=tmp_path / "store").summary()["bank"]

    return run


def test_alone_they_give_the_same_imcc_and_nothing_that_they_cannot(run_job, alone):
    found = alone()
    assert found["imcc"] == pytest.approx(run_job(THEIRS, more=START).summary()["bank"]["imcc"])
    absent = ("pv", "var_99", "sa", "ses", "drc", "capital")
    assert all(found[key] is None and found["reasons"][key] for key in absent)


def test_with_crif_and_given_figures_they_reach_capital(tmp_path, alone):
    delta = {
        "Portfolio ID": "Corn",
        "AmountCurrency": "USD",
        "RiskType": "EQ_DELTA",
        "Qualifier": "X",
        "Bucket": "8",
        "Label1": "",
        "Label2": "SPOT",
        "Amount": 1e6,
    }
    write_crif(tmp_path / "crif.csv", [delta])
    (tmp_path / "past.csv").write_text(f"date,ses,drc\n{AS_OF},700,80\n")
    found = alone('crif = "crif.csv"\npast = "past.csv"')
    assert found["capital"] == pytest.approx(1.5 * found["imcc"] + 780)


def test_those_of_two_legal_entities_do_not_offset(tmp_path, vectors):
    short = vectors.with_columns(-pl.col("pnl"), desk=pl.lit("Short"), trade_id=pl.lit("T4"))
    pl.concat([vectors, short]).write_csv(tmp_path / "pnl.csv")
    delta = row("EQ_DELTA", "X", 8, "", "", 1e6)
    write_crif(
        tmp_path / "crif.csv", [delta | {"Portfolio ID": desk} for desk in ("Corn", "Short")]
    )
    (tmp_path / "desks.csv").write_text("desk,legal_entity\nCorn,East\nShort,West\n")
    given = f"{AS_OF},legal_entities/East,700,80\n{AS_OF},legal_entities/West,50,4\n"
    (tmp_path / "past.csv").write_text(f"date,desk,ses,drc\n{given}")
    tables = "".join(f'{name} = "{name}.csv"\n' for name in ("pnl", "crif", "desks", "past"))
    (job := tmp_path / "job.toml").write_text(f'as_of = {AS_OF}\ncurrency = "USD"\n{tables}')
    run = riskgrid.run(job, store=tmp_path / "store")
    imcc = [desk["imcc"] for desk in run.summary()["desks"].values()]
    assert run.summary()["bank"]["capital"] == pytest.approx(1.5 * sum(imcc) + 834)
    assert run.explain("trade").tables["contributions"]["imcc"].to_list() == pytest.approx(imcc)


def test_mixed_with_priced_trades(run_job, vectors, tmp_path):
    vectors.sample(fraction=1, shuffle=True, seed=1).write_csv(tmp_path / "pnl.csv")
    mixed = run_job(OWN, more=f'pnl = "../pnl.csv"\n{START}').summary()
    whole = run_job(OWN + THEIRS, more=START).summary()
    assert mixed["bank"]["imcc"] == pytest.approx(whole["bank"]["imcc"])
    assert mixed["desks"]["Desk"]["sa"] == whole["desks"]["Desk"]["sa"]
    assert mixed["bank"]["sa"] is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[1:], "trade T3, full_current all 10: has 249 dates"),
        (
            lambda rows: rows.with_columns(pl.col("date").replace(str(AS_OF), "2024-02-01")),
            "of which 249 are among",
        ),
        (
            lambda rows: rows.filter(pl.col("set") != "reduced_current"),
            "trade T3 lacks reduced_current",
        ),
        (lambda rows: rows.with_columns(trade_id=pl.lit("T1")), "trade T1 is also priced here"),
        (lambda rows: rows.vstack(rows[0]), "Corn T3 full_current all 10"),
    ],
)
def test_misaligned_vectors_are_refused_by_name(problems, vectors, tmp_path, change, message):
    change(vectors).write_csv(tmp_path / "pnl.csv")
    assert message in problems(OWN, more=f'pnl = "pnl.csv"\n{START}')[0][3]


@pytest.mark.parametrize(("column", "cell"), [("pnl_currency", "JPY"), ("cob_date", "2024-01-30")])
def test_those_of_another_currency_or_day_are_refused(problems, vectors, tmp_path, column, cell):
    vectors.with_columns(pl.lit(cell).alias(column)).write_csv(tmp_path / "pnl.csv")
    (problem,) = problems(OWN, more=f'pnl = "pnl.csv"\n{START}')
    assert (problem[:3], f"is {cell}" in problem[3]) == (("pnl.csv", 2, column), True)


def test_they_are_explained_and_varied_with_the_trades(run_job, vectors, tmp_path, alone):
    alone()
    run = riskgrid.run(tmp_path / "job.toml", store=tmp_path / "store")
    (only,) = run.explain("trade").summary()["contributions"]
    assert (only["trade_id"], only["imcc"]) == (None, pytest.approx(run.summary()["bank"]["imcc"]))
    mixed, priced = (
        run_job(OWN, more=f'pnl = "../pnl.csv"\n{START}'),
        run_job(OWN + THEIRS, more=START),
    )
    ours, theirs = (
        own.explain("trade").tables["contributions"]["imcc"].to_list() for own in (mixed, priced)
    )
    assert ours == pytest.approx(theirs)
    ours, theirs = (
        own.what_if(remove="T2").summary()["after"]["bank"]["imcc"] for own in (mixed, priced)
    )
    assert ours == pytest.approx(theirs)


def test_a_trade_with_vectors_cannot_be_added_as_well(run_job, vectors, tmp_path):
    vectors.write_csv(tmp_path / "pnl.csv")
    run = run_job(OWN, more=f'pnl = "../pnl.csv"\n{START}')
    with pytest.raises(riskgrid.InputError, match=r"row 1, column trade_id.*T3.*count twice"):
        run.what_if(add=pl.DataFrame(THEIRS))
