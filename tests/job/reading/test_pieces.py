"""A file that is cut into pieces means what it means whole."""

import datetime as dt
import gzip
import random

import polars as pl
import pytest
import xarray as xr

import riskgrid
from riskgrid.job.load import load_inputs
from tests import sample
from tests.banks import every_product, write_bank
from tests.commands import figures
from tests.faults import Faulty
from tests.sample import trade, write_job

VAR = 'measures = ["var"]'
SAVED_AS = {
    "csv": lambda table, file: table.write_csv(file),
    "semicolons": lambda table, file: table.write_csv(file, separator=";", decimal_comma=True),
    "windows": lambda table, file: table.write_csv(file, include_bom=True, line_terminator="\r\n"),
    "gzip": lambda table, file: file.write_bytes(gzip.compress(table.write_csv().encode())),
    "parquet": lambda table, file: table.write_parquet(file, row_group_size=7),
}


def shares(count=200, **changes):
    """`changes` are by column, and then by place."""
    trades = [trade(trade_id=f"T{place}", quantity="1") for place in range(count)]
    for column, cells in changes.items():
        for place, cell in cells.items():
            trades[place][column] = cell
    return trades


def summary_of(job, store="store"):
    return riskgrid.run(job, store=job.parent / store).summary()


@pytest.mark.parametrize("form", SAVED_AS)
def test_the_same_bits_and_the_same_account_of_each_file(tmp_path, in_pieces, form):
    job = write_job(tmp_path, every_product(), more='measures = ["var", "sa"]')
    for file in (tmp_path / "trades.csv", tmp_path / "history.csv"):
        SAVED_AS[form](pl.read_csv(file, infer_schema_length=None), file)
    whole = figures(summary_of(job, "whole")), riskgrid.check(job)
    in_pieces()
    cut = riskgrid.run(job, store=tmp_path / "pieces")
    assert (cut.path / "book/3").exists()
    assert (figures(cut.summary()), riskgrid.check(job)) == whole


def test_the_whole_model_is_explained_alike(tmp_path, in_pieces):
    job = write_bank(tmp_path, every_product(2))
    whole = riskgrid.run(job, store=tmp_path / "whole")
    in_pieces()
    cut = riskgrid.run(job, store=tmp_path / "pieces")
    assert figures(cut.summary()) == figures(whole.summary())
    for by in ("trade", "region"):
        assert (
            cut.explain(by)
            .tables["contributions"]
            .equals(whole.explain(by).tables["contributions"])
        )


def test_errors_come_at_once_with_their_rows(problems, in_pieces):
    in_pieces()
    trades = shares(
        quantity={0: "many", 199: "few"}, trade_id={150: "T3"}, underlying={90: "UNKNOWN"}
    )
    found = problems(trades, past=sample.with_cells("EQ/BIG", [280], -1.0))
    assert {own[:3] for own in found} >= {
        ("trades.csv", 2, "quantity"),
        ("trades.csv", 201, "quantity"),
        ("trades.csv", 152, "trade_id"),
        ("trades.csv", 92, "underlying"),
        ("history.csv", 282, "EQ/BIG"),
    }


def test_a_line_break_in_a_cell_is_never_a_cut(problems, in_pieces):
    in_pieces()
    notes = dict.fromkeys(range(200), "one\ntwo\nthree")
    found = problems(shares(comment=notes, quantity={199: "few"}))
    assert [own[:3] for own in found] == [("trades.csv", 201, "quantity")]


@pytest.mark.parametrize("telling", [0, 100, 199])
def test_one_piece_settles_the_decimal_mark_for_all(tmp_path, in_pieces, telling):
    in_pieces()
    quantities = dict.fromkeys(range(200), "1.000") | {telling: "2,5"}
    job = write_job(tmp_path, shares(quantity=quantities), more=VAR)
    file = tmp_path / "trades.csv"
    pl.read_csv(file, infer_schema=False).write_csv(file, separator=";")
    assert summary_of(job)["bank"]["pv"] == pytest.approx(120 * (199 * 1000 + 2.5))


@pytest.mark.parametrize("telling", [0, 199])
def test_one_piece_settles_the_order_of_dates_for_all(tmp_path, in_pieces, telling):
    in_pieces()
    dates = dict.fromkeys(range(200), "01/01/2025") | {100: "02/03/2025", telling: "25/03/2025"}
    futures = [own | {"type": "equity_future", "strike": 100} for own in shares(maturity=dates)]
    book = load_inputs(write_job(tmp_path, futures, more=VAR)).book
    maturities = dict(book.of_desk("Desk")["equity_future"]["trade_id", "maturity"].rows())
    assert maturities["T100"] == dt.date(2025, 3, 2)


def test_pieces_that_disagree_on_dates_are_refused(problems, in_pieces):
    in_pieces()
    dates = dict.fromkeys(range(200), "01/01/2025") | {0: "25/03/2025", 199: "03/25/2025"}
    futures = [own | {"type": "equity_future", "strike": 100} for own in shares(maturity=dates)]
    assert [own[:3] for own in problems(futures)] == [("trades.csv", 201, "maturity")]


@pytest.mark.parametrize(("rows", "total"), [(199, 200), (200, 201)])
def test_control_totals_are_of_the_whole_file(tmp_path, in_pieces, rows, total):
    in_pieces()

    def checked(rows, total):
        job = write_job(tmp_path, shares(), more=VAR)
        settings = f"rows = {rows}, total.quantity = {total}"
        return riskgrid.check(sample.with_settings(job, "trades", settings))

    assert checked(200, 200)["files"]["trades"][0]["rows"] == 200
    with pytest.raises(riskgrid.InputError, match="200"):
        checked(rows, total)


def test_a_side_that_only_the_last_piece_shows(tmp_path, in_pieces):
    in_pieces()
    sides = dict.fromkeys(range(200), "buy") | {199: "sell"}
    job = write_job(tmp_path, shares(buy_sell=sides), more=VAR)
    assert summary_of(job)["bank"]["pv"] == pytest.approx(120 * 198)


def test_each_trade_takes_the_terms_of_its_own_labels(tmp_path, in_pieces):
    def as_exported(own):
        quantity, is_bond = float(own["quantity"]), own["type"] == "bond"
        issuer = {"issuer": own.get("underlying"), "underlying": None} if is_bond else {}
        return own | issuer | {"quantity": abs(quantity), "side": "-1" if quantity < 0 else "1"}

    def by_trade(folder, trades):
        job = write_job(tmp_path / folder, trades, more=VAR)
        run = riskgrid.run(job, store=tmp_path / folder / "store")
        values = xr.open_zarr(run.path, group="trades", consolidated=False)["trade_pv"]
        return values.to_numpy().tolist(), run.summary()["bank"]

    trades = random.Random(1).sample(every := every_product(4), len(every))
    plain = by_trade("plain", trades)
    in_pieces()
    assert by_trade("exported", [as_exported(own) for own in trades]) == plain


def test_a_plug_in_that_only_the_last_piece_holds(tmp_path, in_pieces, scheduler):
    in_pieces()
    job = Faulty(tmp_path).job
    pl.DataFrame(shares(type={199: "share"})).write_csv(tmp_path / "trades.csv")
    found = riskgrid.run(job, store=tmp_path / "store", scheduler=scheduler).summary()
    assert found["bank"]["pv"] == pytest.approx(120 * 200)


def test_a_date_given_twice_in_two_pieces(problems, in_pieces):
    in_pieces()
    past = sample.history()
    again = past[10].with_columns(pl.col("EQ/BIG") * 2)
    found = problems([trade()], past=pl.concat([past, again]))
    assert ("history.csv", 302) in {own[:2] for own in found}


def test_a_file_a_week_whose_factors_vary(tmp_path):
    """Five of the files each lack some factors altogether."""
    long = sample.history().unpivot(index="date", variable_name="factor")
    long = long.with_columns(week=pl.col("date").dt.strftime("%G-%V"))
    week, factor = (pl.col(name).rank("dense") for name in ("week", "factor"))
    long = long.filter(week != 20 + factor % 5)
    wide = long.pivot("factor", index="date", values="value")
    job = write_job(tmp_path, every_product(), past=wide, more=VAR)
    whole = summary_of(job, "whole")["bank"]["var_99"]
    (tmp_path / "days").mkdir()
    for (week,), own in long.group_by("week"):
        own.drop("week").write_csv(tmp_path / f"days/{week}.csv")
    job.write_text(job.read_text().replace("history.csv", "days/*.csv"))
    assert summary_of(job)["bank"]["var_99"] == whole

    last = max((tmp_path / "days").iterdir())
    rows = pl.read_csv(last)
    place = rows["factor"].index_of("EQ/BIG")
    rows.with_columns(rows["value"].scatter(place, -1.0)).write_csv(last)
    with pytest.raises(riskgrid.InputError, match=f"{last.name}, row {place + 2}, column EQ/BIG"):
        summary_of(job)


@pytest.mark.parametrize(("column", "cell"), [("quantity", "it's {}"), ("underlying", "NO{}")])
def test_a_flood_is_counted_across_pieces_and_hides_no_other_kind(
    problems, monkeypatch, column, cell
):
    monkeypatch.setattr("riskgrid.job.reading.trades.PIECE_BYTES", 40_000)
    cells = {place: cell.format(place) for place in range(3500)} | {3500: None}
    *listed, counted, other = problems(shares(3501, **{column: cells}))
    assert [own[1:3] for own in listed] == [(row, column) for row in range(2, 1002)]
    assert counted[1:] == (1001, column, "and 2,500 more such rows")
    assert other[1:3] == (3502, column)


def test_broken_rows_are_counted_too(tmp_path):
    job = write_job(tmp_path, shares(1500))
    header, *rows = (tmp_path / "trades.csv").read_text().splitlines()
    broken = [*rows[:100], *(f"{own},1" for own in rows[100:])]
    (tmp_path / "trades.csv").write_text("\n".join([header, *broken, ""]))
    with pytest.raises(riskgrid.InputError) as refused:
        riskgrid.check(job)
    *listed, counted = refused.value.problems
    assert (len(listed), counted.message) == (1000, "and 400 more such rows")
