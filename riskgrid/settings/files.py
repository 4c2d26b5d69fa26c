"""The files that a job names."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from riskgrid.errors import Findings, Problem
from riskgrid.settings.job import Job
from riskgrid.tables.limits import LARGEST_WHOLE_FILE
from riskgrid.tables.source import Source, sources_of
from riskgrid.tables.table import Reader, Table

Parsed = TypeVar("Parsed")
LARGE = ("trades", "previous_trades", "history", "crif")  # a run keeps the others as they are


class Files:
    """Reads them, and keeps their hashes and their problems."""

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
        self.path, self.job, self.findings = path, job, Findings()
        self.given, self.parsed = given or {}, parsed or {}
        self.hashes = {"job": {"path": str(path.resolve()), "sha256": sha256}}
        self.readers: dict[str, Reader] = {}
        self.any_unusable = False

    def reader(self, key: str) -> Reader:
        named = (
            sources_of(self.path.parent, own, self.job.as_of) for own in getattr(self.job, key)
        )
        sources = self.given.get(key) or [source for some in named for source in some]
        return Reader(sources if key in LARGE else [*map(_with_bytes, sources)], self.job.as_of)

    def read(self, key: str, parse: Callable[[Reader], Parsed], absent: Parsed) -> Parsed:
        """`absent` stands in for a file that the job does not name, or that cannot be used."""
        if key in self.parsed or getattr(self.job, key) is None:
            return self.parsed.get(key, absent)
        with self.findings.collecting():
            reader = self.reader(key)
            with reader.telling(self.findings):
                content = parse(reader)
            names = (
                s.name if s.name.startswith("<") else str(Path(s.name).resolve())
                for s in reader.sources
            )
            self.hashes[key], self.readers[key] = (
                {"path": ", ".join(names), "sha256": reader.sha256},
                reader,
            )
            return content
        self.any_unusable = True
        return absent

    @contextmanager
    def meanwhile(
        self, key: str, parse: Callable[[Reader, Findings], Parsed], absent: Parsed
    ) -> Iterator[Future[Parsed]]:
        """`read` on another thread. What it finds comes after all that the block does."""
        own = Files(self.path, self.job, "", self.given, self.parsed)
        with ThreadPoolExecutor(1) as thread:
            yield thread.submit(own.read, key, lambda reader: parse(reader, own.findings), absent)
        self.findings.add(own.findings)
        self.hashes |= {key: own.hashes[key] for key in own.readers}
        self.readers |= own.readers
        self.any_unusable |= own.any_unusable

    def table(self, key: str, parse: Callable[[Table, Findings], Parsed], absent: Parsed) -> Parsed:
        return self.read(key, lambda reader: parse(reader.whole(), self.findings), absent)

    def fault(self, messages: Iterable[str]) -> None:
        self.findings.errors += (Problem(str(self.path), message) for message in messages)


def _with_bytes(source: Source) -> Source:
    """The reader reports a file that cannot be had."""
    with suppress(OSError):
        if source.data is None and (path := Path(source.name)).stat().st_size <= LARGEST_WHOLE_FILE:
            return replace(source, data=path.read_bytes())
    return source
