import datetime as dt

import pytest
import QuantLib as ql

from riskgrid.dates.centres import OwnCalendar, exceptions
from riskgrid.dates.civil import day_number
from tests import sample
from tests.oracle.market import date

US = ql.UnitedStates
CALENDARS = {
    "SOFR": US(US.SOFR),
    "USGS": US(US.GovernmentBond),
    "US-SETTLEMENT": US(US.Settlement),
    "GBLO": ql.UnitedKingdom(),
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
