"""Names of desks that were probably not meant."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from riskgrid.errors import Problem, how_to_confirm
from riskgrid.tables.words import MISSING


def alike_desks(
    file: str, desks: Iterable[str], confirmed: Collection[str], accepted: Collection[str] = ()
) -> Iterator[Problem]:
    """Find the names that would split a desk in two, each with its netting, tests and limits.

    `accepted` are the desks of a stored run, which only a new name can put in doubt.
    """
    spellings = defaultdict(list)
    for desk in sorted({*desks}):
        spellings[" ".join(desk.casefold().replace("_", " ").split())].append(desk)
    known = {*accepted}
    for names in (names for names in spellings.values() if not known.issuperset(names)):
        if len(names) > 1 and not {*names} & {*confirmed}:
            alike = " and ".join(map(repr, names))
            message = f"{alike} differ only by case or spacing; use one spelling, or"
            yield Problem(file, f"{message} {how_to_confirm(names[0])}", column="desk")
    for name in (name for mark in MISSING for name in spellings.get(mark, ())):
        if name not in confirmed and name not in known:
            message = f"{name!r} looks like a missing name; name the desk, or"
            yield Problem(file, f"{message} {how_to_confirm(name)}", column="desk")
