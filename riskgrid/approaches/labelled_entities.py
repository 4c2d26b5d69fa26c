"""A column of the trades that names legal entities. It is only a label, so the entities that it
tells apart would be netted."""

from collections.abc import Mapping

import polars as pl

from riskgrid.approaches.desks import GROUPS, Desk
from riskgrid.approaches.offsetting import ONLY_LABELLED, group_names
from riskgrid.book.live import LiveBook
from riskgrid.columns import ROW
from riskgrid.errors import Problem, how_to_confirm
from riskgrid.settings.files import Files

COLUMN = GROUPS["legal_entities"]


def note_labelled_entities(files: Files, desks: Mapping[str, Desk], book: LiveBook) -> None:
    """Refuse a label that contradicts the desks' entities. If they have none, and it names several,
    mark capital incomplete."""
    if files.job.offsetting == "all" or COLUMN not in book.labels:
        return
    labels = [table for table in book.labels_of(book.holders, [COLUMN]) if COLUMN in table]
    named = {name for table in labels for name in table[COLUMN].drop_nulls().unique()}
    if entities := {name: desk.legal_entity for name, desk in desks.items() if desk.legal_entity}:
        # A column that names none of the bank's entities is about someone else's.
        if named & {*entities.values()} and COLUMN not in files.confirmed("trades"):
            _refuse_contrary(files, entities, pl.concat(labels, how="vertical_relaxed"), book)
    elif len(named) > 1:
        remedy = f'give each desk its {COLUMN} in the table of desks, or set offsetting = "all"'
        problem = Problem(book.file, f"{ONLY_LABELLED}; {remedy}", column=COLUMN)
        files.findings.omit(problem, ONLY_LABELLED)


def _refuse_contrary(
    files: Files, entities: Mapping[str, str], labels: pl.DataFrame, book: LiveBook
) -> None:
    trades = pl.concat(trades[ROW, "desk"] for trades in book.live().values())
    firsts = trades.join(labels.drop_nulls(), on=ROW).group_by("desk", COLUMN).min().sort(ROW)
    for desk, labelled, row in firsts.rows():
        pair = {name: Desk(legal_entity=name) for name in (labelled, entities.get(desk, labelled))}
        if len({*group_names(pair, files.job.offsetting).values()}) > 1:
            message = (
                f"is {labelled}, but the desk {desk} is of {entities[desk]}, and the two do not"
                f" offset; give each entity its own desk, or {how_to_confirm(COLUMN)}"
            )
            files.findings.unsettled.append(Problem(book.file, message, row, COLUMN))
