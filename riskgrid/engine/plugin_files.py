"""The files that plug-ins read while they priced a shard, which its result records.

A shard's key cannot cover them, since they are known only afterwards.
"""

from collections.abc import Iterable

import polars as pl

from riskgrid.book.catalogue import Catalogue
from riskgrid.book.products.plugin_reads import Digests, changed
from riskgrid.errors import ClusterError
from riskgrid.store.place import Place
from riskgrid.store.results import ShardResult, has_result, read_result

PLUGIN_FILES = "plugin_files"  # the table's name
SCHEMA = pl.Schema({"path": pl.String, "sha256": pl.String})


def files_table(catalogue: Catalogue) -> pl.DataFrame:
    """Return what these plug-ins have read in this process so far."""
    return pl.DataFrame(list(catalogue.files_read().items()), SCHEMA, orient="row")


def with_files(
    result: ShardResult, catalogue: Catalogue, of_others: Iterable[pl.DataFrame] = ()
) -> ShardResult:
    """Add to a result what has been read here, and by other workers that priced a part of it."""
    if not catalogue.plugins:
        return result
    so_far = result.tables.get(PLUGIN_FILES, SCHEMA.to_frame())
    files = pl.concat([so_far, files_table(catalogue), *of_others]).unique().sort(pl.all())
    return result._replace(tables=result.tables | {PLUGIN_FILES: files})


def has_fresh_result(store: Place, key: str, catalogue: Catalogue) -> bool:
    """Tell whether the store has this shard, priced from the files as they now are."""
    if not has_result(store, key):
        return False
    if not catalogue.plugins:
        return True
    files = read_result(store, key).tables[PLUGIN_FILES]
    return not any(changed({path: digest}) for path, digest in files.rows())


def agreed(tables: Iterable[pl.DataFrame]) -> Digests:
    """Return the files of all these tables. Raise ClusterError if one was read in two versions."""
    files = pl.concat([SCHEMA.to_frame(), *tables]).unique().sort(pl.all())
    if len(disputed := files.filter(pl.col("path").is_duplicated())):
        raise ClusterError(
            f"a plug-in has read {disputed['path'][0]} in two versions: it has changed during the"
            " run, or differs between the machines"
        )
    return dict(files.rows())
