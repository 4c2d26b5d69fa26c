"""The manifest: written last, and holding the checksum of every other file of a run."""

import hashlib
import json
import shutil
import tempfile
import weakref
from pathlib import Path, PurePosixPath

from riskgrid.errors import StoreError
from riskgrid.store.place import Place
from riskgrid.threads import each

FORMAT_VERSION = 1
MANIFEST = "manifest/zarr.json"  # an empty Zarr group, so that Zarr's readers pass over it


class Damaged(StoreError):
    """The store answers, and the run is not whole."""


def files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def seal(run: Path) -> None:
    names = files_in(run)
    checksums = dict(zip(names, each(lambda name: _checksum(run / name), names), strict=True))
    attributes = {"format_version": FORMAT_VERSION, "sha256": checksums}
    (run / MANIFEST).parent.mkdir()
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    (run / MANIFEST).write_text(json.dumps(group, indent=1))


def read_manifest(run: Place) -> dict[str, str]:
    """The checksum of each file."""
    try:
        manifest = json.loads((run / MANIFEST).read())["attributes"]
        version, checksums = int(manifest["format_version"]), dict(manifest["sha256"])
        if any(name.startswith("/") or ".." in PurePosixPath(name).parts for name in checksums):
            raise ValueError("it names a file outside the run")
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        raise Damaged(f"{run} is not a finished run: it has no readable manifest") from error
    if version > FORMAT_VERSION:
        raise StoreError(f"{run} has format version {version}; upgrade riskgrid to open it")
    return checksums


class Verified:
    """A run whose every file matches its checksum, or else `Damaged` names those that do not.

    `folder` is on this machine: a run in a bucket is copied as it is checked.
    """

    def __init__(self, place: Place) -> None:
        self.place, checksums = place, read_manifest(place)
        self.folder = place.path if place.is_local else Path(tempfile.mkdtemp(prefix="riskgrid-"))
        if not place.is_local:
            weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        found = zip(checksums.items(), each(self._checksum, checksums), strict=True)
        damage = [
            f"{name} is {'altered' if checksum else 'missing'}"
            for (name, wanted), checksum in found
            if checksum != wanted
        ]
        if damage:
            raise Damaged(
                f"{place} is damaged; run its job again to repair it:\n" + "\n".join(damage)
            )

    @classmethod
    def just_sealed(cls, place: Place) -> "Verified":
        """A run on a disk, whose files this process has just read to make their checksums."""
        run = cls.__new__(cls)
        run.place, run.folder = place, place.path
        return run

    def _checksum(self, name: str) -> str | None:
        try:
            if not self.place.is_local:
                Place(str(self.folder / name)).write((self.place / name).read())
            return _checksum(self.folder / name)
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return None
        except OSError as error:
            raise StoreError(f"cannot read {self.place / name}: {error}") from error


def intact(place: Place) -> Verified | None:
    try:
        return Verified(place)
    except Damaged:
        return None


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
