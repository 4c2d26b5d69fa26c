"""The files that a job names."""

import datetime as dt
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from riskgrid.errors import Findings, Problem
from riskgrid.inputs.job import Job
from riskgrid.inputs.table import Table, read_table

Parsed = TypeVar("Parsed")


def locate(job_file: Path, name: str, date: dt.date) -> Path:
    return job_file.parent / name.replace("{date}", date.isoformat())


class Files:
    """Reads them, and keeps their hashes and their problems."""

    def __init__(self, path: Path, job: Job, sha256: str) -> None:
        self.path, self.job, self.findings = path, job, Findings()
        self.hashes = {"job": {"path": str(path.resolve()), "sha256": sha256}}
        self.any_unusable = False

    def read(
        self, key: str, reader: Callable[[Path], tuple[Parsed, str]], absent: Parsed
    ) -> Parsed:
        """`absent` stands in for a file that the job does not name, or that cannot be used."""
        if getattr(self.job, key) is None:
            return absent
        path = locate(self.path, getattr(self.job, key), self.job.as_of)
        with self.findings.collecting():
            content, sha256 = reader(path)
            self.hashes[key] = {"path": str(path.resolve()), "sha256": sha256}
            return content
        self.any_unusable = True
        return absent

    def table(self, key: str, parse: Callable[[Table, Findings], Parsed], absent: Parsed) -> Parsed:
        def reader(path: Path) -> tuple[Parsed, str]:
            table = read_table(path)
            return parse(table, self.findings), table.sha256

        return self.read(key, reader, absent)

    def fault(self, messages: Iterable[str]) -> None:
        self.findings.errors += (Problem(str(self.path), message) for message in messages)
