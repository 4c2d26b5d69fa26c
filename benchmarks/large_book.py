"""Ten million trades as a whole command: time, and peak memory over all processes."""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.timing import machine
from benchmarks.whole_command import run_fresh, write_job


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=10_000_000)
    count = parser.parse_args().trades
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(1) as apart:  # which gives its memory back
            job = apart.submit(write_job, Path(folder), count).result()
        cost = run_fresh(job)
    print(f"{machine()}; {count:,} trades, IMCC with the stress window given")
    print(f"{cost.seconds:.0f} s, peak {cost.peak_bytes / 1e9:.2f} GB (target 8)")


if __name__ == "__main__":
    main()
