import datetime as dt
import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import riskgrid
from riskgrid import InputError, Run
from riskgrid.store.official import Series
from tests.commands import logged, until
from tests.sample import AS_OF, trade, write_job

SERIES = 'series = "book"\nmeasures = ["sa", "var", "capital"]'


@pytest.fixture
def run(tmp_path):
    def run(quantity, **options):
        job = write_job(tmp_path, [trade(quantity=quantity)], more=SERIES)
        return riskgrid.run(job, store=tmp_path / "store", **options)

    return run


def test_only_a_recorded_reopening_lets_a_signed_day_be_replaced(run, command_here, tmp_path):
    first, store = run(1.0), tmp_path / "store"
    done = command_here(
        "sign-off", "latest", "--store", store, "--by", "Reviewer", "--note", "Checked"
    )
    assert (done.returncode, "incomplete" in done.stderr) == (0, True)
    with pytest.raises(InputError, match="was signed off by Reviewer"):
        run(2.0)
    assert run(1.0).path == first.path
    trial = run(2.0, trial=True)
    assert Run(str(AS_OF), store=store).path == first.path
    with pytest.raises(InputError, match="is not the official run"):
        trial.sign_off("Reviewer")
    with pytest.raises(InputError, match="signed off already"):
        first.sign_off("Another")
    with pytest.raises(InputError, match="is empty"):
        first.reopen("Reviewer", " ")

    first.reopen("Manager", "A trade was wrong")
    second = run(2.0)
    assert Run("latest", store=store).path == second.path != first.path
    events = [(own["action"], own["by"], own["note"]) for own in first.summary()["sign_offs"]]
    assert events == [
        ("signed", "Reviewer", "Checked"),
        ("reopened", "Manager", "A trade was wrong"),
    ]
    assert "sign_offs" not in second.summary() | trial.summary()
    assert riskgrid.prune(store)["runs"] == []  # what was once signed is kept


def test_a_damaged_record_never_opens_a_day(run, tmp_path):
    run(1.0).sign_off("Reviewer")
    (file,) = (tmp_path / "store/sign-offs").rglob("*.json")
    file.write_text(file.read_text().replace('"signed"', '"reopened"'))
    assert json.loads(file.read_text())["event"]["action"] == "reopened"
    with pytest.raises(riskgrid.StoreError, match="damaged"):
        run(2.0)


def test_a_date_or_a_prefix_names_a_run(run, tmp_path):
    store, before = tmp_path / "store", AS_OF - dt.timedelta(1)
    today, earlier = run(1.0), run(1.0, as_of=before)
    for name, wanted in (
        ("latest", today),
        (str(before), earlier),
        (earlier.path.name[11:18], earlier),
    ):
        assert Run(name, store=store).path == wanted.path
    for name, message in (("2024-01", "several runs"), ("2023-01-31", "names no run")):
        with pytest.raises(InputError, match=message):
            Run(name, store=store)


def test_a_day_that_is_being_replaced_cannot_be_signed(run, monkeypatch):
    first, replacing = run(1.0), []

    def slowly(series, day, digests, real=Series.record):
        replacing.append(day)
        time.sleep(0.5)
        real(series, day, digests)

    monkeypatch.setattr(Series, "record", slowly)
    with ThreadPoolExecutor(1) as thread:
        thread.submit(run, 2.0)
        until(lambda: replacing)
        with pytest.raises(InputError, match="is not the official run"):
            first.sign_off("Reviewer")


def test_a_stale_day_says_so_wherever_it_is_shown(run, command_here, tmp_path):
    store, before = tmp_path / "store", AS_OF - dt.timedelta(1)
    run(1.0, as_of=before)
    today, trial = run(2.0), run(3.0, trial=True)
    assert "stale" not in today.summary() | trial.summary()
    run(9.0, as_of=before)

    for stale in (today, trial):
        assert f"--from {AS_OF}" in stale.summary()["stale"]
        assert "is stale" in stale.summary()["desks"]["Desk"]["incomplete"][0]
    assert today.template("MR1")["note"].str.contains("is stale").all()
    for arguments in (
        *(["show"], ["show", "--table", "MR1"], ["crif"], ["pv"], ["explain"]),
        *(["what-if", "--resize", "T1=5"], ["diff", str(before)], ["report", "--no-trades"]),
        *(["verify"], ["explain", "--table", "contributions"]),
    ):
        done = command_here(*arguments, "latest", "--store", store)
        assert any("is stale" in line["message"] for line in logged(done, "warning")), arguments
    assert "is stale" in today.explain().summary()["stale"]
    assert "&nbsp;stale&nbsp;" in (tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match=r"cannot be signed off, as the day .* is stale"):
        today.sign_off("Reviewer")
    assert run(2.0).sign_off("Reviewer")["action"] == "signed"


def test_a_day_stays_stale_when_only_the_one_before_it_is_run_again(run, tmp_path):
    first, second = AS_OF - dt.timedelta(2), AS_OF - dt.timedelta(1)
    *_, third = [run(1.0, as_of=date) for date in (first, second, AS_OF)]
    run(9.0, as_of=first)
    assert "stale" not in run(1.0, as_of=second).summary()
    assert "stale" in third.summary()
    listed = riskgrid.runs(tmp_path / "store")["runs"]
    assert [entry["run"] for entry in listed if entry["stale"]] == [str(third.path)]


@pytest.mark.parametrize("content", ["", "[]", "[" * 10_000])
def test_a_day_after_a_damaged_one_cannot_be_signed(run, tmp_path, content):
    before = AS_OF - dt.timedelta(1)
    run(1.0, as_of=before)
    today = run(2.0)
    next((tmp_path / "store").glob(f"official/*/{before}.json")).write_text(content)
    assert len(riskgrid.runs(tmp_path / "store")["runs"]) == 2
    with pytest.raises(InputError, match=f"the record of {before} is damaged"):
        today.sign_off("Reviewer")


def test_a_signed_day_is_reused_after_the_day_before_is_run_to_the_same_figures(run):
    before = AS_OF - dt.timedelta(1)
    first = run(1.0, as_of=before)
    (today := run(2.0)).sign_off("Reviewer")
    assert run("1.00", as_of=before).path != first.path
    assert run(2.0).path == today.path
