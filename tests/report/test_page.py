"""The page, in a real browser."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import riskgrid
from tests.names import NAMES
from tests.sample import trade

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser, tmp_path):
    def open_report(run):
        (file,) = run.report(tmp_path / "report.html")
        page, troubles, requests = browser.new_page(viewport={"width": 1280, "height": 720}), [], []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: troubles.append(what))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(file.as_uri())
        page.wait_for_function(
            "() => [...document.querySelectorAll('.plotly-graph-div')].every(d"
            " => d.querySelector('svg'))"
        )
        assert (troubles, requests) == ([], [file.as_uri()])
        assert file.stat().st_size < 10**7
        return page

    return open_report


def test_the_first_screen_and_awkward_names(opened, awkward):
    page = opened(awkward)
    for text in (f"{round(awkward.summary()['bank']['capital']):,}", "imcc of =1+1 is"):
        assert page.get_by_text(text).first.bounding_box()["y"] < 600
    assert {*NAMES} <= {*page.locator("#desks td").all_text_contents()}
    for section in ("contributors", "stress-tests"):
        assert {*NAMES} <= {
            own.strip() for own in page.locator(f"#{section} .ytick").all_text_contents()
        }


def test_sections_are_those_that_the_run_has(opened, run_job, tmp_path, scheduler):
    def sections(run):
        return opened(run).locator("h2").all_text_contents()[1:-1]

    assert sections(run_job([trade()], more='measures = ["sa"]')) == [
        "Contributors",
        "Standardised approach",
    ]
    call = trade(
        "equity_option", underlying="BIG", maturity="2025-01-15", strike=100, call_put="call"
    )
    more = (
        'rules = "basel-1996"\nstandardised.options = "scenario-matrix"\nmodel.var = "historical"'
    )
    assert sections(run_job([call], more=more)) == [
        "P&L distributions",
        "Standardised approach",
        "Scenario matrices",
    ]
    small_bank = riskgrid.run(EXAMPLES / "small-bank/job.toml", store=tmp_path)
    assert "Backtests" in sections(small_bank)
