"""History from several files."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import riskgrid
from riskgrid.job.load import load_inputs
from tests import sample
from tests.pricing import levels_today

PUBLISHED = {
    "jgbcm_all.csv": ("IR/JPY/10Y", "10年", 0.01, 0.01518),
    "yield-curve-rates-1990-2024.csv": ("IR/USD/10Y", "10 Yr", 0.01, 0.0389),
    "ECB Data Portal_20251003124034.csv": (
        "IR/EUR/10Y",
        "Yield curve spot rate*",
        0.01,
        0.04243184,
    ),
    "eurofxref-hist.zip": ("FX/EURUSD", "USD", 1, 1.3579),
    "BAA10Y.csv": ("CS/BAA/10Y", "BAA10Y", 0.01, 0.0486),
    "vix-daily.csv": ("EQVOL/SPX/1M", "CLOSE", 0.01, 0.6995),
    "wti-daily.csv": ("CM/WTI/0D", "Price", 1, 77.44),
    "natural-gas-daily.csv": ("CM/GAS/0D", "Price", 1, 6.52),
}


def job_with(folder, as_of, *sources):
    (folder / "trades.csv").write_text("trade_id,desk,type,currency,quantity\nT,D,cash,USD,1")
    listed = "".join(f"[[history]]\n{source}\n" for source in sources)
    (folder / "job.toml").write_text(
        f'as_of = {as_of}\ncurrency = "USD"\nmeasures = ["sa"]\ntrades = "trades.csv"\n{listed}'
    )
    return folder / "job.toml"


def test_every_published_file(tmp_path, reference_book):
    folder = reference_book.with_name("published-files")
    sources = [
        f'path = "{folder / name}"\nscale = {scale}\ncolumns."{ours}" = "{theirs}"'
        for name, (ours, theirs, scale, _) in PUBLISHED.items()
    ]
    wanted = {ours: level for ours, *_, level in PUBLISHED.values()}
    assert levels_today(load_inputs(job_with(tmp_path, "2008-10-10", *sources))) == pytest.approx(
        wanted, rel=1e-15
    )


@pytest.fixture
def sources(tmp_path):
    (tmp_path / "us.csv").write_text("Date,10 Yr,Note\n1/31/24,4.0,x\n1/30/24,4.1,\n1/26/24,4.2,")
    (tmp_path / "jp.csv").write_bytes(
        "金利情報,,\n基準日,1年,10年\nR6.1.26,-,0.7\nR6.1.29,-,0.72\nR6.1.31,0.01,0.73".encode(
            "cp932"
        )
    )
    (tmp_path / "long.csv").write_text(
        "Day;Ticker;Close\n26.01.2024;SPX;4.890,97\n31.01.2024;SPX;4.845,65\n31.01.2024;other;1"
    )
    return (
        'path = "us.csv"\nscale = 0.01\ncalendar = true\ncolumns."IR/USD/10Y" = "10 yr"',
        'path = "jp.csv"\nscale.IR = 0.01\ncolumns."IR/JPY/10Y" = "10年"',
        (
            'path = "long.csv"\ncolumns ='
            ' {date = "Day", factor = "Ticker", value = "Close", "EQ/SPX" = "SPX"}'
        ),
    )


def test_wide_and_long_files_meet_on_one_calendar(tmp_path, sources, command_here):
    job = job_with(tmp_path, "2024-01-31", *sources)
    history = load_inputs(job).history
    assert history.dates.tolist() == [dt.date(2024, 1, day) for day in (26, 30, 31)]
    assert list(history.names) == ["EQ/SPX", "IR/JPY/10Y", "IR/USD/10Y"]
    np.testing.assert_allclose(
        history.levels([*history.names]),
        [[4890.97, np.nan, 4845.65], [0.007, 0.0072, 0.0073], [0.042, 0.041, 0.04]],
        rtol=1e-15,
    )
    told = " ".join(command_here("check", job).stdout.split())  # the path decides where lines wrap
    assert all(
        fact in told
        for fact in ("encoding cp932", "header row 2", "mdy in date", "layout long", "decimal ','")
    )


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            'path = "us.csv"\ncolumns."IR/USD/10Y" = "10 Yr"',
            "row 4, column IR/USD/10Y: is 4.2 on 2024-01-26, where an earlier file has 0.042",
        ),
        ('path = "us.csv"\ncolumns."IR/USD/1Y" = "10 Year"', r"did you mean 10 Yr\?"),
        ('path = "us.csv"', "map it with the setting columns"),
        ('path = "us.csv"\nsclae = 2', r"did you mean scale\?"),
        ('path = "eu*.csv"', "matches no file"),
    ],
)
def test_sources_that_do_not_fit(tmp_path, sources, source, message):
    with pytest.raises(riskgrid.InputError, match=message):
        riskgrid.check(job_with(tmp_path, "2024-01-31", sources[0], source))


def test_check_reports_gaps_stale_series_jumps_repeats_and_units(tmp_path):
    past = sample.with_cells("EQ/BIG", range(100, 107), None)
    past = past.with_columns(
        past["IR/USD/1Y"] + 0.4,
        past["EQVOL/SMALL/6M"] / 100,
        past["EQ/SMALL"].clone().scatter(range(50, 80), 14.0).scatter(200, 1400.0),
    )
    option = {
        "underlying": "SMALL",
        "currency": "EUR",
        "maturity": "2025-01-01",
        "strike": 14.0,
        "call_put": "put",
    }
    trades = [
        sample.trade(),
        sample.trade("equity_option", trade_id="O", **option),
        sample.trade(
            "loan",
            trade_id="L",
            start="2024-01-01",
            maturity="2025-01-01",
            rate=0.0,
            frequency="1Y",
            day_count="30/360",
        ),
    ]
    job = sample.write_job(tmp_path, trades, past=pl.concat([past, past.head(1)]))
    report = riskgrid.check(sample.with_settings(job, "history", 'confirmed = ["EQ/SMALL"]'))
    found, dates = report["data_quality"], past["date"].cast(str)
    assert found["gaps"] == [
        {"factor": "EQ/BIG", "start": dates[100], "end": dates[106], "rows": 7}
    ]
    assert found["stale"] == [
        {"factor": "EQ/SMALL", "start": dates[50], "end": dates[79], "rows": 30}
    ]
    assert [(jump["factor"], max(jump["from"], jump["to"])) for jump in found["jumps"]] == [
        ("EQ/SMALL", 1400)
    ]
    warnings = "\n".join(report["warnings"])
    assert all(
        text in warnings
        for text in ("with the same levels", "IR/USD/1Y: reaches", "EQVOL/SMALL/6M: stays under")
    )


def test_a_schedule_beyond_the_limit(problems):
    terms = {
        "start": "1950-01-01",
        "maturity": "2150-01-01",
        "rate": 0.01,
        "frequency": "1M",
        "day_count": "30/360",
    }
    assert "over 1,500 periods" in problems([sample.trade("bond", **terms)])[0][3]
