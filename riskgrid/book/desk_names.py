"""Names of desks that were probably not meant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from riskgrid.errors import Problem
from riskgrid.tables.words import MISSING
from riskgrid.wording import listed


def alike_desks(file: str, desks: Iterable[str]) -> Iterator[Problem]:
    """Each spelling is a desk of its own, with its own netting, tests and limits."""
    spellings = defaultdict(list)
    for desk in sorted({*desks}):
        spellings[" ".join(desk.casefold().replace("_", " ").split())].append(repr(desk))
    if alike := [" and ".join(own) for own in spellings.values() if len(own) > 1]:
        message = f"these desks differ only by case or spacing, and are kept apart: {listed(alike)}"
        yield Problem(file, message, column="desk")
    if marks := [name for mark in MISSING for name in spellings.get(mark, ())]:
        message = f"is taken as a desk's name, and looks like a missing one: {listed(marks)}"
        yield Problem(file, message, column="desk")
