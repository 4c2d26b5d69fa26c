import polars as pl
import pytest

from riskgrid.columns import ROW
from riskgrid.tables.table import Reader


@pytest.mark.parametrize("blank", ["\n", "\r\n", ",,\n", "  \n"])
@pytest.mark.parametrize("first", ["A", '"A\n\n"'])
def test_blank_lines_are_counted_and_never_become_rows(tmp_path, monkeypatch, blank, first):
    def read_csv(*arguments, real=pl.read_csv, **options):
        cells = real(*arguments, **options)
        assert len(cells) < 10
        return cells

    monkeypatch.setattr(pl, "read_csv", read_csv)
    text = f"trade_id,desk,quantity\n{first},D,1\n{blank * 10**6}B,D,2\n{blank * 10**6}"
    (tmp_path / "t.csv").write_bytes(text.encode())
    cells = Reader.of(tmp_path / "t.csv", "t").whole().cells
    assert cells[ROW, "trade_id"].rows() == [(2, "A"), (10**6 + 3, "B")]
