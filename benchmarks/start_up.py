"""What a small run spends on compiling kernels, and on loading them from the cache."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from numba.core.event import install_timer

import riskgrid
from benchmarks.timing import machine, whole_process
from benchmarks.whole_command import run_fresh, write_job

TRADES = 134


def kernel_seconds(job: Path) -> float:
    """In this process, which must be new: those spent making the job's kernels ready."""
    timer = install_timer("numba:compiler_lock", (found := []).append)
    with tempfile.TemporaryDirectory() as store, timer:
        riskgrid.run(job, store=store)  # a small job needs no workers
    return sum(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", nargs="?", type=Path, help=f"By default {TRADES} synthetic trades.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        job = options.job or write_job(Path(folder, "bank"), TRADES)
        os.environ["RISKGRID_CACHE"] = str(Path(folder, "cache"))
        cold, *warm = (run_fresh(job).seconds for _ in range(4))
        script = f"from benchmarks.start_up import *; print(kernel_seconds(Path({str(job)!r})))"
        loading = min(float(whole_process([sys.executable, "-c", script]).output) for _ in range(3))
    helped = whole_process([sys.executable, "-m", "riskgrid", "--help"]).seconds
    print(
        f"{machine()}; with an empty cache {cold:.1f} s, then"
        f" {min(warm):.1f} s; --help {helped:.1f} s"
    )
    print(f"it loads its kernels in {loading:.2f} s: {loading / min(warm):.0%} (target under 10%)")


if __name__ == "__main__":
    main()
