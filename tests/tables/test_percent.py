import polars as pl
import pytest

from riskgrid.columns import Column
from riskgrid.errors import Findings, InputError
from riskgrid.tables.cells import checked_rows
from riskgrid.tables.table import Reader


def margins(table, **settings):
    findings = Findings()
    with Reader.of(table, "trades", None, settings).telling(findings) as reader:
        rows = checked_rows(reader.whole(), [Column("margin", "number")], findings)
    findings.raise_errors()
    return rows["margin"].to_list()


@pytest.mark.parametrize("cells", [[0.1, -2.0], ["0,1", "(2)"], ["0.1", "-2%"]])
def test_percent_in_a_header_alone_is_refused_until_it_is_settled(cells):
    table = pl.DataFrame({"Margin (%)": cells, "Note (%)": [1, 2]})
    with pytest.raises(InputError, match=r'column margin: .*percent = \["Margin \(%\)"\]'):
        margins(table)
    assert margins(table, percent=["Margin (%)"]) == [0.001, -0.02]
    assert margins(table, confirmed=["Margin (%)"])[0] == 0.1


def test_cells_with_the_sign_or_of_zero_read_one_way():
    assert margins(pl.DataFrame({"Margin %": ["0.1%", "0"]})) == [0.001, 0]


def test_a_mapped_column_is_judged_by_its_header():
    table, mapping = pl.DataFrame({"Sprd pct": [0.1]}), {"margin": "Sprd pct"}
    with pytest.raises(InputError, match="is headed percent"):
        margins(table, columns=mapping)
    assert margins(table, columns=mapping, percent=["margin"]) == [0.001]


def test_the_setting_must_name_a_column():
    with pytest.raises(InputError, match="did you mean margin"):
        margins(pl.DataFrame({"margin": [1]}), percent=["margn"])
