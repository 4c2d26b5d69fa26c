"""A clean file through the reader of tables, beside a bare Polars read of it."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import polars as pl

from benchmarks.timing import best_of, machine
from benchmarks.whole_command import write_job
from riskgrid.tables.table import Reader


def through_reader(path: Path) -> None:
    """With the file's hash, and the checks of its encoding and of each row's length."""
    Reader.of(path, "trades").whole()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=1_000_000)
    count = parser.parse_args().trades
    print(f"{machine()}; {count:,} trades")
    with tempfile.TemporaryDirectory() as folder:
        text = write_job(Path(folder), count).with_name("trades.csv")
        read_csv = partial(pl.read_csv, infer_schema_length=10_000)
        read_csv(text).write_parquet(parquet := text.with_suffix(".parquet"))
        for path, read in ((text, read_csv), (parquet, pl.read_parquet)):
            ours, bare = best_of(5, partial(through_reader, path), partial(read, path))
            print(
                f"{path.suffix}: {ours:.2f} s, Polars {bare:.2f} s; {ours / bare:.2f}x (target 2x)"
            )


if __name__ == "__main__":
    main()
