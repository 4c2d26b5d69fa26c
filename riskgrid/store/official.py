"""Each date's official run in a series, with the figures that later dates average."""

import datetime as dt
import json
from dataclasses import dataclass
from typing import Any

from riskgrid.errors import StoreError
from riskgrid.provenance import fingerprint
from riskgrid.store.manifest import FORMAT_VERSION
from riskgrid.store.place import Place
from riskgrid.threads import each

Day = dict[str, Any]  # date, run, currency, rules, and `owners`: the figures of each


@dataclass(frozen=True)
class Series:
    store: Place
    name: str

    @property
    def folder(self) -> Place:
        return self.store / "official" / self.name

    def before(self, date: dt.date, count: int) -> list[Day]:
        """The latest `count` days before this one, oldest first."""
        names = [n for n in self.folder.names() if n.endswith(".json") and n < date.isoformat()]
        return list(each(lambda name: _read(self.folder / name), names[-count:]))

    def record(self, day: Day) -> None:
        """A later run of the same date, such as a correction, takes its place."""
        content = {"format_version": FORMAT_VERSION, "sha256": fingerprint(day), "day": day}
        (self.folder / f"{day['date']}.json").write(json.dumps(content, indent=1).encode())


def _read(path: Place) -> Day:
    damaged = StoreError(f"{path} is damaged; run that date again to repair it")
    try:
        content = json.loads(path.read())
        version = content["format_version"]
        is_intact = fingerprint(content["day"]) == content["sha256"]
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        raise damaged from error
    if version > FORMAT_VERSION:
        raise StoreError(f"{path} has format version {version}; upgrade riskgrid to open it")
    if not is_intact:
        raise damaged
    return content["day"]
