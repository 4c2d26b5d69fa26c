"""A what-if, all trades' contributions and a day's change, beside the run that they are about."""

import argparse
import sys
import tempfile
from pathlib import Path

import polars as pl

import riskgrid
from benchmarks.grid import measured
from benchmarks.timing import best_of, machine, whole_process
from benchmarks.whole_command import write_job

ADDED = 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=1_000_000)
    count = parser.parse_args().trades
    with tempfile.TemporaryDirectory() as folder:
        job = write_job(Path(folder), count, settings="")
        command = [sys.executable, "-m", "riskgrid"]
        whole = whole_process([*command, "run", str(job), "--json"]).seconds
        (path,) = Path(folder, "store", "runs").iterdir()
        questions = {"every trade's contributions": measured("explain", path, "--by", "trade")}
        day = pl.read_parquet(job.with_name("history.parquet"), columns=["date"])["date"][-2]
        before = riskgrid.run(job, store=Path(folder, "before"), as_of=day).path
        questions["the change from the day before"] = measured("diff", before, path)
        book = pl.read_csv(job.with_name("trades.csv"), infer_schema=False)
        book = book.with_columns(trade_id="new " + pl.col("trade_id"))
        cases = {"one desk": book.filter(desk=book["desk"][0]), "all desks": book}
        run = riskgrid.Run(path)
        added = [own.sample(ADDED, seed=1) for own in cases.values()]
        seconds = best_of(3, *(lambda own=own: run.what_if(add=own) for own in added))
        size = run.report(Path(folder, "report.html"))[0].stat().st_size
    print(
        f"{machine()}; {count:,} trades; IMCC with the search, VaR and standardised: {whole:.1f} s"
    )
    for name, own in questions.items():
        share = own["client"] / (own["client"] + own["workers"])
        print(f"{name}: {own['seconds']:.1f} s, {own['seconds'] / whole:.2f} of the run")
        print(f"  the client: {own['client']:.1f} s, {share:.0%}, {own['memory'] / 1e9:.2f} GB")
    for name, own in zip(cases, seconds, strict=True):
        print(f"{ADDED} more trades on {name}: {own:.2f} s, {own / whole:.3f} (target 0.1)")
    print(f"the report: {size / 1e6:.1f} MB (target 10)")


if __name__ == "__main__":
    main()
