"""The whole commands that docs/performance.md times, each beside an earlier release's.

That release writes the banks. The two sides take turns, each with an empty store.
"""

import argparse
import json
import shutil
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.release import RELEASE, ROOT, checked_out, python, seconds_of, with_the_same_models
from benchmarks.standardised import credit_trades, write_crif
from benchmarks.timing import machine
from benchmarks.whole_command import SETTINGS

WRITE = """
import json, sys
from pathlib import Path
from benchmarks.whole_command import write_job
write_job(Path(sys.argv[1]), settings="", **json.loads(sys.argv[2]))
"""


class Job(NamedTuple):
    trades: int
    settings: str
    rules: str = "basel-2019"
    market: tuple[tuple[str, int], ...] = ()
    is_explained: bool = False  # by trade, which is timed in place of the run


JOBS = {
    "IMCC": Job(1_000_000, SETTINGS),
    "IMCC, 5,000 issuers": Job(1_000_000, SETTINGS, market=(("issuers", 5000), ("shares", 1000))),
    "The search": Job(200_000, 'measures = ["imcc"]'),
    "Monte Carlo": Job(
        100_000, SETTINGS.replace("imcc", "monte_carlo") + "[monte_carlo]\npaths = 10240"
    ),
    "Standardised, from trades": Job(1_000_000, 'measures = ["sa"]'),
    "1996, with matrices": Job(1_000_000, 'standardised.options = "scenario-matrix"', "basel-1996"),
    "Contributions": Job(1_000_000, "", is_explained=True),
}


def timed_job(job: Job, bank: Path, source: Path) -> float:
    file, store = bank / "timed.toml", bank / "store"
    text = (bank / "job.toml").read_text().replace("basel-2019", job.rules)
    file.write_text(text + job.settings)
    shutil.rmtree(store, ignore_errors=True)
    seconds = seconds_of(source, "run", with_the_same_models(file) if source == ROOT else file)
    if not job.is_explained:
        return seconds
    (run,) = (store / "runs").iterdir()
    return seconds_of(source, "explain", run, "--by", "trade", "--json")


def timed_crif(crif: Path, source: Path) -> float:
    return seconds_of(source, "sa", crif, "--as-of", "2025-12-30", "--currency", "USD", "--json")


def compare(name: str, timed: Callable[[Path], float], earlier: Path, rounds: int) -> None:
    pairs = [(timed(earlier), timed(ROOT)) for _ in range(rounds)]
    then, now = map(min, zip(*pairs, strict=True))
    print(f"{name:>28} {then:8.1f} {now:6.1f} {now / then:6.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=RELEASE, help="the commit")
    parser.add_argument("--rounds", type=int, default=2)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        earlier = checked_out(arguments.against, Path(name, "earlier"))

        @cache
        def bank(trades: int, *market: tuple[str, int]) -> Path:
            folder = Path(tempfile.mkdtemp(dir=name))
            python(earlier, "-c", WRITE, folder, json.dumps(dict(market, trades=trades)))
            return folder

        for source in (earlier, ROOT):  # each compiles its kernels
            timed_job(Job(5000, ""), bank(5000), source)
        print(f"{machine()}; seconds, the best of {arguments.rounds}; the target is 1.1 at most")
        print(f"{'':>28} {arguments.against:>8} {'now':>6} {'ratio':>6}")
        for title, job in JOBS.items():
            timed = partial(timed_job, job, bank(job.trades, *job.market))
            compare(title, timed, earlier, arguments.rounds)
        crif = write_crif(credit_trades(200_000), Path(name, "crif.csv"))
        compare("Standardised, from CRIF", partial(timed_crif, crif), earlier, arguments.rounds)


if __name__ == "__main__":
    main()
