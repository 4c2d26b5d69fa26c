"""Every scenario matrix of a book of options, beside that book's IMCC. Both are whole commands."""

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
        matrices = imcc.with_name("matrices.toml")
        settings = imcc.read_text().replace(SETTINGS, 'standardised.options = "scenario-matrix"\n')
        matrices.write_text(settings.replace("basel-2019", "basel-1996"))
        ours, beside = (run_fresh(job).seconds for job in (matrices, imcc))
    print(f"{machine()}; {count:,} options of the synthetic bank")
    print(f"the 1996 charge with all matrices: {ours:.1f} s; IMCC: {beside:.1f} s")
    print(f"ratio {ours / beside:.2f} (target under 1)")


if __name__ == "__main__":
    main()
