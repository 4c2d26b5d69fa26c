"""Runs handed to a batch system: what was submitted, and the journal that the run keeps."""

import json
from contextlib import suppress
from typing import Any

from riskgrid.errors import StoreError
from riskgrid.store.place import Place

UNSTARTED = {"state": "queued", "errors": []} | dict.fromkeys(
    ("updated", "stage", "share", "exit_status", "run")
)


def submissions_in(store: Place) -> list[Place]:
    """The oldest first."""
    return [store / "submissions" / name for name in (store / "submissions").names()]


def write_submission(folder: Place, record: dict[str, Any]) -> None:
    (folder / "submitted.json").write(json.dumps(record).encode())


def write_journal(folder: Place, journal: dict[str, Any]) -> None:
    (folder / "journal.json").write(json.dumps(journal).encode())


def read_submission(folder: Place) -> dict[str, Any]:
    try:
        record = json.loads((folder / "submitted.json").read()) | UNSTARTED
        with suppress(FileNotFoundError):
            record |= json.loads((folder / "journal.json").read())
    except (FileNotFoundError, ValueError) as error:
        raise StoreError(f"the submission {folder} is damaged") from error
    return record
