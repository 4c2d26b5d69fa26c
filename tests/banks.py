"""Jobs with every part of the model, on the sample market."""

import datetime as dt

import polars as pl
import pytest

from riskgrid.report.tables import leaves
from tests.sample import AS_OF, history, write_job
from tests.terms import TERMS, random_trades

START = history()["date"][20]
UNOBSERVED = ("EQ/SMALL", "CM/CORN", "IR/JPY")
TABLES = {
    "desks": "desk,scope,zone,business_line\n"
    "A,model,green,X\nB,model,amber,X\nC,standardised,,Y\nD,model,green,Y\n",
    "obligors": "obligor,pd,lgd,region,sector,region_loading,sector_loading\n"
    + "".join(f"{name},0.02,0.6,US,Any,0.4,0.2\n" for name in ("BIG", "SMALL", "ACME", "JUNK")),
}


def every_product(each=3, seed=1, desks=("A", "B", "C")):
    """The terms are of like size, so that no trade drowns the others."""
    trades = random_trades(TERMS, each, seed, desks)
    return [
        own | {"trade_id": f"{seed}-{own['trade_id']}", "region": "NS"[i % 2]}
        for i, own in enumerate(trades)
    ]


def write_bank(folder, trades, more="", tables=None, start=START, **options):
    weeks = [AS_OF - dt.timedelta(3 * week) for week in range(120)]
    seen = [name for name in history().columns[1:] if not name.startswith(UNOBSERVED)]
    observations = pl.DataFrame({"factor": seen}).join(pl.DataFrame({"date": weeks}), how="cross")
    texts = TABLES | {"observations": observations.write_csv()} | (tables or {})
    files = "".join(f'{name} = "{name}.csv"\n' for name in texts)
    settings = (
        'model.buckets = "own"\ndrc.years = 20000\n'
        + f"es.stress_start = {start}\nses.stress_start = {start}\n" * bool(start)
    )
    job = write_job(folder, trades, more=files + settings + more, **options)
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return job


def assert_same_figures(found, wanted, rel=1e-8):
    """Vega is a difference of prices, and so has half their digits."""
    ours, theirs = (
        {
            key: x
            for key, x in leaves({kind: own[kind] for kind in ("bank", "desks", "business_lines")})
            if ".reasons." not in key
        }
        for own in (found, wanted)
    )
    assert ours == {
        key: pytest.approx(x, rel=rel, abs=1e-4) if isinstance(x, float) else x
        for key, x in theirs.items()
    }
