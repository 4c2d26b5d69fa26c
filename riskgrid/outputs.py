"""Write the files that a command makes for the user: all of them whole, or none.

A command replaces only what it wrote itself, and nobody has changed since. It knows those files by
their hashes, which it keeps in a hidden folder beside them.
"""

import errno
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from riskgrid.errors import OutputError, refusal
from riskgrid.provenance import sha256
from riskgrid.store.place import flush_to_disk

LEDGERS = ".riskgrid"
DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
FOREIGN = "is there already, and is not known as this command's output"
Ledger = dict[str, list[str]]  # by a file's name, the hashes that it has had from us


class Outputs:
    """The files that one command writes to one folder."""

    def __init__(self, folder: Path, command: str) -> None:
        """`command` tells these files from another set in the folder, such as another report."""
        self.folder, self._command = folder, command
        self._ledger_file = folder / LEDGERS / f"{sha256(os.fsencode(command))[:16]}.json"

    def require_replaceable(self, names: Iterable[str]) -> None:
        """Refuse, before any work is done, if one of these files is there and is not ours."""
        with self._faults_told():
            ledger = self._ledger()
            for name in names:
                if os.path.lexists(self.folder / name) and not self._is_untouched(name, ledger):
                    why = "has been changed since riskgrid wrote it" if name in ledger else FOREIGN
                    remedy = "it is left alone; move it, or write elsewhere"
                    raise refusal(self.folder / name, f"{why}, so {remedy}")

    def write(self, contents: Mapping[str, bytes], *, is_whole_set: bool = True) -> list[Path]:
        """Write these files, by name, as `staging` does."""
        with self.staging(is_whole_set=is_whole_set) as staged:
            for name, content in contents.items():
                (staged / name).write_bytes(content)
        return [self.folder / name for name in contents]

    @contextmanager
    def staging(self, *, is_whole_set: bool = True) -> Iterator[Path]:
        """Yield an empty folder, whose files are moved into place if the block ends well.

        If they are the whole set, any untouched file of an earlier set goes, being out of date.
        """
        with self._faults_told():
            self._ledger_file.parent.mkdir(parents=True, exist_ok=True)
            try:
                with tempfile.TemporaryDirectory(dir=self._ledger_file.parent) as staged:
                    yield Path(staged)
                    self._move_into_place(Path(staged), is_whole_set)
            finally:
                with suppress(OSError):
                    self._ledger_file.parent.rmdir()  # if nothing has ever been written

    def _move_into_place(self, staged: Path, is_whole_set: bool) -> None:
        digests = {file.name: _digest(file) for file in sorted(staged.iterdir())}
        names = [name for name, digest in digests.items() if _digest(self.folder / name) != digest]
        self.require_replaceable(names)
        ledger = self._ledger()
        untouched = [name for name in ledger if self._is_untouched(name, ledger)]
        for name in names:
            if name in untouched:
                shutil.copymode(self.folder / name, staged / name)
            flush_to_disk(staged / name)
        # First the ledger, with both hashes: a command that is killed now can be run again.
        for name, digest in digests.items():
            ledger[name] = [*filter(None, {_digest(self.folder / name), digest})]
        self._record(ledger, staged)
        for name in names:
            (staged / name).replace(self.folder / name)
        for name in untouched if is_whole_set else ():
            if name not in digests:
                (self.folder / name).unlink()

    def _is_untouched(self, name: str, ledger: Ledger) -> bool:
        return _digest(self.folder / name) in ledger.get(name, ())

    def _ledger(self) -> Ledger:
        with suppress(FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            files = dict(json.loads(self._ledger_file.read_bytes())["files"])
            return {name: [*hashes] for name, hashes in files.items() if Path(name).name == name}
        return {}

    def _record(self, ledger: Ledger, staged: Path) -> None:
        draft = staged / LEDGERS
        draft.write_text(json.dumps({"command": self._command, "files": ledger}, indent=1))
        flush_to_disk(draft)
        draft.replace(self._ledger_file)

    @contextmanager
    def _faults_told(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Polars gives the number of an error only in its text.
            if error.errno in DISK_FAULTS or any(f"error {n})" in str(error) for n in DISK_FAULTS):
                raise OutputError(f"cannot write to {self.folder}: {error}") from None
            raise refusal(self.folder, f"cannot be written: {error}") from None


def _digest(file: Path) -> str | None:
    """Hash a plain file. A link, a folder or a device is never riskgrid's output."""
    if file.is_symlink() or not file.is_file():
        return None
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
