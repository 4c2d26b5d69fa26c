"""Broken and oversized files end with status 2, and say why."""

import json
import os

import pytest

from riskgrid.ore import fixings, market, xml
from tests.commands import call_here
from tests.ore.files import AS_OF, fixed_leg, floating_leg, of_legs, swap, write_files

LAUGHS = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(10))
BOMB = f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><Portfolio id="&e10;">&e10;</Portfolio>'
ENTITY = '<!DOCTYPE a [<!ENTITY b SYSTEM "fixings.txt">]><Portfolio>&b;</Portfolio>'
HEADER = "Date,DiscountCurve/EUR/0,DiscountCurve/EUR/1\n"
BROKEN = {
    "entity": ("portfolio.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "document type"),
    "outside entity": ("portfolio.xml", ENTITY, "document type"),
    "wide entity": ("portfolio.xml", ENTITY.encode("utf-16"), "document type"),
    "expansion": ("portfolio.xml", BOMB, "document type"),
    "undefined entity": ("portfolio.xml", "<Portfolio>&b;</Portfolio>", "is not XML"),
    "deep": ("portfolio.xml", "<a>" * 65 + "</a>" * 65, "nests over 64 deep"),
    "very deep": ("simulation.xml", "<a>" * 9000 + "</a>" * 9000, "nests over 64 deep"),
    "deep conventions": ("conventions.xml", "<a>" * 9000, "nests over 64 deep"),
    "many elements": ("portfolio.xml", f"<a>{'<b/>' * 10_000}</a>", "over 10,000 elements"),
    "cut XML": ("portfolio.xml", "<Portfolio><Trade>", "is not XML"),
    "empty XML": ("portfolio.xml", "", "is not XML"),
    "no trade": ("portfolio.xml", "<Portfolio><a/></Portfolio>", "is not a trade"),
    "large XML": ("portfolio.xml", " " * 2**21, "is over 1 MB"),
    "large scenarios": ("scenarios.csv", " " * 2**21, "is over 1 MB"),
    "long scenarios": ("scenarios.csv", "\n" * 100_001, "over 100,000 rows"),
    "wide scenarios": ("scenarios.csv", "Date" + ",a" * 100_000, "over 100,000 columns"),
    "empty scenarios": ("scenarios.csv", "", "needs this column"),
    "binary scenarios": ("scenarios.csv", bytes(range(255, -1, -1)), "cannot be read"),
    "binary row": ("scenarios.csv", HEADER.encode() + b"20240131,\xff,1", "cannot be read"),
    "cut row": ("scenarios.csv", f"{HEADER}20240131,0.9", "has 2 cells"),
    "long row": ("scenarios.csv", f"{HEADER}20240131,0.9,0,8", "has 4 cells"),
    "open quote": ("scenarios.csv", f'{HEADER}20240130,"1,1\n20240131,1,1', "cannot be read"),
    "same column": ("scenarios.csv", "Date,a, a\n20240131,1,1", "more than once"),
    "same date": ("scenarios.csv", f"{HEADER}20240131,1,1\n2024-01-31,1,1", "also in row 2"),
    "far date": ("scenarios.csv", f"{HEADER}9999-12-31,1,1", "is not a date"),
    "no number": ("scenarios.csv", f"{HEADER}20240131,inf,1", "not a positive number"),
    "large fixings": ("fixings.txt", " " * 2**21, "is over 1 MB"),
    "long fixings": ("fixings.txt", "\n" * 10_001, "over 10,000 lines"),
    "binary fixings": ("fixings.txt", bytes(range(256)) * 999, "is not a date, an index"),
    "bad fixing": ("fixings.txt", "20240130 EUR-EURIBOR-6M nan", "is not a number"),
    "two fixings": ("fixings.txt", "45321 EUR-EURIBOR-6M 1\n45321 EUR-EURIBOR-6M 0", "second"),
}


def refusals(folder):
    command = ["import-ore", str(folder), str(folder / "job"), "--as-of", str(AS_OF), "--json"]
    problems = json.loads(call_here(folder, *command, status=2).stdout)["problems"]
    assert not (folder / "job").exists()
    assert len(str(problems)) < 10_000
    return problems


@pytest.mark.parametrize(("name", "content", "message"), BROKEN.values(), ids=BROKEN)
def test_a_broken_file_is_refused(tmp_path, monkeypatch, name, content, message):
    for module in (xml, market, fixings):
        monkeypatch.setattr(module, "MOST_BYTES", 2**20)
    monkeypatch.setattr(xml, "MOST_ELEMENTS", 10_000)
    monkeypatch.setattr(fixings, "MOST_LINES", 10_000)
    path = write_files(tmp_path, one=swap()) / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    problem = refusals(tmp_path)[0]
    assert name in problem["file"] + problem["message"]
    assert message in problem["message"]


@pytest.mark.parametrize("name", ["portfolio.xml", "scenarios.csv", "fixings.txt"])
def test_a_pipe_is_not_waited_for(tmp_path, name):
    (write_files(tmp_path, one=swap()) / name).unlink()
    os.mkfifo(tmp_path / name)
    assert "not a plain file" in refusals(tmp_path)[0]["message"]


@pytest.mark.parametrize(
    ("trade", "term"),
    [
        (swap({"EndDate": "9999-12-31"}), "EndDate"),
        (swap({"FirstDate": "1950-01-01"}), "FirstDate"),
        (swap(FixingDays=10**30), "FixingDays"),
        (swap(Index="X" * 100_000), "Index"),
        (of_legs(floating_leg(), fixed_leg(PaymentLag=-1)), "PaymentLag"),
    ],
    ids=range(5),
)
def test_a_term_out_of_range_refuses_its_trade(tmp_path, trade, term):
    assert refusals(write_files(tmp_path, one=trade))[0]["column"] == term


def test_lines_are_counted_in_a_long_file(tmp_path):
    path = write_files(tmp_path, one=swap(Multiplier=3)) / "portfolio.xml"
    path.write_text("\n" * 70_000 + path.read_text())
    assert "<Multiplier>" in path.read_text().splitlines()[refusals(tmp_path)[0]["row"] - 1]
