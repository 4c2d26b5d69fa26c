"""A process that does the slow imports once, forks the local workers, and replaces any that dies.

Its arguments are modules to import. What `processes.ask` wants comes on standard input.
"""

import gc
import io
import json
import multiprocessing
import os
import signal
import sys
import threading
from importlib import import_module
from multiprocessing.connection import wait
from pathlib import Path
from queue import SimpleQueue
from typing import Any

IDLE_THREAD = "polars-ooc"  # Polars starts it on import, to delete the files that it spills
_STARTING = threading.Lock()


def listen(asked: "SimpleQueue[Any]") -> None:
    """The pipe on standard input closes however the client ends, even by SIGKILL."""
    for line in io.FileIO(os.dup(0)):
        if not line.strip():
            break
        asked.put(json.loads(line))
    with _STARTING:
        workers = multiprocessing.active_children()
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.join()
        os._exit(0)


def process_context() -> Any:
    """It forks only on Linux, and not if a library has threads that a fork would wait for."""
    names = [name.read_text() for name in Path("/proc/self/task").glob("*/comm")]
    can_fork = sum(not name.startswith(IDLE_THREAD) for name in names) == threading.active_count()
    return multiprocessing.get_context("fork" if can_fork else "spawn")


def keep_workers(count: int, lives: int, arguments: list[str]) -> None:
    """Returns once they have used up their lives. A death costs one only if the worker had not
    yet connected: later it is a task's doing, and the client's to deal with."""
    from riskgrid_cluster.worker import work

    context = process_context()
    has_connected = context.RawArray("b", count)

    def started(place: int) -> Any:
        with _STARTING:
            has_connected[place] = False
            worker = context.Process(target=work, args=[place, has_connected, arguments])
            worker.start()
            return worker

    workers, spare = {place: started(place) for place in range(count)}, (lives - 1) * count
    while workers:
        ended = wait([worker.sentinel for worker in workers.values()])
        for place in [place for place, worker in workers.items() if worker.sentinel in ended]:
            workers.pop(place).join()
            spare -= not has_connected[place]
            if has_connected[place] or spare >= 0:
                workers[place] = started(place)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the client handles Ctrl-C
    os.dup2(2, 1)  # standard output belongs to the client's result
    asked: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=listen, args=[asked], daemon=True).start()
    gc.disable()
    for module in ("riskgrid_cluster.worker", *sys.argv[1:]):
        import_module(module)
    gc.freeze()  # modules never become garbage, and searching them would copy their pages
    keep_workers(*asked.get())
    os._exit(0)


if __name__ == "__main__":
    main()
