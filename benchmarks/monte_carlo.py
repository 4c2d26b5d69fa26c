"""What Monte Carlo adds to a whole command, for each scenario, beside historical simulation.

Each cost is a difference between two commands, so that neither bears the time to start and read.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.timing import machine
from benchmarks.whole_command import DESKS, SETTINGS, run_fresh, write_job
from riskgrid.job.load import load_inputs

PATHS = 10_240


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=100_000)
    trades = parser.parse_args().trades
    print(f"{machine()}; synthetic bank, {trades:,} trades on {DESKS} desks")
    with tempfile.TemporaryDirectory() as folder:
        job = write_job(Path(folder), trades, settings="")
        settings = {
            "given": SETTINGS,
            "searched": 'measures = ["imcc"]',
            "simulated": SETTINGS.replace("imcc", "monte_carlo")
            + f"[monte_carlo]\npaths = {PATHS}",
        }
        jobs = {name: job.with_name(f"{name}.toml") for name in settings}
        for name, path in jobs.items():
            path.write_text(job.read_text() + settings[name])
        costs = {name: run_fresh(path) for name, path in jobs.items()}
        searched = len(load_inputs(jobs["searched"]).scenarios.dates["stress"])

    # A scenario revalues one set of subsets, and IMCC has three sets.
    added = {"searched": searched - 250, "simulated": 3 * PATHS}
    each = {name: (costs[name].seconds - costs["given"].seconds) / n for name, n in added.items()}
    for name, cost in costs.items():
        print(f"{name:>9}: {cost.seconds:.1f} s, peak {cost.peak_bytes / 1e9:.2f} GB of 4")
    historical, simulated = (1e3 * seconds for seconds in each.values())
    print(f"a further scenario: {historical:.2f} ms historical, {simulated:.2f} ms Monte Carlo")
    print(f"ratio {simulated / historical:.2f} (target 1 at most)")


if __name__ == "__main__":
    main()
