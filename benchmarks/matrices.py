"""Every scenario matrix of a book of options, beside that book's IMCC.

All are whole commands. The matrices' own share is what they add to the charge by delta-plus.
"""

import argparse
import tempfile
from pathlib import Path

import polars as pl

from benchmarks.timing import machine
from benchmarks.whole_command import SETTINGS, run_fresh, write_job

OPTION_SHARE = 0.15  # of the synthetic bank's trades, at least


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--options", type=int, default=1_000_000)
    count = parser.parse_args().options
    with tempfile.TemporaryDirectory() as folder:
        imcc = write_job(Path(folder), int(count / OPTION_SHARE))
        trades = imcc.with_name("trades.csv")
        options = pl.read_csv(trades.read_bytes(), infer_schema=False).drop_nulls("call_put")
        options.sample(count, seed=1).write_csv(trades)
        jobs = [imcc]
        for method in ("scenario-matrix", "delta-plus"):
            settings = imcc.read_text().replace(SETTINGS, f'standardised.options = "{method}"\n')
            jobs.append(imcc.with_name(f"{method}.toml"))
            jobs[-1].write_text(settings.replace("basel-2019", "basel-1996"))
        beside, whole, without = (run_fresh(job).seconds for job in jobs)
    print(f"{machine()}; {count:,} options of the synthetic bank; IMCC: {beside:.1f} s")
    for name, seconds in (("the whole 1996 charge", whole), ("of which matrices", whole - without)):
        print(f"{name}: {seconds:.1f} s, ratio {seconds / beside:.2f} (target under 1)")


if __name__ == "__main__":
    main()
