import datetime as dt

import holidays
import numpy as np
import polars as pl
import pytest
import QuantLib as ql

import riskgrid
from riskgrid.dates import calendars, centres
from riskgrid.dates.centres import CENTRES, OwnCalendar, exceptions, why_uncovered
from riskgrid.dates.civil import day_number
from tests import sample
from tests.oracle.market import date

US = ql.UnitedStates
CALENDARS = {
    "SOFR": US(US.SOFR),
    "USGS": US(US.GovernmentBond),
    "US-SETTLEMENT": US(US.Settlement),
    "GBLO": ql.UnitedKingdom(),
    "USNY": US(US.FederalReserve),
    "DKCO": ql.Denmark(),
    "EUTA": ql.TARGET(),
    "JPTO": ql.Japan(),
    "CHZU": ql.Switzerland(),
    "CATO": ql.Canada(),
    "BRBD": ql.Brazil(),
    "SEST": ql.Sweden(),
    "NOOS": ql.Norway(),
    "MXMC": ql.Mexico(),
    "CNBE": ql.China(ql.China.IB),
}
DAYS = [dt.date(2015, 1, 1) + dt.timedelta(day) for day in range(4017)]
DAYS.remove(dt.date(2021, 6, 18))  # the first Juneteenth, which QuantLib does not keep


def open_days(name, days=DAYS, **own):
    unusual = {*exceptions(name, own)}
    return [day for day in days if (day.weekday() < 5) != (day_number(day) in unusual)]


@pytest.mark.parametrize("name", CALENDARS)
def test_business_days_are_quantlibs(name):
    assert {*open_days(name)} ^ {
        day for day in DAYS if CALENDARS[name].isBusinessDay(date(day))
    } == set()


def weekdays(name, year, **own):
    return {
        day.weekday()
        for day in open_days(name, [dt.date(year, 10, day) for day in range(1, 32)], **own)
    }


def test_other_weekends():
    sunday_to_thursday = {6, 0, 1, 2, 3}
    assert (
        weekdays("SARI", 2024)
        == weekdays("SARI", 2150)
        == weekdays("AEDU", 2019)
        == sunday_to_thursday
    )
    assert weekdays("AEDU", 2024) == {0, 1, 2, 3, 4}
    assert weekdays("SARI+USNY", 2024) == {0, 1, 2, 3}
    assert weekdays("OWN", 2024, OWN=OwnCalendar([], (4, 5))) == sunday_to_thursday


def test_the_table_of_holidays_gives_a_weekend(tmp_path, run_job):
    (tmp_path / "days.csv").write_text("calendar,date,weekend\nGulf,2024-06-16,Fri-Sat\n")
    bond = sample.bond(
        rate=0.0, roll="following", maturity="2024-06-14", calendar="gulf"
    )  # a Friday
    monday = sample.bond(trade_id="T2", desk="Monday", rate=0.0, maturity="2024-06-17")
    desks = run_job([bond, monday], more=f'holidays = "{tmp_path}/days.csv"').summary()["desks"]
    assert desks["Desk"]["pv"] == desks["Monday"]["pv"]


def days_of(first, last):
    return np.arange(f"{first}-01-01", f"{last + 1}-01-01", dtype="M8[D]").tolist()


@pytest.mark.parametrize("name", sorted({*CENTRES, *holidays.list_supported_financial(False)}))
def test_no_year_is_empty_in_silence(name):
    closed = calendars.DAYS[centres._published(name).is_holiday].astype("M8[D]").tolist()
    with_holidays = {day.year for day in closed}
    covered = {year for year in range(1900, 2200) if not why_uncovered(name, {}, [year])}
    assert covered <= with_holidays
    assert covered >= set(range(2026, 2036))


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        *((name, 1990, 2014) for name in ("DKCO", "GBLO", "CHZU", "USNY", "EUTA")),
        ("CATO", 1990, 2007),
        ("USGS", 1990, 1995),
        ("SOFR", 1990, 1995),
        *(
            (name, 2101, 2198)
            for name in CALENDARS
            if name not in ("JPTO", "CNBE", "USGS")  # two end by 2100; one's Good Fridays vary
        ),
    ],
)
def test_years_beyond_the_packages_are_quantlibs(name, first, last):
    days = days_of(first, last)
    assert not why_uncovered(name, {}, range(first, last + 1))
    assert open_days(name, days) == [d for d in days if CALENDARS[name].isBusinessDay(date(d))]


def test_hong_kong_before_its_exchanges_first_year_is_quantlibs():
    days = days_of(2007, 2009)
    assert open_days("HKHK", days) == [d for d in days if ql.HongKong().isBusinessDay(date(d))]


@pytest.mark.parametrize(
    ("name", "country", "last"), [("AEDU", "AE", 2022), ("OMMU", "OM", 2019), ("QADO", "QA", 2010)]
)
def test_gulf_centres_have_their_countrys_earlier_holidays(name, country, last):
    public = holidays.country_holidays(country, years=range(1990, last + 1))
    assert len(public) > 100
    assert not open_days(name, list(public))


def dated_bond(**terms):
    return sample.bond(**{"roll": "following", "frequency": "1Y"} | terms)


def swap(type="swap", **terms):
    usual = {"rate": 0.03, "frequency": "1Y", "day_count": "ACT/360", "maturity": "2030-01-15"}
    return sample.trade(type, **usual | terms)


@pytest.mark.parametrize(
    ("trade", "column", "years"),
    [
        # The package has Copenhagen's exchange from 2024, and the job is of January 2024.
        (dated_bond(calendar="XCSE", start="2020-06-15", maturity="2030-06-15"), "calendar", 2023),
        (dated_bond(calendar="TARGET+JPTO", maturity="2100-06-15"), "calendar", 2100),
        (dated_bond(calendar="xnse", maturity="2040-06-15"), "calendar", "2036 to 2040"),
        (
            swap(start="2024-01-03", maturity="2030-01-03", fixing_calendar="XCSE", fixing_days=2),
            "fixing_calendar",
            2023,
        ),
        (
            swap("swaption", calendar="XBOM", tenor="6Y", strike=0.03, call_put="call", rate=None),
            "calendar",
            2036,
        ),
    ],
)
def test_a_trade_that_needs_an_unknown_year_is_refused(problems, trade, column, years):
    [(_, row, where, message)] = problems([trade])
    assert (row, where) == (2, column)
    assert trade[column].upper()[-4:] in message
    assert f"list those of {years} in the job's holidays table" in message


def test_a_trade_whose_live_dates_are_covered_is_not_refused(tmp_path):
    seasoned = {"calendar": "XCSE", "start": "2005-01-15"}
    trades = [
        dated_bond(**seasoned, maturity="2030-01-15"),
        dated_bond(**seasoned, maturity="2030-06-15", adjust_accrual="no"),
        dated_bond(**seasoned, maturity="2020-06-15"),
        swap(**seasoned, float_frequency="6M", fixing_days=2),
        dated_bond(calendar="TARGET", maturity="2120-06-30"),
        dated_bond(calendar="JPTO", maturity="2099-06-30"),
        dated_bond(type="perpetual_bond", calendar="JPTO", maturity=None),
    ]
    named = [trade | {"trade_id": f"T{place}"} for place, trade in enumerate(trades)]
    riskgrid.check(sample.write_job(tmp_path, named))


def test_the_table_of_holidays_covers_a_year(tmp_path):
    (tmp_path / "days.csv").write_text("calendar,date\nXCSE,2023-06-05\n")
    bond = dated_bond(calendar="XCSE", start="2020-06-15", maturity="2030-06-15")
    riskgrid.check(sample.write_job(tmp_path, [bond], more='holidays = "days.csv"'))


def test_quotes_need_their_calendars_years(tmp_path, problems):
    quoted = {"factor": "IR/EUR", "quote": "par_swap", "quote_calendar": "XCSE", "spot_days": 2}
    factors = [*sample.FACTORS, quoted]
    [(_, _, column, message)] = problems([sample.trade()], factors=factors)
    assert column == "quote_calendar"
    assert "XCSE are known for 2024 to 2100 only" in message

    recent = pl.when(pl.col("date").dt.year() >= 2024).then(pl.col("^IR/EUR/.*$"))
    past = sample.history().with_columns(recent)
    riskgrid.check(sample.write_job(tmp_path, [sample.trade()], factors=factors, past=past))
