"""Read a job as a run would, and report on its inputs."""

from typing import Any

from riskgrid.approaches.inputs import Inputs
from riskgrid.engine.grid import Grid
from riskgrid.job.load import load, previous_date, previous_files, previous_warnings
from riskgrid.market.history.quality import KINDS, Quality, quality_of
from riskgrid.settings.files import Files
from riskgrid.store.tiles import HEIGHT


def check_job(files: Files, grid: Grid) -> dict[str, Any]:
    """The history stays in the grid's own room, and so leaves nothing in a store."""
    room = grid.exchange.folder
    inputs = load(files, grid, room)
    report, firsts = inputs.record.report, range(0, len(inputs.market.factors), HEIGHT)
    # Before any further reading, which may cancel every unfinished task.
    bands = grid.results([grid.submit(_quality, inputs, first) for first in firsts])
    quality = {kind: [each for own in bands for each in own[kind]] for kind in KINDS}
    warnings = [*report["warnings"]]
    if files.job.previous_trades:
        before = load(previous_files(files, previous_date(inputs.history.dates)), grid, room)
        warnings += previous_warnings(inputs, before)
    readings = inputs.record.notes.readings
    return report | {
        "data_quality": report["data_quality"] | quality,
        "warnings": warnings,
        "files": {key: [own.report() for own in some] for key, some in readings.items()},
    }


def _quality(inputs: Inputs, first: int) -> Quality:
    factors = inputs.market.factors[first : first + HEIGHT].filter(is_assumed=False)
    return quality_of(inputs.history, factors["factor"].to_list(), factors["relative"].to_list())
