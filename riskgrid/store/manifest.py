"""The manifest: written last, and holding the checksum of every other file of a run."""

import hashlib
import json
from pathlib import Path

from riskgrid.errors import StoreError

FORMAT_VERSION = 1
MANIFEST = "manifest/zarr.json"  # an empty Zarr group, so that Zarr's readers pass over it


def seal(run: Path) -> None:
    files = sorted(path for path in run.rglob("*") if path.is_file())
    checksums = {path.relative_to(run).as_posix(): _checksum(path) for path in files}
    attributes = {"format_version": FORMAT_VERSION, "sha256": checksums}
    (run / MANIFEST).parent.mkdir()
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    (run / MANIFEST).write_text(json.dumps(group, indent=1))


def verify(run: Path) -> int:
    """The number of files checked, or a StoreError naming those that are missing or altered."""
    try:
        manifest = json.loads((run / MANIFEST).read_text())["attributes"]
        version, checksums = int(manifest["format_version"]), dict(manifest["sha256"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StoreError(f"{run} is not a finished run: it has no readable manifest") from error
    if version > FORMAT_VERSION:
        raise StoreError(f"{run} has format version {version}; upgrade riskgrid to open it")
    damage = [
        f"{name} is {'altered' if (run / name).exists() else 'missing'}"
        for name, checksum in checksums.items()
        if not (run / name).is_file() or _checksum(run / name) != checksum
    ]
    if damage:
        raise StoreError(f"{run} is damaged; run its job again to repair it:\n" + "\n".join(damage))
    return len(checksums)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
