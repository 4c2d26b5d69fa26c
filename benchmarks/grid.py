"""The whole model on a large synthetic bank: the client's share, the longest chain of tasks, the
bytes that a rerun adds, and the time against an earlier commit's."""

import argparse
import json
import os
import resource
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from benchmarks.release import RELEASE, ROOT, checked_out, python, seconds_of, with_the_same_models
from benchmarks.timing import machine

WRITE = """
import sys
from pathlib import Path
from riskgrid.demo.bank import write_bank
bank = {"desks": 100, "issuers": 5000, "shares": 3000}
if "closed_forms" in write_bank.__kwdefaults__:  # an earlier release has no other
    bank["closed_forms"] = True
job = write_bank(Path(sys.argv[1]), int(sys.argv[2]), 1, **bank)
job.write_text(job.read_text().replace("monte_carlo.paths = 2048", ""))
"""


def measure(arguments: list[str]) -> None:
    """As the client: the command itself, and then what it and its tasks took."""
    from riskgrid.cli.main import main
    from riskgrid.engine.grid import Grid

    traces, leave = [], Grid.__exit__
    Grid.__exit__ = lambda grid, *error: traces.append(grid.trace) or leave(grid, *error)
    sys.argv = ["riskgrid", *arguments, "--json"]
    with Path(os.devnull).open("w") as sys.stdout:
        try:
            main()
        except SystemExit as ended:
            if ended.code:
                raise
    own, workers = (
        resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )

    from riskgrid.bench.projection import makespan

    by_name = defaultdict(list)
    for key, step in traces[0].steps.items():
        by_name[key.partition("-")[0]].append(step.measured.seconds)
    found = {
        "client": own.ru_utime + own.ru_stime,
        "workers": workers.ru_utime + workers.ru_stime,
        "memory": peak_bytes(),
        "chain": makespan(traces[0]),
        "tasks": {name: (len(each), sum(each), max(each)) for name, each in by_name.items()},
    }
    print(json.dumps(found), file=sys.__stdout__)


def peak_bytes() -> int:
    """Of this process alone; `ru_maxrss` would start from that of its parent."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def run(job: Path, store: Path) -> dict:
    return measured("run", with_the_same_models(job), "--store", store)


def measured(*arguments: object) -> dict:
    """Any command that works on a grid."""
    started = time.perf_counter()
    found = json.loads(python(ROOT, "-m", "benchmarks.grid", "--client", *arguments))
    return found | {"seconds": time.perf_counter() - started}


def bytes_in(store: Path) -> int:
    """A file with several links counts once, as it does on the disk."""
    return sum({own.st_ino: own.st_size for own in map(Path.stat, store.rglob("*"))}.values())


def show(found: dict) -> None:
    total = found["client"] + found["workers"]
    print(f"{found['seconds']:.1f} s, and {total:.1f} s of processor time")
    share, memory = found["client"] / total, found["memory"] / 1e9
    print(f"The client: {found['client']:.1f} s, {share:.1%} (target 6%)")
    print(f"Its memory: {memory:.2f} GB (target 1)")
    serial = found["chain"] + found["client"]
    print(f"With the longest chain, {found['chain']:.1f} s: {serial / total:.1%} (target 5%)")
    print(f"{'Task':>20} {'count':>6} {'seconds':>8} {'longest':>8}")
    for name, (count, seconds, longest) in found["tasks"].items():
        if seconds > 0.15:
            print(f"{name:>20} {count:6} {seconds:8.1f} {longest:8.2f}")


def correct_one_trade(trades: Path) -> None:
    header, first, rest = trades.read_text().split("\n", 2)
    cells, place = first.split(","), header.split(",").index("quantity")
    cells[place] = str(2 * float(cells[place]))
    trades.write_text("\n".join([header, ",".join(cells), rest]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=1_000_000)
    parser.add_argument("--against", default=RELEASE, help="the commit, which writes the bank too")
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--tenfold", action="store_true", help="also ten times the trades")
    parser.add_argument("--client", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.client:
        measure(arguments.client)
        return
    with tempfile.TemporaryDirectory() as name:
        folder, store = Path(name), Path(name, "store")
        earlier = checked_out(arguments.against, folder / "earlier")

        def bank(trades: int) -> Path:
            python(earlier, "-c", WRITE, folder / str(trades), trades)
            return folder / str(trades) / "job.toml"

        def emptied() -> Path:
            shutil.rmtree(store, ignore_errors=True)
            return store

        job = bank(5000)
        seconds_of(earlier, "run", job, "--store", emptied())  # each compiles its kernels
        run(job, emptied())
        job = bank(arguments.trades)
        rounds = [
            (seconds_of(earlier, "run", job, "--store", emptied()), run(job, emptied()))
            for _ in range(arguments.rounds)
        ]
        before, now = (
            min(own for own, _ in rounds),
            min((own for _, own in rounds), key=lambda own: own["seconds"]),
        )
        print(f"{machine()}; {arguments.trades:,} trades, best of {arguments.rounds}")
        show(now)
        ratio = before / now["seconds"]
        print(f"{arguments.against} takes {before:.1f} s: a ratio of {ratio:.2f} (target 1.5)")
        pairs = ", ".join(f"{then:.0f} against {own['seconds']:.0f}" for then, own in rounds)
        print(f"Round by round: {pairs}")
        first = bytes_in(store)
        correct_one_trade(job.with_name("trades.csv"))
        again = run(job, store)
        added = (bytes_in(store) - first) / first
        print(f"After a correction to one trade: {again['seconds']:.1f} s")
        print(f"It adds {added:.1%} to the store's {first / 1e9:.2f} GB (target 10%)")
        if arguments.tenfold:
            show(larger := run(bank(10 * arguments.trades), emptied()))
            growth = larger["client"] / now["client"]
            print(f"Ten times the trades take the client {growth:.2f} times as long (target 2)")


if __name__ == "__main__":
    main()
