"""Each worked example gives the figure that its source prints."""

from pathlib import Path

import pytest

import riskgrid
from riskgrid.approaches.figures import figure

EXAMPLES = Path(__file__).parents[3] / "examples"
PRINTED = {
    "equity-future-rwa": {"credit_rwa.equity.rwa_unscaled": 2e9, "credit_rwa.total": 2.12e9},
    "banking-book-ladder": {"irrbb.ladder.weighted": 1_133_700},
}


@pytest.mark.parametrize("name", PRINTED)
def test_the_printed_figures_and_their_section_of_the_report(tmp_path, name):
    run = riskgrid.run(EXAMPLES / name / "job.toml", store=tmp_path / "store")
    found = {key: figure(run.summary()["bank"], key) for key in PRINTED[name]}
    assert found == pytest.approx(PRINTED[name], rel=1e-12)
    (page,) = run.report(tmp_path / "report.html")
    assert ">Banking book</h2>" in page.read_text()
