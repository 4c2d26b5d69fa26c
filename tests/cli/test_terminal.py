import re

import pytest

from riskgrid.cli.terminal import Table, say
from tests.commands import call_here

AMOUNTS = [3_879_897.4, -1_234_567_890_123.0, 12.3456, 0.0, None, 45_678_901.0, 999.99]
SHOWN = ["3,879,897", "-1,234,567,890,123", "12", "0", "n/a", "45,678,901", "1,000"]


@pytest.mark.parametrize("width", [40, 60, 80, 120])
def test_a_table_fits_and_no_number_is_split(capsys, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    table = Table("Desk", *(f"A long heading {letter}" for letter in "abcdefg"))
    table.add_row("Americas Equity Options and 東京", *AMOUNTS)
    table.print()
    say("word " * 7 + "3,879,897 " * 9)
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= width
    assert re.findall(r"-?\d[\d,.]*|n/a", text) == SHOWN + ["3,879,897"] * 9


def test_small_amounts_share_their_decimals(capsys):
    table = Table("Part", "Charge")
    for amount in (54.075, 8.4, 72.0):
        table.add_row("x", amount)
    table.print()
    assert re.findall(r"[\d.]+", capsys.readouterr().out) == ["54.075", "8.400", "72.000"]


def test_a_flag_is_not_shown_as_taking_a_value(tmp_path):
    for command in ("run", "sa", "report"):
        assert "bool" not in call_here(tmp_path, command, "--help").stdout


def test_a_long_path_stays_whole(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    table, path = Table("Date", "Run", text=[1]), "/a/long/way/down" * 5
    table.add_row("2024-01-31", path)
    table.print()
    assert path in capsys.readouterr().out
