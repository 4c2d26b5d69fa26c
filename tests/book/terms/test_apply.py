import polars as pl
import pytest

import riskgrid
from riskgrid.errors import Unsettled
from riskgrid.job.load import load_inputs
from riskgrid.tables.headers import column_name
from tests import sample
from tests.sample import bond, trade

OPTION = {"underlying": "BIG", "maturity": "2024-06-21", "strike": 120, "call_put": "call"}
SCHEDULE = {"start": "2024-03-01", "maturity": "2029-03-01", "day_count": "ACT/360"}
TYPES = {
    "equity": {},
    "equity_option": OPTION,
    "american_option": OPTION,
    "bond": {k: v for k, v in bond().items() if k not in trade("cash")},
    "floating_note": SCHEDULE | {"frequency": "3M", "underlying": "ACME"},
    "swap": SCHEDULE | {"frequency": "1Y", "rate": 0.04},
    "cds": SCHEDULE | {"frequency": "3M", "rate": 0.01, "underlying": "ACME"},
    "fra": SCHEDULE | {"maturity": "2024-06-01", "rate": 0.04},
    "fx_forward": {"underlying": "EURUSD", "maturity": "2024-06-21", "strike": 1.1},
    "fx_option": OPTION | {"underlying": "EURUSD", "strike": 1.1},
    "swaption": OPTION
    | {
        "underlying": None,
        "strike": 0.04,
        "tenor": "5Y",
        "frequency": "1Y",
        "day_count": "ACT/360",
    },
}


def book(column, *rows):
    """Each row is a type, a quantity, and the column's cell."""
    return [
        trade(
            type, trade_id=f"T{n}", desk=f"D{n}", quantity=quantity, **TYPES[type] | {column: cell}
        )
        for n, (type, quantity, cell) in enumerate(rows)
    ]


def quantities(inputs):
    return inputs.book.booked().whole()["quantity"].to_list()


@pytest.fixture
def refused(read_job):
    """The column and the desk of each trade that is refused for its terms."""

    def read(trades):
        with pytest.raises(Unsettled) as refusal:
            read_job(trades)
        findings = refusal.value.findings
        return [(finding.column, desk) for finding in findings for desk in finding.trades["desk"]]

    return read


@pytest.mark.parametrize(
    ("column", "bought", "sold"),
    [
        ("Buy/Sell", "Buy", "SELL"),
        ("B/S", "B", "S"),
        ("Long or short", "L", "S"),
        ("direction", 1, -1),
        ("is_short", 0, 1),
        ("IsBuy", True, False),
        ("売買", "買", "売"),
        ("Sign", "+", "-"),
        ("Short Flag", "N", "Y"),
        ("Sold", "N", "Y"),
        ("Compra/Venta", "Compra", "Venta"),
        ("Side", "Buy to Open", "Sell to Open"),
    ],
)
def test_a_side_signs_quantities_that_have_none(read_job, column, bought, sold):
    inputs = read_job(book(column, ("equity", 5, bought), ("bond", 7, sold)))
    assert quantities(inputs) == [5, -7]
    assert "makes 1 quantities negative" in str(*inputs.record.warnings)
    signed = read_job(book(column, ("equity", 5, bought), ("bond", -7, sold)))
    assert (quantities(signed), signed.record.warnings) == ([5, -7], [])


def test_pay_and_receive_follow_each_products_sign(read_job):
    rows = ("swap", 1, "Pay"), ("swap", 2, "Rec"), ("fra", 3, "Pay"), ("fra", 4, "Receive")
    inputs = read_job(book("pay_receive", *rows, ("swaption", 5, "Payer")))
    assert quantities(inputs) == [-1, 2, 3, -4, 5]


def test_a_word_that_houses_differ_on_is_refused(refused):
    assert refused(book("side", ("equity", 1, "Buy"), ("swap", 2, "Sell"))) == [("side", "D1")]


def test_a_second_multiplier_is_refused(refused):
    rows = book("multiplier", ("equity_option", 5, 100))
    assert refused([rows[0] | {"contract_size": 7}]) == [("contract_size", "D0")]


def test_a_column_for_swaps_leaves_other_trades_their_signs(read_job):
    for shares in (-3, 3):
        inputs = read_job(book("Pay/Rec", ("swap", 1, "Pay"), ("equity", shares, None)))
        assert quantities(inputs) == [-1, shares]


@pytest.mark.parametrize(
    ("column", "rows", "desks"),
    [
        ("side", [("equity", -1, "Sell"), ("equity", 2, "Sell")], ["D1"]),
        ("side", [("equity", -1, "Buy")], ["D0"]),
        ("side", [("equity", 1, "Sell"), ("equity", 2, None), ("swap", 3, "Buy")], ["D1", "D2"]),
        ("side", [("equity", 1, "K"), ("equity", 2, "V")], ["D0", "D1"]),
        ("field_7", [("equity", 1, "Long"), ("equity", 2, "Short")], ["D1"]),
        ("multiplier", [("equity_option", 500, 100), ("equity", 1, 1)], ["D0"]),
        ("multiplier", [("equity_option", 5, 100), ("equity_option", 5, None)], ["D1"]),
        ("Lot size", [("equity_option", 5, 100)], ["D0"]),
        ("Spread (bp)", [("floating_note", 1, 85), ("floating_note", 1, 0)], ["D0"]),
        ("next_call_date", [("bond", 1, "2026-01-31"), ("bond", 1, None)], ["D0"]),
        ("Callable", [("bond", 1, "Y"), ("bond", 1, "N")], ["D0"]),
        ("floor", [("floating_note", 1, 0), ("equity", 1, 3)], ["D0"]),
        ("kind", [("bond", 1, "Callable"), ("bond", 1, "Bullet")], ["D0"]),
        (
            "Exercise",
            [("equity_option", 1, "A"), ("equity_option", 1, "E"), ("american_option", 1, "A")],
            ["D0"],
        ),
        ("field_9", [("swaption", 1, "Bermudan"), ("swaption", 1, "European")], ["D0"]),
        ("settlement", [("swaption", 1, "Cash"), ("swaption", 1, "Physical")], ["D0"]),
        ("field_3", [("floating_note", 1, "SOFR+85bp"), ("floating_note", 1, "SOFR")], ["D0"]),
        ("option", [("bond", 1, "Call"), ("equity_option", 1, "Call")], ["D0"]),
        ("OPT_CONT_SIZE", [("equity_option", 5, 100)], ["D0"]),
        ("Contract Sz", [("equity_option", 5, 100)], ["D0"]),
        ("Dr/Cr", [("equity", 1, "Dr"), ("equity", 2, "Cr")], ["D0", "D1"]),
        ("Recovery Rate", [("cds", 1, 0.2), ("cds", 1, 0.4)], ["D0"]),
        ("attachment", [("cds", 1, 0.03), ("cds", 1, 0)], ["D0"]),
        ("KO level", [("equity_option", 1, 90)], ["D0"]),
        ("Payment rank", [("bond", 1, "Subordinated"), ("bond", 1, "Sr Unsecured")], ["D0"]),
        ("CPN_TYP", [("bond", 1, "FLOATING"), ("floating_note", 1, "FLOATING")], ["D0"]),
        ("Optional redemption date", [("bond", 1, "2026-01-31")], ["D0"]),
        ("Float sprd", [("floating_note", 1, 85)], ["D0"]),
        ("barrier", [("equity_option", 1, 90), ("equity_option", 1, 0)], ["D0"]),
        ("Position", [("equity", 1, "Held"), ("equity_option", 2, "Written")], ["D1"]),
        ("Trans Code", [("equity", 1, "BY"), ("equity", 2, "SL")], ["D1"]),
        ("Status", [("swap", 1, "CANCELLED"), ("swap", 1, "Live"), ("swap", 0, "Closed")], ["D0"]),
        ("Is Deleted", [("equity", 1, "Y"), ("equity", 1, "N")], ["D0"]),
        ("Active", [("equity", 1, "Y"), ("equity", 1, "N")], ["D1"]),
        ("Termination Date", [("swap", 1, "2023-11-01"), ("swap", 1, "2029-03-01")], ["D0"]),
        ("Notional Currency", [("bond", 1, "EUR"), ("bond", 1, "usd")], ["D0"]),
        ("Dealt Ccy", [("fx_forward", 1, "USD"), ("fx_forward", 1, "EUR")], ["D0"]),
        ("Put/Call", [("equity_option", 1, "P"), ("equity_option", 1, "C")], ["D0"]),
        ("Float Index", [("swap", 1, "USD-TERM"), ("swap", 1, "SOFR")], ["D0"]),
        ("UOM", [("equity_option", 1, "Lots"), ("equity", 1, "Shares")], ["D0"]),
        ("Notional Scale", [("bond", 1, 1000), ("bond", 1, 1)], ["D0"]),
        ("Subordinated", [("bond", 1, "Y"), ("bond", 1, "N")], ["D0"]),
        ("Sub Type", [("equity_option", 1, "Knock-out put"), ("equity", 1, "Digital")], ["D0"]),
        ("Option Type", [("equity_option", 1, "Straddle"), ("equity_option", 1, "Call")], ["D0"]),
        ("Cap/Floor", [("swaption", 1, "Floor"), ("swaption", 1, "Cap")], ["D0"]),
        ("Call Currency", [("fx_option", 1, "USD"), ("fx_option", 1, "EUR")], ["D0"]),
        ("Put Ccy", [("fx_option", 1, "USD"), ("fx_option", 1, "EUR")], ["D1"]),
        ("Trade Currency", [("bond", 1, "EUR"), ("fx_forward", 1, "EUR")], ["D0"]),
        ("Status", [("swap", 1, "CXL"), ("swap", 1, "Terminated Early")], ["D0", "D1"]),
        ("Capital Tier", [("bond", 1, "AT1"), ("bond", 1, "Senior")], ["D0"]),
        ("Current Factor", [("bond", 1, 0.42), ("bond", 1, 1)], ["D0"]),
        ("FUT_VAL_PT", [("equity_option", 5, 50)], ["D0"]),
        ("Credit Spread", [("floating_note", 1, 85), ("bond", 1, 85), ("cds", 1, 85)], ["D0"]),
        ("Last Coupon Date", [("bond", 1, "2028-11-15"), ("bond", 1, "2023-11-15")], ["D0"]),
    ],
)
def test_a_term_that_is_not_certain_is_refused(read_job, refused, column, rows, desks):
    trades = [(name[:3], desk) for name, desk in refused(book(column, *rows))]
    assert trades == [(column_name(column)[:3], desk) for desk in desks]
    declared = read_job(book(column, *rows), {"trades": f'labels = ["{column}"]'})
    assert (quantities(declared), declared.record.warnings) == ([row[1] for row in rows], [])


def test_ordinary_labels_are_listed_and_not_doubted(read_job):
    labels = {
        "region": "European", "market_cap": 5e9, "initial_margin": 3, "z_spread": 0.01,
        "trading_floor": 2, "investment_style": "value", "issuer": "Acme Corp", "option_type": "C",
        "book": "B", "settlement": "T+2", "recall": "x", "capital_centre": "NY",
        "amortised_cost": 99, "margin_type": "VM", "margin_call_frequency": "Daily", "ccy": "USD",
        "callable": "Non-Callable", "cap_rate": 0, "call_date": "9999-12-31", "domicile": "BY",
        "status": "Live", "termination_date": "1900-01-01",
    }  # fmt: skip
    inputs = read_job([row | labels for row in book("trader", *((t, 1, "X") for t in TYPES))])
    assert inputs.record.warnings == []
    assert {*inputs.record.report["trades"]["labels"]} == {"trader", *labels}


def test_a_mapped_column_is_applied_or_refused(read_job):
    rows = book("K", ("equity_option", 500, 100), ("swap", 2, 1))
    rows = [row | {"Way": way} for row, way in zip(rows, ("Buy", "Sell"), strict=True)]
    mapped = {"trades": 'columns = {side = "Way", multiplier = "K"}'}
    inputs = read_job(rows, mapped)
    assert (quantities(inputs), inputs.record.warnings) == ([50_000, -2], [])
    for change in ({"Way": "Hold"}, {"Way": None}, {"quantity": -1}, {"K": -1}):
        with pytest.raises(riskgrid.InputError, match=r"row 2, column (side|multiplier)"):
            read_job([rows[0] | change, rows[1]], mapped)


def test_contracts_are_multiplied_where_they_cannot_be_units(read_job):
    inputs = read_job(book("Contract Size", ("equity_option", -5, 100), ("equity", 3, 1)))
    assert quantities(inputs) == [-500, 3]


def test_an_issuer_fills_an_empty_underlying_if_it_has_a_curve(read_job, refused, problems):
    known, unknown, lost = (
        bond(trade_id=name, desk="D", underlying=None, Issuer=name)
        for name in ("ACME", "UST", "#N/A")
    )
    inputs = read_job([known, bond(underlying="JUNK", currency="EUR", Issuer="ACME")])
    assert inputs.book.booked().whole()["underlying"].to_list() == ["ACME", "JUNK"]
    assert refused([known, unknown]) == [("issuer", "D")]
    assert [problem[1:3] for problem in problems([known, lost])] == [(3, "issuer")]


def test_an_issuer_under_another_name_is_refused(refused):
    assert refused([bond(underlying=None, ticker="ACME")]) == [("ticker", "Desk")]


def test_a_book_of_another_day_is_refused(read_job, problems):
    assert read_job([trade(cob_date=sample.AS_OF, valuation_date="2030-01-01")]).book.size == 1
    ((*place, message),) = problems([trade(cob_date="2024-01-30")])
    assert (place, message[:13]) == (["trades.csv", 2, "cob_date"], "is 2024-01-30")


def test_yesterdays_file_is_judged_too(tmp_path):
    job = sample.write_job(
        tmp_path, [trade()], more='measures = ["var"]\nprevious_trades = "old.csv"'
    )
    pl.DataFrame(book("call_date", ("bond", 1, "2026-01-31"))).write_csv(tmp_path / "old.csv")
    with pytest.raises(riskgrid.InputError, match=r"old\.csv, row 2, column call_date"):
        riskgrid.check(job)


def test_keeping_going_leaves_out_just_the_refused_trades(tmp_path):
    odd = [bond(trade_id="callable", call_date="2026-01-31"), bond(trade_id="percent", rate=0.875)]
    job = sample.write_job(tmp_path, [trade(), *odd], more='measures = ["var"]')
    summary = riskgrid.run(job, store=tmp_path / "store", keep_going=True).summary()
    failed = [(failure["trade_id"], failure["row"]) for failure in summary["failed"]]
    assert (failed, summary["bank"]["pv"]) == ([("callable", 3), ("percent", 4)], 12_000)


def test_each_export_has_its_own_signs(tmp_path):
    job = sample.write_job(tmp_path, [trade(quantity=-1)], more='measures = ["var"]')
    pl.DataFrame(book("side", ("equity", 2, "S"))).with_columns(trade_id=pl.lit("X")).write_csv(
        tmp_path / "more.csv"
    )
    job.write_text(job.read_text().replace('"trades.csv"', '["trades.csv", "more.csv"]'))
    assert quantities(load_inputs(job)) == [-1, -2]


def test_terms_are_applied_once_in_a_series_and_in_a_what_if(tmp_path, scheduler):
    def run(name, rows):
        job = sample.write_job(
            tmp_path / name,
            rows,
            more='series = "s"\nmeasures = ["var", "capital"]\n[es]\nstress_start = 2023-02-01',
        )
        where = {"store": tmp_path / name / "store", "scheduler": scheduler}
        return [riskgrid.run(job, as_of=day, **where) for day in ("2024-01-30", "2024-01-31")][-1]

    contracts = [row | {"side": "Sell"} for row in book("multiplier", ("equity_option", 5, 100))]
    given, plain = run("a", contracts), run("b", book("note", ("equity_option", -500, "x")))
    for key in ("var_99", "day_pnl"):
        assert given.summary()["bank"][key] == plain.summary()["bank"][key] is not None
    more = pl.DataFrame([contracts[0] | {"trade_id": "N"}])
    after = given.what_if(add=more).summary()["after"]["bank"]
    assert after["var_99"] == pytest.approx(2 * plain.summary()["bank"]["var_99"])
    with pytest.raises(riskgrid.InputError, match="column exercise"):
        given.what_if(add=more.with_columns(exercise=pl.lit("american")))


@pytest.mark.parametrize("maturity", ["1970-01-01", 20_500])
def test_a_maturity_long_ago_is_refused(read_job, refused, maturity):
    options = [trade("equity_option", **OPTION | {"maturity": maturity})]
    assert refused(options) == [("maturity", "Desk")]
    assert read_job(options, {"trades": 'confirmed = ["T1"]'}).book.matured == 1


def test_a_price_per_hundred_is_no_multiplier(read_job):
    rows = book("Price Multiplier", ("bond", 7, 0.01), ("equity", 5, 1))
    assert quantities(read_job(rows)) == [7, 5]


def test_defaulted_debt_does_not_drop_out_at_its_maturity(read_job, refused):
    ended = {"start": "2013-01-15", "maturity": "2023-01-15"}
    assert refused([bond(**ended, clean_price=25)]) == [("maturity", "Desk")]
    assert read_job([bond(**ended, clean_price=100)]).book.matured == 1
