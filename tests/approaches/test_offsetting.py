"""Legal entities offset only with permission (MAR11.6, CRR 325b)."""

import json

import polars as pl
import pytest

import riskgrid
from riskgrid.approaches.figures import figure
from tests.crif import row, write_crif
from tests.entities import CALL, DESKS, ENTITIES, TRADES, run_entities, trades_of
from tests.sample import trade, write_job

HEDGED = [trade(desk="Paris"), trade(trade_id="T2", desk="York", quantity=-100.0)]
TWO = "desk,legal_entity\nParis,Bank SA\nYork,Dealer Inc\n"
DELTA, DEFAULT = 0.5 * 12_000, 0.15 * 12_000  # a short position alone has no default charge
PARTS = ("mean_imcc", "mean_ses", "mean_drc", "c_a", "c_u", "surcharge", "sa_model_desks")
AMOUNTS = (
    *("capital", "rwa", "imcc", "ses", "drc", "sa.total", "sa.drc", "sa.sbm.low", "sa.sbm.high"),
    *("imcc_by_class.equity", "es.all.reduced_stressed"),
    *(f"capital_parts.{part}" for part in PARTS),
)


@pytest.fixture
def run(tmp_path):
    def summary(more="", desks=TWO, trades=HEDGED, measures='measures = ["sa"]\n'):
        (tmp_path / "desks.csv").write_text(desks)
        job = write_job(tmp_path, trades, more=f'desks = "desks.csv"\n{measures}{more}')
        return riskgrid.run(job, store=tmp_path / "store", trial=True).summary()

    return summary


def amounts(figures, paths=AMOUNTS):
    return {path: figure(figures, path) for path in paths}


def summed(owners, paths=AMOUNTS):
    return {path: sum(figure(figures, path) for figures in owners) for path in paths}


@pytest.mark.parametrize("rules", ["basel-2019", "eu-crr3"])
def test_entities_do_not_offset_without_permission(run, rules):
    summary = run(f'rules = "{rules}"')
    assert summary["bank"]["sa"]["total"] == pytest.approx(2 * DELTA + DEFAULT)
    dealer = summary["offsetting_groups"]["Dealer Inc"]
    assert (dealer["desks"], dealer["sa"]["total"]) == (["York"], pytest.approx(DELTA))
    assert summary["desks"]["Paris"]["offsetting_group"] == "Bank SA"


@pytest.mark.parametrize("permission", ['"all"', '[["Dealer Inc", "Bank SA"]]'])
def test_they_offset_with_it(run, permission):
    summary = run(f"offsetting = {permission}")
    assert summary["bank"]["sa"]["total"] == 0
    assert "offsetting_groups" not in summary


def test_desks_without_an_entity_stand_alone_unless_none_has_one(run):
    trades = [*HEDGED, trade(trade_id="T3", desk="Rome")]
    some_named = "desk,legal_entity\nParis,Bank SA\nYork,\nRome,\n"
    bank = run(desks=some_named, trades=trades)["bank"]
    assert bank["sa"]["total"] == pytest.approx(3 * DELTA + 2 * DEFAULT)
    assert (
        "a desk has no legal entity, and so offsets no other (desks: Rome, York)"
        in bank["incomplete"]
    )
    for more, desks in (('offsetting = "all"', some_named), ("", "desk\nParis\nYork\nRome\n")):
        bank = run(more, desks, trades)["bank"]
        assert bank["sa"]["total"] == pytest.approx(DELTA + DEFAULT)
        assert not any("legal entity" in reason for reason in bank["incomplete"])


@pytest.mark.parametrize(
    ("entities", "more", "is_told"),
    [("AB", "", True), ("AA", "", False), ("AB", 'offsetting = "all"', False)],
)
def test_entities_that_only_the_trades_name_leave_capital_incomplete(run, entities, more, is_told):
    trades = [terms | {"Legal Entity": name} for terms, name in zip(HEDGED, entities, strict=True)]
    reasons = run(more, "desk\nParis\nYork\n", trades)["bank"]["incomplete"]
    assert any("name several legal entities" in reason for reason in reasons) == is_told


@pytest.mark.parametrize("column", ["Legal Entity", "LegalEntity", "Booking Entity", "Entity"])
def test_a_trade_of_another_entity_than_its_desk_is_refused(run, column):
    desks = "desk,legal_entity\nParis,Bank SA\nYork,Bank SA\n"

    def labelled(*names):
        return [terms | {column: name} for terms, name in zip(HEDGED, names, strict=True)]

    with pytest.raises(riskgrid.InputError, match=r"row 3, column \w+: is Dealer Inc"):
        run("", desks, labelled("Bank SA", "Dealer Inc"))
    netted = run("", desks, labelled("Bank SA", "Bank SA"))["bank"]["sa"]
    assert run("", desks, labelled("A client", "Another"))["bank"]["sa"] == netted


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (
            'offsetting = [["Bank S.A.", "Dealer Inc"]]',
            "Bank S.A. is not a legal_entity.*mean Bank SA",
        ),
        ('offsetting = [["Bank SA", "Dealer Inc"], ["Bank SA"]]', "Bank SA is named 2 times"),
        ('offsetting = [["Bank SA", "Bank SA"]]', "Bank SA is named 2 times"),
        ('offsetting = ["Bank SA", "Dealer Inc"]', "lists of legal entities such as"),
        ('offsetting = "none"', "lists of legal entities such as"),
        ("offsetting = [[]]", "lists of legal entities such as"),
        (
            "es.stress_start_of.Dealer = 2023-01-05",
            "Dealer is no offsetting group.*mean Dealer Inc",
        ),
    ],
)
def test_a_permission_that_is_unclear_is_refused(run, setting, message):
    with pytest.raises(riskgrid.InputError, match=message):
        run(setting)


def test_crif_rows_offset_only_within_a_group(run, tmp_path, command_here):
    rows = [
        row("EQ_DELTA", "X", 8, "", "", amount) | {"Portfolio ID": desk}
        for desk, amount in (("Paris", 1000), ("York", -1000))
    ]
    write_crif(tmp_path / "crif.csv", rows)
    summary = run('crif = "crif.csv"', trades=[trade("cash", desk="Paris")])
    assert summary["bank"]["sa"]["total"] == pytest.approx(2 * 500)

    def alone(*options, status=0):
        given = "--as-of=2024-01-31", "--currency=USD", f"--desks={tmp_path / 'desks.csv'}"
        return json.loads(
            command_here(
                "sa", tmp_path / "crif.csv", *given, *options, "--json", status=status
            ).stdout
        )

    assert alone()["bank"]["sa"]["total"] == pytest.approx(2 * 500)
    assert alone()["offsetting_groups"]["Bank SA"]["sa"]["total"] == pytest.approx(500)
    assert alone("--offsetting=Bank SA + Dealer Inc")["bank"]["sa"]["total"] == 0
    assert (
        "Bank is not a legal_entity" in alone("--offsetting=Bank + Dealer Inc", status=2)["error"]
    )


@pytest.mark.parametrize(
    "settings",
    [
        "monte_carlo = {paths = 1024, for_capital = true}",
        'rules = "eu-crr3"\nses.method = "direct"',
        'rules = "basel-2013"\nmodel.imcc_weight = 0.5\nmodel.threshold = 0.0',
    ],
)
def test_the_bank_is_the_sum_of_its_entities_each_run_alone(tmp_path, settings):
    desks = DESKS.replace("\n", ",1\n").replace("entity,1", "entity,exposure")
    whole = run_entities(tmp_path / "whole", more=settings, desks=desks).summary()
    alone = {
        entity: run_entities(tmp_path / entity, trades_of(members), settings, desks).summary()
        for entity, members in ENTITIES.items()
    }
    # Monte Carlo is fitted to the factors that the whole book reads, and so draws other paths.
    paths = AMOUNTS[2:11] if "monte_carlo" in settings else AMOUNTS
    assert amounts(whole["bank"], paths) == pytest.approx(
        summed([summary["bank"] for summary in alone.values()], paths)
    )
    line = [summary["business_lines"]["X"] for summary in alone.values()]
    assert amounts(whole["business_lines"]["X"], paths) == pytest.approx(summed(line, paths))
    groups = whole["offsetting_groups"]
    assert amounts(whole["bank"]) == pytest.approx(summed(groups.values()))
    for entity, summary in alone.items():
        assert groups[entity]["stress_window"] == summary["stress_window"]
        assert amounts(groups[entity]) == amounts(whole["legal_entities"][entity])
        if simulated := summary["bank"]["monte_carlo"]:
            error = 5 * simulated["imcc_error"]
            assert groups[entity]["monte_carlo"]["imcc"] == pytest.approx(
                simulated["imcc"], abs=error
            )
    assert len({summary["stress_window"]["start"] for summary in alone.values()}) > 1
    assert min(amounts(whole["bank"], ["ses", "drc"]).values()) > 0


def test_a_group_of_two_entities_offsets_within_itself_alone(tmp_path):
    whole = run_entities(tmp_path / "whole", more='offsetting = [["Bank SA", "Bank AG"]]').summary()
    pair = run_entities(tmp_path / "pair", trades_of("ABCDE"), 'offsetting = "all"').summary()
    dealer = run_entities(tmp_path / "dealer", trades_of("F")).summary()
    assert amounts(whole["bank"]) == pytest.approx(summed([pair["bank"], dealer["bank"]]))
    group = whole["offsetting_groups"]["Bank AG + Bank SA"]
    assert group["legal_entities"] == ["Bank AG", "Bank SA"]
    assert group["capital"] < sum(
        whole["legal_entities"][e]["capital"] for e in group["legal_entities"]
    )


def test_a_group_may_be_given_its_own_stress_windows(tmp_path):
    starts = 'es.stress_start_of."Bank SA" = 2023-01-05\nses.stress_start_of."Bank SA" = 2023-01-09'
    whole = run_entities(tmp_path / "whole", more=starts).summary()["offsetting_groups"]
    alone = run_entities(
        tmp_path / "alone", trades_of("DE"), starts.replace('_of."Bank SA"', "")
    ).summary()
    assert amounts(whole["Bank SA"]) == pytest.approx(amounts(alone["bank"]))
    assert whole["Bank SA"]["stress_window"]["start"] == "2023-01-05"
    assert whole["Bank AG"]["stress_window"]["start"] != "2023-01-05"


def test_the_simplified_charges_add_up(run):
    bank = run('rules = "basel-2019-simplified"', measures="")["bank"]
    assert bank["capital"] == pytest.approx(2 * 3.5 * 0.16 * 12_000)
    assert bank["sa"]["equity"]["scaling"] == 3.5


@pytest.mark.parametrize(
    "settings",
    [
        'standardised.options = "scenario-matrix"',
        'model = {var = "historical", specific_risk = 0.0}',
    ],
)
def test_the_charges_of_1996_are_the_sum_of_the_entities_each_run_alone(run, settings):
    trades = [*TRADES, trade("equity_option", trade_id="T11", desk="A", quantity=500.0, **CALL)]

    def bank(members):
        held = [terms for terms in trades if terms["desk"] in members]
        return run(f'rules = "basel-1996"\n{settings}', DESKS, held, "")["bank"]

    paths = ["capital", "sa.total", "sa.equity.general", "sa.fx.total", "sa.interest_rate.specific"]
    paths.append("var_10d.historical.total" if "var" in settings else "sa.equity.scenario_matrix")
    wanted = summed([*map(bank, ENTITIES.values())], paths)
    assert amounts(bank("ABCDEF"), paths) == pytest.approx(wanted)
    assert min(wanted.values()) > 0


def test_the_fx_exemption_does_not_net_entities(run):
    trades = [
        trade("cash", trade_id=desk, desk=desk, currency="EUR", quantity=1000.0 * sign)
        for desk, sign in (("Paris", 1), ("York", -1))
    ]
    more = 'rules = "basel-1996"\nstandardised.fx_exemption = true\ncapital.tier1 = 1e4'
    assert run(more, trades=trades, measures="")["bank"]["capital"] == pytest.approx(
        2 * 0.08 * 1080
    )


def test_entities_that_only_crif_names_are_refused(tmp_path):
    rows = {"Portfolio ID": ["Paris", "York"], "Legal Entity": ["Bank SA", "Dealer Inc"]}
    rows |= {"RiskType": "EQ_DELTA", "Qualifier": "A", "Bucket": "5", "Label2": "SPOT"}
    crif = pl.DataFrame(rows | {"Amount": [1e6, -1e6], "AmountCurrency": "USD"})
    desks = crif.select(desk="Portfolio ID", legal_entity="Legal Entity")

    def total(**options):
        result = riskgrid.standardised(crif, as_of="2024-01-31", currency="USD", **options)
        return result.summary()["bank"]["sa"]["total"]

    with pytest.raises(riskgrid.InputError, match="names several legal entities"):
        total()
    assert (total(offsetting="all"), total(desks=desks)) == pytest.approx((0, 2 * 0.3e6))
