"""A column of the trades that names legal entities. It is only a label, so the entities that it
tells apart would be netted."""

import re
from collections.abc import Mapping

import polars as pl

from riskgrid.approaches.desks import Desk
from riskgrid.approaches.offsetting import ONLY_LABELLED, group_names
from riskgrid.book.live import LiveBook
from riskgrid.columns import ROW
from riskgrid.errors import Problem, how_to_confirm
from riskgrid.settings.files import Files
from riskgrid.tables.headers import squashed
from riskgrid.tables.term_words import ENTITY

ANY_ENTITY = re.compile(r"entity(name|id|code)?")  # may as well be a reference entity


def note_labelled_entities(files: Files, desks: Mapping[str, Desk], book: LiveBook) -> None:
    """Refuse a label that contradicts the desks' entities. If they have none, and it names several,
    mark capital incomplete."""
    if files.job.offsetting == "all":
        return
    entities = {name: desk.legal_entity for name, desk in desks.items() if desk.legal_entity}
    for column in book.labels:
        is_ours = ENTITY.fullmatch(squashed(column))
        if not (is_ours or (entities and ANY_ENTITY.fullmatch(squashed(column)))):
            continue
        labels = [table for table in book.labels_of(book.holders, [column]) if column in table]
        named = {name for table in labels for name in table[column].drop_nulls().unique()}
        # A column that names none of the bank's entities is about someone else's.
        if named & {*entities.values()} and column not in files.confirmed("trades"):
            _refuse_contrary(files, entities, pl.concat(labels, how="vertical_relaxed"), book)
        elif not entities and len(named) > 1:
            remedy = (
                'give each desk its legal_entity in the table of desks, or set offsetting = "all"'
            )
            problem = Problem(book.file, f"{ONLY_LABELLED}; {remedy}", column=column)
            files.findings.omit(problem, ONLY_LABELLED)


def _refuse_contrary(
    files: Files, entities: Mapping[str, str], labels: pl.DataFrame, book: LiveBook
) -> None:
    (column,) = labels.drop(ROW).columns
    trades = pl.concat(trades[ROW, "desk"] for trades in book.live().values())
    firsts = trades.join(labels.drop_nulls(), on=ROW).group_by("desk", column).min().sort(ROW)
    for desk, labelled, row in firsts.rows():
        pair = {name: Desk(legal_entity=name) for name in (labelled, entities.get(desk, labelled))}
        if len({*group_names(pair, files.job.offsetting).values()}) > 1:
            message = (
                f"is {labelled}, but the desk {desk} is of {entities[desk]}, and the two do not"
                f" offset; give each entity its own desk, or {how_to_confirm(column)}"
            )
            files.findings.unsettled.append(Problem(book.file, message, row, column))
