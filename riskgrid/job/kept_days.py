"""What a stored run keeps of its own day, beside the earlier days that it read."""

import json

from riskgrid.store.cubes import scan_tables
from riskgrid.store.manifest import RunFiles
from riskgrid.store.official import Day
from riskgrid.store.place import Place


def own_day(run: Place) -> Day:
    """Raise Damaged if the run is gone or damaged. Nothing else of it is read."""
    files = RunFiles.in_part(run, "kept/record/")
    record = scan_tables(files.folder(), "kept", "record")["record"].collect().item()
    return json.loads(record)["earlier"][-1]
