"""Standard error: text for a person at a terminal, and otherwise one JSON object a line."""

import datetime as dt
import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from riskgrid.cli.terminal import visible, wrapped
from riskgrid.errors import StoreError
from riskgrid_cluster.settings import SECRET_NAME

SHORTEST_SECRET = 8
FOR_MACHINES = ("stage", "shards", "progress", "timings", "result", "finished")
# Dask reports, as errors, what a run survives or tells in its own words.
LEAST_LEVELS = {"riskgrid": logging.INFO, "distributed": logging.CRITICAL}
STATES = {0: "done", 5: "done", 7: "incomplete", 130: "stopped", 143: "stopped"}  # by exit status


def wants_json() -> bool:
    return {"json": True, "text": False}.get(
        os.environ.get("RISKGRID_LOG", ""), not sys.stderr.isatty()
    )


def redacted(text: str) -> str:
    """Another library's message, or a plug-in's, may quote a credential."""
    for name, value in os.environ.items():
        if SECRET_NAME.search(name) and len(value) >= SHORTEST_SECRET:
            text = text.replace(value, "***").replace(json.dumps(value)[1:-1], "***")
    return text


def _entry(record: logging.LogRecord) -> dict[str, Any]:
    time = dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(timespec="milliseconds")
    entry = {"time": time, "level": record.levelname.lower()}
    entry |= {"event": getattr(record, "event", record.name), "message": record.getMessage()}
    if record.exc_info:
        entry["traceback"] = logging.Formatter().formatException(record.exc_info)
    return entry | getattr(record, "fields", {})


class Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < LEAST_LEVELS.get(record.name.partition(".")[0], logging.WARNING):
            return
        entry = _entry(record)
        if wants_json():
            line = json.dumps(entry, ensure_ascii=False)
        elif entry["event"] in FOR_MACHINES or (
            entry["event"] == "heartbeat" and sys.stderr.isatty()
        ):
            return
        else:
            level = "" if record.levelno < logging.WARNING else f"{entry['level']}: "
            text = f"{level}{entry['message']}\n{entry.get('traceback', '')}".strip()
            line = wrapped(redacted(text)) if sys.stderr.isatty() else visible(text)
        try:
            print(redacted(line), file=sys.stderr, flush=True)
        except OSError:  # a log without room must not cost the run, nor change its status
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


class Journal(logging.Handler):
    """Keeps a submitted run's state in the store, for `riskgrid status`."""

    def __init__(self, folder: str) -> None:
        from riskgrid.store.place import Place

        super().__init__()
        self._folder = Place.of(folder)
        self._state: dict[str, Any] = {"state": "running", "errors": []}

    def emit(self, record: logging.LogRecord) -> None:
        from riskgrid.store.submissions import write_journal

        entry, state = _entry(record), self._state
        if entry["event"] in ("error", "failed"):
            state["errors"] = [*state["errors"], redacted(entry["message"])][:20]
        elif entry["event"] in ("stage", "progress"):
            state |= {"stage": entry.get("stage", state.get("stage")), "share": entry.get("share")}
        elif entry["event"] == "result":
            state["run"] = entry["run"]
        elif entry["event"] == "finished":
            status = entry["exit_status"]
            state |= {"state": STATES.get(status, "failed"), "exit_status": status, "stage": None}
        if entry["event"] in ("stage", "progress", "finished"):
            with suppress(StoreError):  # the run itself will meet that fault, and report it
                write_journal(self._folder, state | {"updated": entry["time"]})


@contextmanager
def logging_to_stderr(journal: str | None) -> Iterator[None]:
    root, own = logging.getLogger(), logging.getLogger("riskgrid")
    handlers = [Lines(), *([Journal(journal)] if journal else [])]
    own.setLevel(logging.INFO)
    logging.captureWarnings(True)
    for handler in handlers:
        root.addHandler(handler)
    try:
        yield
    finally:
        for handler in handlers:
            root.removeHandler(handler)
