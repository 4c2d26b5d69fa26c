import datetime as dt

import pytest

from riskgrid.book.products.parts.legs import DAY_COUNT, FREQUENCY
from riskgrid.book.products.product import CALL_PUT
from riskgrid.columns import Column
from riskgrid.errors import Findings
from riskgrid.tables.cells import checked_rows
from riskgrid.tables.table import Reader

NUMBER, DATE = Column("x", "number", required=False), Column("x", "date")


@pytest.fixture
def read(tmp_path):
    """One column's values, or else the first problem."""

    def column(kind, *cells, separator="|", beside="a", **settings):
        lines = [f"{kind.name}{separator}y", *(f"{cell}{separator}{beside}" for cell in cells)]
        (tmp_path / "t.csv").write_text("\n".join(lines))
        findings = Findings()
        table = Reader.of(tmp_path / "t.csv", "t", dt.date(2024, 1, 31), settings).whole()
        rows = checked_rows(table, [kind], findings)
        return str(findings.errors[0]) if findings.errors else rows[kind.name].to_list()

    return column


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[
            (cell, 1234567.5)
            for cell in (
                "1,234,567.5",
                "1.234.567,5",
                "1 234 567,5",
                "1'234'567.5",
                "12,34,567.5",
                "+1234567.5",
            )
        ],
        *[
            (cell, -1200.5)
            for cell in ("(1,200.5)", "△1,200.5", "▲１，２００．５", "−1200.5", "1200.5-")
        ],
        *[(cell, 0.041) for cell in ("4.1%", "4,1 %", "４．１％", "4,1E-2")],
        *[(cell, None) for cell in ("NA", "#N/A", "NULL", "-", ".", "NaN")],
    ],
)
def test_numbers(read, cell, value):
    assert read(NUMBER, cell) == [value]


@pytest.mark.parametrize("cell", ["1,23,4", "1.2.3", "(-5)", "5%%", "#DIV/0!", "inf", "$5", "1 2"])
def test_what_is_no_number(read, cell):
    assert "is not a finite number" in read(NUMBER, cell)


def test_a_separator_before_three_digits_needs_a_sign_of_what_it_is(read):
    assert read(NUMBER, "1,234", "0.5") == [1234, 0.5]
    assert read(NUMBER, "1,234", "0,5") == [1.234, 0.5]
    assert read(NUMBER, "2.000", beside="0,25") == [2000]
    assert read(NUMBER, "2.000", separator=",") == [2]
    assert read(NUMBER, "2.000", separator=";", decimal=",") == [2000]
    for doubtful in (read(NUMBER, "7", "1,234"), read(NUMBER, "7", "2.000", separator=";")):
        assert "row 3, column x" in doubtful
        assert "give the setting decimal" in doubtful
    assert "is not a finite number" in read(NUMBER, "0.5", decimal=",")


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2019-05-21",
            "2019/5/21",
            "2019.05.21",
            "20190521",
            "43606",
            "2019-05-21T17:00:00Z",
            "21/05/2019",
            "5/21/2019 0:00",
        ),
        *(
            "21.5.2019",
            "5/21/19",
            "21-May-19",
            "May 21, 2019",
            "Tuesday, 21st May 2019",
            "21MAY2019",
        ),
        *("R1.5.21", "令和元年5月21日", "２０１９年５月２１日(火)"),
    ],
)
def test_dates(read, cell):
    assert read(DATE, cell) == [dt.date(2019, 5, 21)]


def test_day_or_month_first_is_the_columns_to_decide(read):
    assert read(DATE, "01/02/2024", "13/02/2024")[0] == dt.date(2024, 2, 1)
    assert read(DATE, "01/02/2024", "02/13/2024")[0] == dt.date(2024, 1, 2)
    assert read(DATE, "03/03/2024") == [dt.date(2024, 3, 3)]
    assert read(DATE, "01/02/74", "01/02/75", date_order="dmy") == [
        dt.date(2074, 2, 1),
        dt.date(1975, 2, 1),
    ]
    assert "may be dmy or mdy" in read(DATE, "01/02/2024", "03/04/2024")
    assert "may be dmy or ymd" in read(DATE, "24/12/28")
    assert "mixes days first and months first" in read(DATE, "13/02/2024", "02/13/2024")
    assert all(
        "is not a date" in read(DATE, cell)
        for cell in ("2024", "31/02/2024", "20241301", "May 2024")
    )


def test_spellings(read):
    assert read(CALL_PUT, "Call", "C", "CALL", "p") == ["call"] * 3 + ["put"]
    assert read(FREQUENCY, "6m", "6M", "Semi-Annual", "quarterly") == ["6M"] * 3 + ["3M"]
    assert read(DAY_COUNT, "Act/360", "A360", "Actual/365 (Fixed)", "30e/360") == [
        "ACT/360"
    ] * 2 + ["ACT/365F", "30E/360"]
    assert "is not one of" in read(FREQUENCY, "2")


def test_na_is_a_name_unless_the_file_uses_it_for_nothing(tmp_path):
    def issuer(strike):
        (tmp_path / "t.csv").write_text(f"issuer,strike\nNA,{strike}\nB,2.5")
        return checked_rows(
            Reader.of(tmp_path / "t.csv", "t").whole(),
            [Column("issuer", required=False)],
            Findings(),
        )["issuer"][0]

    assert (issuer(""), issuer("NA")) == ("NA", None)


def test_an_instant_in_text_is_dated_in_the_zone_that_is_given(read):
    cells = "2024-01-30T15:00:00Z", "2024-01-30T15:00:00+09:00", "2024-01-30 23:00"
    assert [day.day for day in read(DATE, *cells)] == [30, 30, 30]
    assert [day.day for day in read(DATE, *cells, time_zone="Asia/Tokyo")] == [31, 30, 30]
