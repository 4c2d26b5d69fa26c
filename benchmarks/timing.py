"""Measuring on a noisy machine."""

import platform
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import llvmlite.binding
import psutil


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int  # resident memory, summed over all processes
    output: str


def machine() -> str:
    cpu = llvmlite.binding.get_host_cpu_name()
    return f"{psutil.cpu_count()} cores ({cpu}), Python {platform.python_version()}"


def best_of(rounds: int, *contenders: Callable[[], object]) -> list[float]:
    """The best time of each. They take turns, so that noise falls on all alike."""
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for place, contender in enumerate(contenders):
            started = time.perf_counter()
            contender()
            best[place] = min(best[place], time.perf_counter() - started)
    return best


def whole_process(command: list[str]) -> Cost:
    started, peak, output = time.perf_counter(), 0, None
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        while output is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(subprocess.TimeoutExpired):
                output = process.communicate(timeout=0.2)[0]  # looking takes a share of a core
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.perf_counter() - started, peak, output)
