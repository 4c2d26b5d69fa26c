"""Keys that last as long as one cluster, for a job that names none."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from distributed import Security

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.settings import Tls

OPEN_TO_OTHERS = 0o077


@contextmanager
def throw_away_keys(parent: str | None = None) -> Iterator[Tls]:
    """Write a new key and its certificate to a private folder, and delete them afterwards.

    The folder is made in `parent`, which workers on other machines must see.
    """
    with ExitStack() as stack:
        try:
            if parent:
                Path(parent).mkdir(parents=True, exist_ok=True)
            temporary = tempfile.TemporaryDirectory(prefix=".riskgrid-keys-", dir=parent)
            folder = Path(stack.enter_context(temporary))
            if folder.stat().st_mode & OPEN_TO_OTHERS:
                raise OSError(f"{folder.parent} is on a file system that keeps no folder private")
            pems = Security.temporary().get_tls_config_for_role("worker")
            for part in ("cert", "key"):
                (folder / f"{part}.pem").write_text(pems[part])
        except OSError as error:
            raise ClusterFault(f"cannot write the cluster's keys: {error}") from None
        certificate = str(folder / "cert.pem")  # it signs itself
        yield Tls(certificate, certificate, str(folder / "key.pem"))
