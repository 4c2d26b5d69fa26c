"""Each date's official run in a series, with the figures that later dates average."""

import datetime as dt
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskgrid.errors import StoreError
from riskgrid.provenance import fingerprint
from riskgrid.store.layout import write_whole
from riskgrid.store.manifest import FORMAT_VERSION

Day = dict[str, Any]  # date, run, currency, rules, and `owners`: the figures of each


@dataclass(frozen=True)
class Series:
    store: Path
    name: str

    @property
    def folder(self) -> Path:
        return self.store / "official" / self.name

    def before(self, date: dt.date, count: int) -> list[Day]:
        """The latest `count` days before this one, oldest first."""
        paths = sorted(path for path in self.folder.glob("*.json") if path.stem < date.isoformat())
        return [_read(path) for path in paths[-count:]]

    def record(self, day: Day) -> None:
        """A later run of the same date, such as a correction, takes its place."""
        content = {"format_version": FORMAT_VERSION, "sha256": fingerprint(day), "day": day}
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_whole(self.folder / f"{day['date']}.json", json.dumps(content, indent=1).encode())
        except OSError as error:
            raise StoreError(f"cannot write to the store {self.store}: {error}") from error


def _read(path: Path) -> Day:
    damaged = StoreError(f"{path} is damaged; run that date again to repair it")
    try:
        content = json.loads(path.read_text())
        version, is_intact = (
            content["format_version"],
            fingerprint(content["day"]) == content["sha256"],
        )
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise damaged from error
    if version > FORMAT_VERSION:
        raise StoreError(f"{path} has format version {version}; upgrade riskgrid to open it")
    if not is_intact:
        raise damaged
    return content["day"]
