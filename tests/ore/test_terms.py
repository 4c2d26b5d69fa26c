"""Spellings that ORE reads, terms that change its price, and market data that no trade uses."""

import datetime as dt

import polars as pl
import pytest
import QuantLib as ql

import riskgrid
from riskgrid.ore.conventions import CALENDARS
from riskgrid.ore.files import parsed_date
from riskgrid.ore.schedules import moved
from tests.oracle.market import date
from tests.ore.files import (
    FACTORS,
    MORE_FACTORS,
    fixed_leg,
    floating_leg,
    imported,
    left_out,
    of_legs,
    row,
    swap,
    table,
    values,
)
from tests.ore.test_values import resetting

US = ql.UnitedStates
# As ORE's calendar parser has them.
ORES_CALENDARS = {
    "USNY|US|USD|USA|NYB|US-SET|US settlement": US(US.Settlement),
    "US-FED|Federal Reserve Bankwire System": US(US.FederalReserve),
    "US-GOV": US(US.GovernmentBond),
    "US-SOFR|SOFR fixing calendar": US(US.SOFR),
    "US-NYSE|XNYS|New York stock exchange": US(US.NYSE),
    "UNMAPPED|WeekendsOnly": ql.WeekendsOnly(),
    "NullCalendar": ql.NullCalendar(),
    "TARGET|TGT|EUR|EUTA": ql.TARGET(),
    "UK|GB|GBP|GBR|GBX|GBLO|LNB|XLON|UK settlement|London stock exchange": ql.UnitedKingdom(),
    "JP|JPN|JPY|TKB|JPTO|Japan": ql.Japan(),
    "CH|CHE|CHF|ZUB|CHZU|Switzerland": ql.Switzerland(),
    "CA|CAN|CAD|TRB|CATO|Canada": ql.Canada(),
    "XTSE": ql.Canada(ql.Canada.TSX),
    "AU|AUS|AUD|SYB|Australia": ql.Australia(),
    "SE|SWE|SEK|SS|SEST|Sweden": ql.Sweden(),
    "NO|NOR|NOK|Norway": ql.Norway(),
    "DK|DNK|DKK|DEN|Denmark": ql.Denmark(),
    "BR|BRA|BRL": ql.Brazil(),
    "CZ|CZE|CZK": ql.CzechRepublic(),
    "DE|DEU|FRA": ql.Germany(ql.Germany.Settlement),
    "MX|MEX|MXN": ql.Mexico(),
    "NZ|NZL|NZD": ql.NewZealand(),
    "PL|POL|PLN": ql.Poland(),
    "IT|ITA|ITL": ql.Italy(),
    "CN-IB": ql.China(ql.China.IB),
}


@pytest.mark.parametrize("names", ORES_CALENDARS)
def test_calendars_are_ores(names):
    days = [dt.date(2022, 1, 1) + dt.timedelta(day) for day in range(1080)]
    wanted = [ORES_CALENDARS[names].adjust(date(day)).to_date() for day in days]
    for name in names.split("|"):
        assert moved(days, CALENDARS[name.lower()], "following") == wanted, name


@pytest.mark.parametrize(
    "text", ["20160205", "2016-02-05", "2016:02:05", "05/02/2016", "05.02.16", "42405"]
)
def test_dates_are_read_as_ore_reads_them(text):
    assert parsed_date(text) == ql.Date(42405).to_date()


def curves(**settings):
    return {"YieldCurves": {"Configuration": {"Tenors": "1Y, 5Y"} | settings}}


@pytest.mark.parametrize("word", ["Y", "N", "true", "0"])
def test_a_boolean_extrapolation_keeps_the_last_forward_rate(tmp_path, word):
    exchange = {"BoughtCurrency": "EUR", "BoughtAmount": 100, "SoldCurrency": "USD"}
    data = exchange | {"SoldAmount": 110, "ValueDate": "2033-01-31"}  # 1,461 days after 5Y
    files = {"factors": MORE_FACTORS, "market": curves(Extrapolation=word)}
    summary = imported(tmp_path, **files, far={"TradeType": "FxForward", "FxForwardData": data})
    assert values(summary)["far"] == pytest.approx(100 * (0.86**2 / 0.97 - 0.8**2 / 0.95))


def test_only_trades_beyond_the_last_tenor_need_its_extrapolation(tmp_path):
    market = curves(Interpolation="LinearZero", Extrapolation="Y")
    assert left_out(imported(tmp_path, market=market, long=swap())) == {"long": "SwapData"}


def option(**terms):
    usual = {"LongShort": "L", "OptionType": "Call", "Style": "European"}
    return usual | {"ExerciseDates": {"ExerciseDate": "2024-03-05"}} | terms


def share_option(**terms):
    data = {"Underlying": "ACME", "Currency": "EUR", "Strike": 10, "Quantity": 5}
    return {"TradeType": "EquityOption", "EquityOptionData": data | {"OptionData": option(**terms)}}


def swaption(fields=None, **terms):
    rules = {"EndDate": "2029-03-07"}
    legs = [floating_leg(rules, Spreads={"Spread": 0}), fixed_leg(rules, [0.02])]
    data = {"OptionData": option(**terms), "LegData": legs}
    envelope = {"AdditionalFields": fields or {}}
    return {"TradeType": "Swaption", "Envelope": envelope, "SwaptionData": data}


def test_other_spellings_are_read(tmp_path):
    premium = {"PremiumAmount": 7, "PremiumCurrency": "EUR", "PremiumPayDate": "2024-02-02"}
    summary = imported(
        tmp_path,
        cash=share_option(Settlement="C", **premium),
        american=share_option(Style="American", Settlement="P", PayOffAtExpiry="0"),
        cleared=swaption(SettlementMethod="PhysicalCleared"),
        joined=swap({"Calendar": "JoinHolidays(TARGET, UK settlement)", "Tenor": "6m"}),
    )
    assert left_out(summary) == {}
    assert row(summary, "cash")["cash_settled"] == "yes"
    assert row(summary, "cash")["fee_schedule"] == "2024-02-02=-7.000000"
    assert row(summary, "american")["underlying"] == "EQ/ACME"
    assert row(summary, "joined")["calendar"] == "TARGET+GBLO"


def test_additional_fields_that_change_a_price_are_carried_or_refused(tmp_path):
    def with_fields(trade, **fields):
        return trade | {"Envelope": {"AdditionalFields": fields}}

    benchmark = {"BenchmarkCurves": {"BenchmarkCurve": {"Currency": "EUR", "Name": "BANK"}}}
    premium = {"Premium": {"Amount": 7, "Currency": "EUR", "PayDate": "2024-02-02"}}
    summary = imported(
        tmp_path,
        factors=MORE_FACTORS | {"YieldCurve/BANK": (0.96, 0.82)},
        market=benchmark,
        benchmark=with_fields(swap(), discount_curve="BANK"),
        option=swaption({"discount_curve": "EUR-ESTER"}),
        premium=swaption({"discount_curve": "EUR-ESTER"}, Premiums=premium),
        unknown=with_fields(swap(), discount_curve="EUR-OTHER"),
        foreign=with_fields(swap(), discount_curve="USD-SOFR"),
        share=with_fields(share_option(), discount_curve="EUR-ESTER"),
        spread=with_fields(swap(), security_spread="BOND_1"),
        model=swaption({"pricing_product_type": "BermudanSwaption"}),
    )
    assert row(summary, "benchmark")["discount_curve"] == "EUR-BANK"
    assert row(summary, "option")["discount_curve"] == "EUR-ESTER"
    assert summary["warnings"][-1].endswith("their currency's curve: benchmark, option")
    assert left_out(summary) == {
        **dict.fromkeys(("premium", "unknown", "foreign", "share"), "discount_curve"),
        "spread": "security_spread",
        "model": "pricing_product_type",
    }


def bond(**terms):
    data = {"SecurityId": "S1", "CreditCurveId": "ACME", "LegData": fixed_leg()}
    return {"TradeType": "Bond", "BondData": data | terms}


def default_swap(start="2023-06-20", **terms):
    rules = {"StartDate": start, "Tenor": "3M", "Rule": "CDS2015", "Convention": "F"}
    data = {"CreditCurveId": "ACME", "LegData": fixed_leg(rules, [0.01], "A360")}
    return {"TradeType": "CreditDefaultSwap", "CreditDefaultSwapData": data | terms}


def test_credit_terms_are_carried_or_refused_and_never_warned_of(tmp_path):
    factors = {
        "IndexCurve/EUR-ESTER": FACTORS["DiscountCurve/EUR"],
        "SecuritySpread/S2": (0.002,),
        "RecoveryRate/ACME": (0.25,),
    }
    summary = imported(
        tmp_path,
        factors=factors,
        same_curve=bond(ReferenceCurveId="EUR-ESTER"),
        other_curve=bond(ReferenceCurveId="EUR-EURIBOR-6M"),
        unseen_curve=bond(ReferenceCurveId="BENCHMARK"),
        spread=bond(SecurityId="S2"),
        protection=default_swap(),
        rebate=default_swap(ProtectionStart="2024-01-30"),
    )
    assert left_out(summary) == {
        "other_curve": "ReferenceCurveId",
        "unseen_curve": "ReferenceCurveId",
        "spread": "SecurityId",
        "rebate": "RebatesAccrual",
    }
    assert row(summary, "protection")["recovery"] == "0.25"
    assert not any("priced on" in warning for warning in summary["warnings"])


def test_a_dividend_yield_lowers_the_forward(tmp_path):
    data = {"LongShort": "Long", "Maturity": "2025-01-31", "Name": "ACME", "Currency": "EUR"}
    forward = {
        "TradeType": "EquityForward",
        "EquityForwardData": data | {"Strike": 90, "Quantity": 2},
    }
    factors = {"EquitySpot/ACME": (100.0,), "DividendYield/ACME": (0.96, 0.93)}
    market = {"Equities": {"DividendTenors": "1Y, 2Y"}}
    summary = imported(tmp_path, factors=factors, market=market, forward=forward)
    bucket = pl.DataFrame({"factor": ["EQ/ACME"], "bucket": ["5"]})
    pl.concat([table(summary, "factors"), bucket], how="diagonal").write_csv(
        tmp_path / "job/factors.csv"
    )
    assert values(summary)["forward"] == pytest.approx(2 * (100 * 0.96 - 90 * 0.97))
    assert summary["warnings"] == []


def test_a_cross_currency_basis_curve_is_not_dropped(tmp_path):
    factors = MORE_FACTORS | {"YieldCurve/__XCCY__-EUR": (0.971, 0.862)}
    assert left_out(imported(tmp_path, factors=factors, two=resetting())) == {"two": "LegData"}


FAULTY = {
    "IndexCurve/EUR-EURIBOR-3M": (0.97,),
    "IndexCurve/EUR-EURIBOR-1M": (0.97, "nan"),
    "DiscountCurve/CHF": (0.0, 0.9),
    "DiscountCurve/SEK": (0.9, None),
    "EquitySpot/BRK\\/B": (100.0,),
    "EquitySpot/SOUND": (100.0,),  # but the job would ask for its bucket
    "DiscountCurve/JPY": (0.99, 0.98),  # without an exchange rate
    "FXSpot/JPYEUR": ("#N/A",),
    "DividendYield/ACME": (0.99,),
}


def test_faults_in_what_no_trade_uses_refuse_nothing(tmp_path):
    fixings = (
        "2024-01-29 FX-ECB-EUR-USD 1.1\n2024-01-29 FX-TR20H-EUR-USD 1.2\n"
        "2024-01-29 USD-SOFR 0.05\n2024-01-29 USD-SOFR 0.06\n2024-01-29 EQ-A/B n/a\n"
        "2024-01-30,EUR-EURIBOR-6M,3.90e-2\n2024-02-01 EUR-EURIBOR-6M n/a\n"
    )
    summary = imported(tmp_path, factors=FAULTY, fixings=fixings)
    assert table(summary, "fixings").rows() == [("IR/EUR-EURIBOR-6M", "2024-01-30", "0.039")]
    assert riskgrid.check(summary["job"])["trades"]["total"] == 1


def test_a_fault_in_the_market_refuses_the_trades_that_use_it(tmp_path):
    trades = {
        "points": of_legs(floating_leg(Index="EUR-EURIBOR-3M"), fixed_leg()),
        "level": of_legs(floating_leg(Index="EUR-EURIBOR-1M"), fixed_leg()),
        "dividends": share_option(),
    }
    summary = imported(tmp_path, factors=FAULTY, **trades)
    assert list(left_out(summary)) == list(trades)
    assert "row 2, column IndexCurve/EUR-EURIBOR-1M/1" in summary["left_out"][1]["reason"]
