"""A plug-in that keeps each of xdist's workers to a core.

A small job is thousands of hand-overs between threads, and each is slow if it must wake another
core that is busy with the other worker's test.
"""

import os

if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, [cores[int(worker.removeprefix("gw")) % len(cores)]])
