"""The search for the stress window, beside what its further scenarios imply."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.timing import machine
from benchmarks.whole_command import SETTINGS, run_fresh, write_job
from riskgrid.job.load import load_inputs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=200_000)
    count = parser.parse_args().trades
    with tempfile.TemporaryDirectory() as folder:
        given = write_job(Path(folder), count)
        searched = given.with_name("searched.toml")
        searched.write_text(given.read_text().replace(SETTINGS, 'measures = ["imcc"]\n'))
        scenarios = [
            sum(map(len, load_inputs(job).scenarios.dates.values())) for job in (given, searched)
        ]
        costs = [min(run_fresh(job) for _ in range(2)) for job in (given, searched)]
    print(f"{machine()}; {count:,} trades")
    for size, cost in zip(scenarios, costs, strict=True):
        print(f"{size:,} scenarios: {cost.seconds:.1f} s, {cost.peak_bytes / 1e9:.2f} GB")
    times, implied = costs[1].seconds / costs[0].seconds, scenarios[1] / scenarios[0]
    print(f"{times:.1f}x the time for {implied:.1f}x the scenarios (target: no more)")


if __name__ == "__main__":
    main()
