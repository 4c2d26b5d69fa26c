import numpy as np
import pytest

from tests import sample
from tests.sample import trade

BIG, CORN = (sample.levels()[name] for name in ("EQ/BIG", "CM/CORN/0D"))
DATES = sample.history()["date"]
BOOK = [
    trade(),
    trade("commodity", trade_id="C", desk="Crops", underlying="CORN", quantity=-1000.0),
]
ONLY = 'measures = ["stress"]\n'


def test_named_shocks_replays_and_their_limits(run_job, tmp_path):
    (tmp_path / "limits.csv").write_text("desk,measure,limit\nDesk,stress.Crash 1.0,1000")
    more = f"""{ONLY}limits = "../limits.csv"
        [stress_tests]
        "Crash 1.0".shocks = {{ "EQ/*" = "-50%", "EQ/BIG" = "-10%", CM = "+0.5" }}
        Replay = {{ start = {DATES[20]}, end = {DATES[45]} }}"""
    frozen = [*sample.FACTORS[:2], sample.FACTORS[2] | {"modellable": "no"}, *sample.FACTORS[3:]]
    summary = run_job(BOOK, more=more, factors=frozen).summary()
    replay = -12_000 * (BIG[45] / BIG[20] - 1) + 4500 * (CORN[45] / CORN[20] - 1)
    assert summary["bank"]["stress"] == pytest.approx({"Crash 1.0": 1200 + 500, "Replay": replay})
    assert [(limit["value"], limit["breached"]) for limit in summary["limits"]] == [
        (pytest.approx(1200), True)
    ]


def test_volatility_and_correlation(run_job):
    more = (
        f"{ONLY}[stress_tests]\nwild.volatility = 2.0\nas_one.correlation"
        ' = "perfect"\napart.correlation = "none"'
    )
    past = sample.history().with_columns(sample.history()["EQ/BIG"].alias("CM/CORN/0D") * 4.5 / 120)
    summary = run_job(BOOK, more=more, past=past).summary()
    worst = np.sort(BIG[-250:] / BIG[-260:-10])[2]
    assert summary["desks"]["Desk"]["stress"] == pytest.approx(
        {
            "wild": 12_000 * (1 - worst**2),
            "as_one": 12_000 * (1 - worst),
            "apart": 12_000 * (1 - worst),
        }
    )
    assert summary["bank"]["stress"]["as_one"] == pytest.approx(7500 * (1 - worst))
    assert (
        summary["bank"]["stress"]["apart"] > 1.2 * summary["bank"]["stress"]["as_one"]
    )  # the hedge fails


def test_the_worst_periods_do_not_overlap(run_job):
    found = run_job([trade()], more=ONLY + "worst_periods = {days = 20, count = 2}").summary()[
        "bank"
    ]["worst_periods"]
    losses = 12_000 * (1 - BIG[20:] / BIG[:-20])
    first = int(losses.argmax())
    second = max((i for i in range(len(losses)) if abs(i - first) >= 20), key=lambda i: losses[i])
    assert found == [
        {"start": str(DATES[i]), "end": str(DATES[i + 20]), "loss": pytest.approx(losses[i])}
        for i in (first, second)
    ]


def test_a_factor_without_the_history_stops_a_replay_unless_it_is_outside_the_reduced_set(
    run_job, problems
):
    options = {
        "past": sample.with_cells("EQ/BIG", range(30), None),
        "more": f"{ONLY}stress_tests.R = {{start = {DATES[20]}, end = {DATES[45]}}}",
    }
    assert "is too short" in problems(BOOK, **options)[0][3]
    outside = [*sample.FACTORS[:2], sample.FACTORS[2] | {"reduced": "no"}, *sample.FACTORS[3:]]
    assert (
        "stay still before their history begins: EQ/BIG"
        in run_job(BOOK, factors=outside, **options).summary()["warnings"][-1]
    )


@pytest.mark.parametrize(
    ("test", "reason"),
    [
        ('shocks = {"EQ/BIGG" = "-1%"}', "did you mean EQ/BIG?"),
        ('shocks = {EQ = "a lot"}', "not a shock"),
        ("start = 2023-06-01", "a later end"),
        ("start = 2023-06-03, end = 2023-07-03", "no row for 2023-06-03"),
    ],
)
def test_bad_tests(problems, test, reason):
    assert reason in problems(BOOK, more=f"{ONLY}stress_tests.T = {{{test}}}")[0][3]
