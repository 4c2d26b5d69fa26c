"""The standardised approach: from CRIF beside ultibi 0.7, and from trades beside IMCC.

ultibi needs an old Polars, so it is installed into an environment of its own. It does not read
CRIF, so it gets the same sensitivities in its own layout, which has a column a tenor: once with
a row for each sensitivity, as in CRIF, and once with a trade's five tenors gathered in one row.
Only time is compared. riskgrid's figures are checked by the tests.
"""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.timing import Cost, machine, whole_process
from benchmarks.whole_command import SETTINGS, run_fresh, write_job
from riskgrid.approaches.standardised.formulas.export import COLUMNS

ISSUERS, DESKS = 5000, 50
TENORS = {"0.5": "05Y", "1": "1Y", "3": "3Y", "5": "5Y", "10": "10Y"}


def credit_trades(count: int) -> pl.DataFrame:
    """Synthetic trades in ultibi's layout, each with a sensitivity at every tenor."""
    rng = np.random.default_rng(1)
    issuer, desk = rng.integers(ISSUERS, size=count), rng.integers(DESKS, size=count)
    amounts = {
        f"Sensitivity_{tenor}": rng.normal(0, 1e6, count).round(2) for tenor in TENORS.values()
    }
    return pl.DataFrame({"BucketBCBS": 1 + issuer % 15, **amounts}).with_columns(
        Desk="Desk " + pl.Series(desk).cast(pl.String),
        RiskFactor="Issuer " + pl.Series(issuer).cast(pl.String),
        RiskFactorType=pl.Series(["Bond", "CDS"])[rng.integers(2, size=count)],
        RiskClass=pl.lit("CSR_nonSec"),
        RiskCategory=pl.lit("Delta"),
    )


def write_crif(trades: pl.DataFrame, path: Path) -> Path:
    def rows(label: str, amount: str) -> pl.LazyFrame:
        given = {
            "Portfolio ID": pl.col("Desk"),
            "Trade ID": pl.int_range(pl.len()),
            "RiskType": pl.lit("CSR_NS_DELTA"),
            "Qualifier": pl.col("RiskFactor"),
            "Bucket": pl.col("BucketBCBS"),
            "Label1": pl.lit(label),
            "Label2": pl.col("RiskFactorType").str.to_uppercase(),
            "AmountCurrency": pl.lit("USD"),
        } | dict.fromkeys(("Amount", "AmountUSD"), pl.col(amount))
        return trades.lazy().select(
            given.get(name, pl.lit(None, pl.String)).alias(name) for name in COLUMNS
        )

    pl.concat(rows(label, f"Sensitivity_{tenor}") for label, tenor in TENORS.items()).sink_csv(path)
    return path


def riskgrid_sa(crif: Path) -> Cost:
    options = ["--as-of", "2025-12-30", "--currency", "USD", "--json"]
    return whole_process([sys.executable, "-m", "riskgrid", "sa", str(crif), *options])


def from_crif(folder: Path) -> None:
    venv.create(folder / "ultibi", with_pip=True)
    python = str(folder / "ultibi/bin/python")
    subprocess.run([python, "-m", "pip", "install", "--quiet", "ultibi==0.7.0"], check=True)
    trades = credit_trades(200_000)
    crif = write_crif(trades, folder / "crif.csv")
    amounts = [f"Sensitivity_{tenor}" for tenor in TENORS.values()]
    singles = (trades.drop(other for other in amounts if other != name) for name in amounts)
    pl.concat(singles, how="diagonal").write_csv(folder / "long.csv")
    trades.write_csv(folder / "wide.csv")

    def ultibi(name: str) -> Cost:
        script = Path(__file__).with_name("ultibi_job.py")
        return whole_process([python, "-W", "ignore", str(script), str(folder / name)])

    rounds = [(riskgrid_sa(crif), ultibi("long.csv"), ultibi("wide.csv")) for _ in range(3)]
    ours, long, wide = (min(costs).seconds for costs in zip(*rounds, strict=True))
    print(f"1,000,000 rows: riskgrid {ours:.1f} s")
    print(f"ultibi, a row a sensitivity: {long:.1f} s, ratio {long / ours:.2f} (target above 1)")
    print(f"ultibi, five tenors to a row: {wide:.1f} s, ratio {wide / ours:.2f}")
    large = riskgrid_sa(write_crif(credit_trades(2_000_000), folder / "large.csv"))
    print(f"10,000,000 rows: {large.seconds:.1f} s, peak {large.peak_bytes / 1e9:.2f} GB of 4")


def from_trades(folder: Path) -> None:
    imcc = write_job(folder, 1_000_000)
    sa = imcc.with_name("sa.toml")
    sa.write_text(imcc.read_text().replace(SETTINGS, 'measures = ["sa"]\n'))
    rounds = [(run_fresh(sa), run_fresh(imcc)) for _ in range(3)]
    standardised, modelled = map(min, zip(*rounds, strict=True))
    print(f"1,000,000 trades: SA {standardised.seconds:.1f} s, IMCC {modelled.seconds:.1f} s")
    print(f"ratio {standardised.seconds / modelled.seconds:.2f} (target 1 at most)")


def main() -> None:
    print(f"{machine()}; whole processes, best of 3")
    for part in (from_crif, from_trades):
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder))


if __name__ == "__main__":
    main()
