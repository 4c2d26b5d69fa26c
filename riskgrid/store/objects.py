"""Files that runs have in common, which a disk holds once.

Each is a hard link, so a run still stands alone: it can be copied, and deleting it harms no other.
"""

import os
import re
import uuid
from contextlib import suppress
from pathlib import Path

from riskgrid.store.place import Place

SMALLEST_SHARED = 2**16  # bytes
CHECKSUM = re.compile(
    r"([0-9a-f]{64}|\d+-[0-9a-f]{8})(\.[0-9a-f]{32}\.partial)?"
)  # any other file is not ours


def write_once(store: Place, file: Place, data: bytes, checksum: str) -> None:
    """The checksum only finds a file to compare with, so a weak one will do. Where links cannot
    be made, the file is simply written."""
    if not store.is_local or len(data) < SMALLEST_SHARED:
        file.write(data)
        return
    known = store.path / "objects" / checksum
    with suppress(OSError):
        if known.read_bytes() == data:  # damage to one run must not spread to the next
            _link(known, file.path)
            return
    file.write(data)
    with suppress(OSError):
        _link(file.path, known)


def sweep(store: Place) -> None:
    """Free those that nothing else in the store links to."""
    if store.is_local:
        with suppress(OSError), os.scandir(store.path / "objects") as entries:
            for entry in entries:
                with suppress(OSError):
                    if CHECKSUM.fullmatch(entry.name) and entry.stat().st_nlink == 1:
                        Path(entry).unlink()


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except FileExistsError:
        spare = target.with_name(f"{target.name}.{uuid.uuid4().hex}.partial")
        spare.hardlink_to(source)
        spare.replace(target)
        spare.unlink(missing_ok=True)  # renaming does nothing if both are one file already
