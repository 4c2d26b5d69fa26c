"""Write a report, in the format that its file's name asks for."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from riskgrid.errors import refusal
from riskgrid.outputs import Outputs
from riskgrid.report.contents import Contents
from riskgrid.report.page import page
from riskgrid.report.text import as_csv
from riskgrid.report.workbook import workbook
from riskgrid.store.checked_files import parquet_bytes

ONE_FILE = (".html", ".xlsx")
ENDINGS = (*ONE_FILE, ".csv", ".parquet")


def writer_for(path: Path, run: Path) -> Callable[[Contents], list[Path]]:
    """Refuses a wrong name before any work is done."""
    if path.suffix.lower() not in ENDINGS:
        raise refusal(path, f"must end in one of {', '.join(ENDINGS)}")
    if path.resolve().is_relative_to(run.resolve()):
        raise refusal(path, "is inside the run, which never changes")
    outputs = report_outputs(path)
    if path.suffix.lower() in ONE_FILE:
        outputs.require_replaceable([path.name])
    return partial(_write, outputs, path)


def report_outputs(path: Path) -> Outputs:
    return Outputs(path.parent, f"report {path.name}")


def _write(outputs: Outputs, path: Path, contents: Contents) -> list[Path]:
    written = []
    with outputs.staging() as staged:
        for file, data in _files(path, contents):
            (staged / file.name).write_bytes(data)
            written.append(file)
    return written


def _files(path: Path, contents: Contents) -> Iterator[tuple[Path, bytes]]:
    ending = path.suffix.lower()
    if ending == ".html":
        yield path, page(contents).encode()
    elif ending == ".xlsx":
        yield path, workbook(contents.every_table())
    else:
        for name, table in contents.every_table().items():
            # Without the mark, Excel reads Japanese in the machine's own code page.
            data = as_csv(table).encode("utf-8-sig") if ending == ".csv" else parquet_bytes(table)
            yield path.with_stem(f"{path.stem}-{name}"), data
