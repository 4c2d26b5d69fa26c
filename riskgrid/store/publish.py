"""Move a finished run to `runs/`, so that no reader sees a part and no writer alters it."""

from collections.abc import Callable
from contextlib import suppress

from riskgrid.errors import StoreError
from riskgrid.store.manifest import MANIFEST, RunFiles, read_manifest, require_files, seal
from riskgrid.store.place import Denied, Place
from riskgrid.store.workspace import Checksums, Workspace, claim_of
from riskgrid.threads import each

TRIES = 4
Intact = Callable[[Place], RunFiles | None]  # a run, if every file matches its checksum


def publish(
    workspace: Workspace, written: Checksums, destination: Place, intact: Intact
) -> RunFiles:
    checksums = seal(workspace.run, written)
    if not destination.is_local:
        return _through_a_claim(workspace, destination, intact)
    destination.path.parent.mkdir(exist_ok=True)
    if destination.path.exists():  # only a damaged run is ever replaced
        if published := intact(destination):  # by a rival who took our lease to have lapsed
            return published
        destination.path.rename(workspace.folder.path / "damaged")
    workspace.run.path.rename(destination.path)
    try:  # until now it lay in `work/`, which someone may have been clearing
        require_files(destination, [*checksums, MANIFEST])
    except StoreError:
        destination.remove()
        raise
    return RunFiles(destination, checksums)


def _through_a_claim(workspace: Workspace, destination: Place, intact: Intact) -> RunFiles:
    """A bucket has no renaming.

    The first attempt to finish claims the run, and everyone copies that attempt's files. So two
    writers write the same bytes, and anyone can complete the copy of a client that died.
    """
    claim = claim_of(workspace.store, destination.name)
    for _ in range(TRIES):
        claim.create(workspace.folder.name.encode())
        with suppress(FileNotFoundError):  # its holder has just finished
            source = workspace.store / "work" / claim.read().decode()
            # Checked after reading the claim: a later claim is only ever made of a finished run.
            if not intact(destination) and intact(source / "run"):
                _copy(source / "run", destination)
        published = intact(destination)
        claim.remove()
        if published:
            return published
    raise StoreError(f"{destination} does not read back as it was written")


def _copy(source: Place, destination: Place) -> None:
    try:
        names = read_manifest(source)
        list(each(lambda name: (source / name).copy_to(destination / name), names))
        (source / MANIFEST).copy_to(destination / MANIFEST)
    except Denied:
        raise
    except StoreError:
        pass  # the result is verified, and tried again
