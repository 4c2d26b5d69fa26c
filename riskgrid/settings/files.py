"""The files that a job names."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from riskgrid.errors import Failure, Findings, InputError, Problem
from riskgrid.settings.job import Job
from riskgrid.store.exchange import Exchange, Handle
from riskgrid.store.place import Place
from riskgrid.tables.controls import files_without_rows
from riskgrid.tables.limits import LARGEST_WHOLE_FILE
from riskgrid.tables.source import Reading, Source, sources_of
from riskgrid.tables.table import Reader, Table
from riskgrid.tables.unread_columns import note_currencies

Parsed = TypeVar("Parsed")
# Read in pieces. A run keeps the other tables as they are.
LARGE = ("trades", "previous_trades", "history", "crif", "pnl")
# Any row of these that is needed, and is not there, is an error of its own.
MAY_BE_EMPTY = ("fixings", "history", "factors", "obligors", "counterparties")
FEW_TRADES, FEW_VECTORS, LITTLE_IN_ALL = 2**20, 2**25, 2**27  # bytes


@dataclass
class Notes:
    """What reading some of the files has found. All but `findings` are by job key."""

    findings: Findings = field(default_factory=Findings)
    any_unusable: bool = False
    hashes: dict[str, dict[str, str]] = field(default_factory=dict)  # its `path` and `sha256`
    readings: dict[str, list[Reading]] = field(default_factory=dict)
    copies: dict[str, Handle[list[Source]]] = field(default_factory=dict)  # of the smaller ones

    def add(self, *others: "Notes") -> None:
        for own in others:
            self.findings.add(own.findings)
            self.any_unusable |= own.any_unusable
            self.hashes |= own.hashes
            self.readings |= own.readings
            self.copies |= own.copies

    def has_read(
        self, key: str, sources: Iterable[Source], sha256: str, readings: list[Reading]
    ) -> None:
        self.hashes[key] = {"path": ", ".join(own.full_name for own in sources), "sha256": sha256}
        self.readings[key] = readings
        is_refused_anyway = key in LARGE and not any(file.facts["rows"] for file in readings)
        if not (key in MAY_BE_EMPTY or is_refused_anyway):
            self.findings.unsettled += files_without_rows(readings)


class Files:
    """The client finds them; any process can then read them."""

    def __init__(
        self,
        path: Path,
        job: Job,
        sha256: str,
        given: Mapping[str, list[Source]] | None = None,
        parsed: Mapping[str, Any] | None = None,
    ) -> None:
        """By key: `given` takes the place of the job's files, and `parsed` of reading them at
        all."""
        self.path, self.job, self.parsed = path, job, parsed or {}
        self.job_file = {"path": str(path.resolve()), "sha256": sha256}
        self.notes, self.exchange = Notes(), Exchange()
        self.left_out: Sequence[Failure] = ()  # trades that cannot be priced, of any date
        self.new_files: Sequence[str] | None = None  # unless all are; the rest a run has accepted
        self.accepted_desks: Collection[str] = ()  # whose names that run has accepted
        # An earlier release took a mark only as it was spelt. Its runs keep that reading, since
        # the marks that it dropped were never checked.
        self.has_literal_marks = False
        self.sources: dict[str, list[Source]] = {}
        self._unfound: dict[str, InputError] = {}
        for key in (key for key in job.tables() if getattr(job, key) and key not in self.parsed):
            named = (sources_of(path.parent, own, job.as_of) for own in getattr(job, key))
            try:
                self.sources[key] = (given or {}).get(key) or [
                    own for some in named for own in some
                ]
            except InputError as error:
                self._unfound[key] = error

    @property
    def findings(self) -> Findings:
        return self.notes.findings

    @property
    def are_large(self) -> bool:
        """Or else one process has read them before a cluster could start."""
        sizes = {key: sum(own.size for own in some) for key, some in self.sources.items()}
        return (
            sizes.get("trades", 0) > FEW_TRADES
            or sizes.get("pnl", 0) > FEW_VECTORS
            or sum(sizes.values()) > LITTLE_IN_ALL
        )

    def confirmed(self, *keys: str) -> set[str]:
        """Return what the setting confirmed lists for these tables."""
        tables = (table for key in keys for table in getattr(self.job, key) or ())
        return {name for table in tables for name in table.confirmed}

    def is_accepted(self, problem: Problem) -> bool:
        """Tell whether an unsettled finding is in a table that an earlier run has gone by."""
        return self.new_files is not None and not problem.file.startswith(tuple(self.new_files))

    def fresh(self) -> "Files":
        """For a task, which starts with no notes."""
        other = copy(self)
        other.notes = Notes()
        return other

    def without(self, failures: Sequence[Failure]) -> "Files":
        other = self.fresh()
        other.left_out = failures
        return other

    def copied_to(self, folder: Place, *, all_of_them: bool) -> "Files":
        """So that workers can read the tables in memory; or those on the client's disk too."""
        other = self.fresh()
        other.sources = {
            key: [
                own.copied_to(folder / f"{key}-{place}")
                if all_of_them or own.data is not None
                else own
                for place, own in enumerate(some)
            ]
            for key, some in self.sources.items()
        }
        return other

    def reader(self, key: str) -> Reader:
        if key in self._unfound:
            raise self._unfound[key]
        sources = self.sources[key]
        return Reader(sources if key in LARGE else [*map(_with_bytes, sources)], self.job.as_of)

    def table(self, key: str, parse: Callable[[Table, Findings], Parsed], absent: Parsed) -> Parsed:
        """One that is not LARGE, read whole. `absent` stands in for a file that the job does not
        name, or that cannot be used."""
        if key in self.parsed or getattr(self.job, key) is None:
            return self.parsed.get(key, absent)
        with self.findings.collecting():
            reader = self.reader(key)
            with reader.telling(self.findings):
                content = parse(reader.whole(), self.findings)
            self.notes.has_read(key, reader.sources, reader.sha256, reader.readings)
            self.notes.copies[key] = self.exchange.put(list(reader.sources))
            return content
        self.notes.any_unusable = True
        return absent

    def amounts(
        self, key: str, parse: Callable[[Table, Findings], Parsed], absent: Parsed
    ) -> Parsed:
        """As `table`, for one whose amounts are in the reporting currency."""

        def checked(table: Table, findings: Findings) -> Parsed:
            note_currencies(table, self.job.currency, findings)
            return parse(table, findings)

        return self.table(key, checked, absent)

    def fault(self, messages: Iterable[str]) -> None:
        self.findings.errors += (Problem(str(self.path), message) for message in messages)


def _with_bytes(source: Source) -> Source:
    """The reader reports a file that cannot be had."""
    with suppress(OSError):
        if source.data is None and source.size <= LARGEST_WHOLE_FILE:
            with source.open() as stream:
                return replace(source, data=stream.read())
    return source
