"""Progress, on standard error: a bar on a terminal, and elsewhere an occasional line."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from riskgrid.cli.logs import wants_json
from riskgrid.clock import tell

LOG_SECONDS = 10


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    console = Console(stderr=True)
    if wants_json() or not console.is_terminal:
        yield _progress_lines()
        return
    left = (TimeRemainingColumn(), TextColumn("remaining"))
    columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), *left)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda share: bar.update(
            task, total=1, completed=share, description="Revaluing" if share < 1 else "Storing"
        )


def _progress_lines() -> Callable[[float], None]:
    started = logged = time.monotonic()

    def log(share: float) -> None:
        nonlocal started, logged
        now = time.monotonic()
        if share == 0:
            started = logged = now
        elif share < 1 and now - logged > LOG_SECONDS:
            logged, left = now, round((now - started) * (1 - share) / share)
            tell("progress", f"{share:.0%}, {left} s remaining", share=share, seconds_left=left)

    return log
