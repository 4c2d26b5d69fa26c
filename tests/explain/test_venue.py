"""A question about a run has the same answer on a cluster as in this process, and of a book in
many pieces as of one in a single piece."""

import json
import shutil

import polars as pl
import pytest

import riskgrid
from riskgrid.engine.grid import Grid
from riskgrid.explain import venue
from riskgrid.job.reading import trades as reading
from riskgrid.settings.cluster import Cluster
from tests.banks import assert_same_figures, every_product, write_bank
from tests.commands import until
from tests.sample import history, trade, write_job

TRADES = every_product(1)
SHARES = [trade(trade_id=f"T{k}", desk="AB"[k % 2], quantity=k + 1.0) for k in range(60)]
CHANGE = {
    "add": pl.DataFrame([trade(desk="D")]),
    "remove": TRADES[-1]["trade_id"],
    "move": {TRADES[0]["trade_id"]: "D"},
}


def in_pieces(job):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "PIECE_BYTES", job.with_name("trades.csv").stat().st_size // 4)
        run = riskgrid.run(job, store=job.parent / "store")
    assert (run.path / "book/2").exists()
    return run


@pytest.fixture(scope="module")
def whole(run_bank):
    return run_bank(TRADES)


@pytest.fixture(scope="module")
def cut(tmp_path_factory):
    return in_pieces(write_bank(tmp_path_factory.mktemp("pieces"), TRADES))


@pytest.fixture
def as_if_large(monkeypatch, scheduler):
    """From the call on, a task in this process fails the test. Returns where to work instead."""
    submit = Grid.submit

    def on_workers(grid, function, *arguments, **options):
        assert grid.uses_cluster, f"{function.__name__} runs on the client"
        return submit(grid, function, *arguments, **options)

    def start():
        monkeypatch.setattr(venue, "FEW_TRADES", 0)
        monkeypatch.setattr(Grid, "submit", on_workers)
        return {"scheduler": scheduler}

    return start


def answer(analysis):
    return {key: own for key, own in analysis.summary().items() if key != "run"}


@pytest.mark.parametrize(
    "question",
    [
        lambda run, **where: run.explain("trade", **where),
        lambda run, **where: run.explain("factor", desk="B", **where),
        lambda run, **where: run.what_if(**CHANGE, **where),
    ],
    ids=["trade", "factor", "what_if"],
)
def test_the_same_bits_and_nothing_left_in_the_store(whole, cut, as_if_large, question):
    store = cut.path.parents[1]
    before, wanted = sorted(store.rglob("*")), answer(question(whole))
    assert answer(question(cut, **as_if_large())) == wanted
    assert sorted(store.rglob("*")) == before


def test_by_a_number_that_few_pieces_have(whole, cut, as_if_large):
    by_trade, wanted = (
        dict(whole.explain("trade").tables["contributions"]["trade_id", "sa"].rows()),
        {},
    )
    for own in TRADES:
        barrier = own.get("barrier")
        wanted[barrier] = wanted.get(barrier, 0.0) + by_trade[own["trade_id"]]
    found = cut.explain("barrier", **as_if_large()).tables["contributions"]
    assert len(wanted) > 1
    assert dict(found["barrier", "sa"].rows()) == pytest.approx(wanted, rel=1e-12)


def test_a_trade_is_found_again_in_any_piece_of_a_later_run(tmp_path, as_if_large):
    today = [trade(trade_id="new", desk="A"), *SHARES[:2:-1], SHARES[2] | {"quantity": 77.0}]
    jobs = [
        write_job(tmp_path / "first", SHARES, as_of=history()["date"][-2]),
        write_job(tmp_path / "last", today),
    ]
    wanted = riskgrid.Run.diff(*(riskgrid.run(job, store=job.parent / "whole") for job in jobs))
    first, last = map(in_pieces, jobs)
    found = first.diff(last, **as_if_large())
    assert found.summary()["trades"] == {"new": 1, "ended": 2, "amended": 1}
    assert found.tables["changes"].equals(wanted.tables["changes"])


def test_a_book_that_is_revalued_whole_keeps_the_rows_of_both_files(tmp_path, run_job, as_if_large):
    rules, short = 'rules = "basel-1996"', trade(trade_id="S", desk="A", quantity=-30.0)
    run = in_pieces(write_job(tmp_path, SHARES, more=rules))
    wanted = run_job([*SHARES[:-1], short], more=rules)
    where = as_if_large()
    after = run.what_if(add=pl.DataFrame([short]), remove="T59", **where).summary()["after"]
    assert_same_figures(after, wanted.summary())
    with pytest.raises(riskgrid.InputError, match=r"<add>, row 1, column underlying"):
        run.what_if(add=pl.DataFrame([short | {"underlying": "BIGG"}]), **where)
    with pytest.raises(riskgrid.InputError, match="already has a trade T59"):
        run.what_if(add=pl.DataFrame(SHARES[-1:]), **where)


def test_a_few_trades_are_revalued_on_a_cluster_that_is_named(whole, command_here, tmp_path):
    job = (whole.path.parents[2] / "job.toml").read_text()
    (tmp_path / "grid.toml").write_text(f"{job}cluster.workers = 1")
    done = command_here("explain", whole.path, "--by", "trade", "--cluster", "grid.toml", "--json")
    assert json.loads(done.stdout) == whole.explain("trade").summary()


def test_trades_that_are_deleted_under_an_open_run_are_not_taken_for_none(cut, tmp_path):
    run = riskgrid.Run(shutil.copytree(cut.path, tmp_path / "copy"))
    run.explain("desk")
    shutil.rmtree(run.path / "book/1")
    with pytest.raises(riskgrid.StoreError, match="cannot read the run's trades"):
        run.what_if(**CHANGE)


def keep_writing(exchange):
    while True:
        exchange.put(0)


def test_a_question_that_is_given_up_leaves_no_files():
    grid = Grid(Cluster(workers=2))
    with venue.Venue(grid) as own:
        own.expect(venue.FEW_TRADES + 1)
        room = grid.exchange.folder.path
        grid.submit(keep_writing, grid.exchange)
        grid.wait([grid.submit(len, "")])
        until(lambda: any(room.iterdir()))
    assert not room.exists()
