"""An earlier day's figures, each with the desks that it stands for."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from math import fsum
from typing import Any, NamedTuple

from riskgrid.approaches.desks import Desk
from riskgrid.approaches.offsetting import EVERY_DESK, Offsetting, added_up
from riskgrid.approaches.owners import DESK

Desks = frozenset[str]  # that are charged together
Split = frozenset[Desks]  # whose figures add up to an owner's
Amounts = Mapping[str, Any]  # by measure; one that is absent is missing, or None


class Placement(NamedTuple):
    """Where a desk stood on some day."""

    desk: str
    business_line: str | None
    legal_entity: str | None
    offsetting_group: str
    in_model: bool
    has_pnl: bool = True  # or else it could not have been in the model

    @property
    def parents(self) -> Desk:
        return Desk(business_line=self.business_line, legal_entity=self.legal_entity)


Layout = frozenset[Placement]


def placement_keys(desks: Mapping[str, Desk], offsetting: Offsetting) -> dict[str, dict[str, Any]]:
    """Return, by owner, the keys of an official day that say where each desk stood."""
    return {
        DESK + name: {
            "business_line": desk.business_line,
            "legal_entity": desk.legal_entity,
            "offsetting_group": offsetting.group_of[name],
        }
        for name, desk in desks.items()
    }


def in_model(record: Mapping[str, Any]) -> bool | None:
    """Tell from a desk's official record whether it was in the model. None if it does not say."""
    return (
        record.get("in_model", record["zone"] in ("green", "amber")) if "zone" in record else None
    )


def layout_of(
    owners: Mapping[str, Mapping[str, Any]], known: Mapping[str, Desk], *, untested: bool = False
) -> Layout:
    """Return how an official day's desks stood; or, if `untested`, how they stood before that
    day's tests moved any from the zone that it was given.

    A day of an earlier release netted all its desks, and did not record their parents. They are
    taken from the desks that are `known` today.
    """
    placements = []
    for owner, record in owners.items():
        if not owner.startswith(DESK):
            continue
        name, is_inside = owner.removeprefix(DESK), in_model(record) is not False
        if untested and record.get("zone") and record.get("given_zone"):
            is_inside = record["given_zone"] != "red" and (is_inside or record["zone"] == "red")
        parents = record if "offsetting_group" in record else known.get(name, Desk())._asdict()
        group = record.get("offsetting_group", EVERY_DESK)
        where = parents["business_line"], parents["legal_entity"], group
        placements.append(Placement(name, *where, is_inside, is_inside or "imcc" in record))
    return frozenset(placements)


def splits_of(placements: Collection[Placement]) -> dict[str, Split]:
    """Return the desks in each owner's model figures. A desk has its own, in the model or not."""
    desks = {place.desk: place.parents for place in placements}
    offsetting = Offsetting.of(desks, {place.desk: place.offsetting_group for place in placements})
    inside = frozenset(place.desk for place in placements if place.in_model)

    def split(owner: str) -> Split:
        parts = (frozenset(offsetting.portfolios[part]) for part in offsetting.parts(owner))
        return frozenset(
            parts if owner.startswith(DESK) else filter(None, map(inside.intersection, parts))
        )

    return {owner: split(owner) for owner in offsetting.every_owner}


class RecordedDay:
    """It finds a figure by its desks, whichever owner it was recorded for."""

    def __init__(self, figures: Mapping[str, Amounts], splits: Mapping[str, Split]) -> None:
        self.figures, self.splits = figures, splits
        self.restated: dict[Desks, Amounts] = {}  # from the vectors of the day's run

    def of_owner(self, owner: str, measure: str) -> float | None:
        return self.figures.get(owner, {}).get(measure)

    @cached_property
    def _owners_by_split(self) -> dict[Split, list[str]]:
        owners: dict[Split, list[str]] = {}
        for owner in sorted(self.figures.keys() & self.splits.keys()):
            owners.setdefault(self.splits[owner], []).append(owner)
        return owners

    def as_recorded(self, split: Split, measure: str) -> float | None:
        """Return the figure of any owner that had just these desks, grouped just so."""
        owners = self._owners_by_split.get(split, ()) if split else ()
        return _first_known(self.of_owner(owner, measure) for owner in owners)

    def exact(self, split: Split, measure: str) -> float | None:
        """Return the figure of these desks if it was recorded or restated, whole or in parts."""
        parts = (self._of_desks(desks, measure) for desks in split)
        return _first_known([self.as_recorded(split, measure), _sum_of_all(parts)])

    def prudent(self, split: Split, measure: str) -> float | None:
        """Return the exact figure; or else the sum over recorded portfolios that make up these
        desks, which allows no offsetting between them."""
        parts = (self._undiversified(desks, measure) for desks in split)
        return _first_known([self.exact(split, measure), _sum_of_all(parts)])

    def _of_desks(self, desks: Desks, measure: str) -> float | None:
        recorded = self.as_recorded(frozenset([desks]), measure)
        return _first_known([recorded, self.restated.get(desks, {}).get(measure)])

    def _undiversified(self, desks: Desks, measure: str) -> float | None:
        portfolios = {part for split in self._owners_by_split for part in split} | {desks}
        left, amounts = {*desks}, []
        for portfolio in sorted(portfolios, key=lambda part: (-len(part), sorted(part))):
            if portfolio <= left and (amount := self._of_desks(portfolio, measure)) is not None:
                left -= portfolio
                amounts.append(amount)
        return None if left else fsum(amounts)


def _first_known(amounts: Iterable[float | None]) -> float | None:
    return next((amount for amount in amounts if amount is not None), None)


def _sum_of_all(amounts: Iterable[float | None]) -> float | None:
    return added_up([0.0, *amounts])
