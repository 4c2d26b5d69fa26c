"""A file has one way with numbers and dates, though only some of its pieces may show which."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from riskgrid.errors import Findings
from riskgrid.tables.source import Reading

Readings = dict[int, Reading]  # by the file's place in its table
UNSETTLED = (None, "unknown")


def for_a_piece(file: Reading, agreed: Reading | None = None) -> Reading:
    """A copy to parse it with; the second time, under what all the pieces have shown."""
    own = replace(file, facts=dict(file.facts), orders={}, findings=Findings())
    if agreed:
        own.decimal, own.orders = agreed.decimal, dict(agreed.orders)
        if agreed.facts.get("marks"):
            own.facts["marks"] = agreed.facts["marks"]
    return own


def agreement(parsed: Iterable[Mapping[int, Reading]]) -> Readings:
    """Each file's reading, from those of its pieces in order. The first to show a convention
    settles it, and cells that break it are then errors."""
    agreed: Readings = {}
    for place, own in (pair for some in parsed for pair in some.items()):
        if place not in agreed:
            agreed[place] = replace(own, facts=own.facts | {"rows": 0}, findings=Findings())
        file = agreed[place]
        if file.decimal in UNSETTLED:
            file.decimal = own.decimal or file.decimal
        file.orders = file.orders | own.orders | file.orders
        marks = sorted({*file.facts.get("marks", ()), *own.facts.get("marks", ())})
        file.facts = (
            file.facts | own.facts | {"rows": file.facts["rows"] + own.facts.get("rows", 0)}
        )
        file.facts |= {"marks": marks} if marks else {}
        file.findings.add(own.findings)
    return agreed


def dissents(
    parsed: Mapping[int, Reading], agreed: Mapping[int, Reading], has_errors: bool
) -> bool:
    """Whether these pieces might be read otherwise under what was agreed."""

    def differs(own: Reading, file: Reading) -> bool:
        # A piece without commas or padding is never searched for a decimal mark.
        is_plain = own.decimal is None and file.decimal in (".", "unknown") and not has_errors
        orders = file.orders if has_errors else {name: file.orders[name] for name in own.orders}
        marks = file.facts.get("marks", [])
        return (
            (own.decimal != file.decimal and not is_plain)
            or own.orders != orders
            or own.facts.get("marks", marks) != marks
        )

    return any(differs(own, agreed[place]) for place, own in parsed.items())
