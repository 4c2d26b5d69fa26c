"""The manifest: written last, and holding the checksum of every other file of a run."""

import json
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from riskgrid.errors import StoreError
from riskgrid.provenance import sha256
from riskgrid.store.arrays import bare_group, group_description
from riskgrid.store.place import Damaged, Place
from riskgrid.threads import AT_ONCE, each

FORMAT_VERSION = 2
MANIFEST = "manifest/zarr.json"  # an empty Zarr group, so that Zarr's readers pass over it
GROUPS = ("scenarios", "factors", "trades", "book", "standardised", "working", "kept", "history")


def seal(run: Place, written: Mapping[str, str]) -> dict[str, str]:
    """Against what the tasks wrote, and not what happens to be there. Returns the checksums."""
    groups = {
        f"{folder}/zarr.json" for name in written for folder in PurePosixPath(name).parents[:-1]
    }
    bare = [name for name in groups - written.keys() if "c" not in PurePosixPath(name).parts]
    empty = bare_group()
    for name in bare:
        (run / name).write(empty)
    checksums = dict(sorted({**written, **dict.fromkeys(bare, sha256(empty))}.items()))
    require_files(run, checksums)
    attributes = {"format_version": FORMAT_VERSION, "sha256": checksums}
    (run / MANIFEST).write(group_description(attributes))
    return checksums


def require_files(run: Place, names: Iterable[str]) -> None:
    if lost := sorted(run.lacking(names)):
        raise StoreError(f"{run} has lost {lost[0]} while it was being built; run again")


def read_manifest(run: Place) -> dict[str, str]:
    """The checksum of each file."""
    try:
        manifest = json.loads((run / MANIFEST).read())["attributes"]
        version, checksums = int(manifest["format_version"]), dict(manifest["sha256"])
        if any(name.startswith("/") or ".." in PurePosixPath(name).parts for name in checksums):
            raise ValueError("it names a file outside the run")
    except (FileNotFoundError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise Damaged(f"{run} is not a finished run: it has no readable manifest") from error
    if version > FORMAT_VERSION:
        raise StoreError(f"{run} has format version {version}; upgrade riskgrid to open it")
    return checksums


def damage(run: Place, checksums: Mapping[str, str], copy: Path | None = None) -> list[str]:
    """Each of these files that is missing or altered. The others go to the folder `copy`."""

    def fault(name: str) -> str | None:
        try:
            data = (run / name).read()
        except FileNotFoundError:
            return f"{name} is missing"
        if sha256(data) != checksums[name]:
            return f"{name} is altered"
        if copy:
            Place(str(copy / name)).write(data)
        return None

    return [own for own in each(fault, checksums, at_once=2 if run.is_local else AT_ONCE) if own]


class RunFiles:
    """A finished run, as a folder on this machine. One in a bucket is fetched as it is needed."""

    def __init__(self, place: Place, checksums: Mapping[str, str]) -> None:
        """For a run that is known to be whole."""
        self.place = place
        self._unfetched = {} if place.is_local else dict(checksums)
        self._folder = place.path if place.is_local else Path(tempfile.mkdtemp(prefix="riskgrid-"))
        if not place.is_local:
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    @classmethod
    def verified(cls, place: Place, only: Mapping[str, str] | None = None) -> "RunFiles":
        """Or else `Damaged` names the files that do not match their checksums: all, or `only`
        these."""
        run = cls(place, checksums := only or read_manifest(place))
        run._fetch(checksums)
        return run

    @classmethod
    def in_part(cls, place: Place, *prefixes: str) -> "RunFiles":
        """Verify, and fetch, only the files whose names start so."""
        wanted = {
            name: sha for name, sha in read_manifest(place).items() if name.startswith(prefixes)
        }
        run = cls(place, wanted)
        run._fetch(wanted)
        return run

    def folder(self, *groups: str) -> Path:
        """With the root's own arrays, and these groups."""
        names = {
            n
            for n in self._unfetched
            if (top := n.partition("/")[0]) in groups or top not in GROUPS
        }
        self._fetch({name: self._unfetched[name] for name in names})
        return self._folder

    def _fetch(self, checksums: Mapping[str, str]) -> None:
        if found := damage(self.place, checksums, None if self.place.is_local else self._folder):
            heading = f"{self.place} is damaged; run its job again to repair it:"
            raise Damaged("\n".join([heading, *found]))
        self._unfetched = {n: own for n, own in self._unfetched.items() if n not in checksums}
