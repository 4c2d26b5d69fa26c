"""Which desks' positions may offset. Legal entities do so only with permission; without it, each
has its own charge, and the charges add up (MAR11.6, CRR 325b).

A portfolio is an owner whose desks all lie in one offsetting group. Every approach charges
portfolios alone. The bank, or a business line, that spans groups is the sum of one in each.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import fsum
from typing import TYPE_CHECKING, Any, TypeVar

from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.desks import OFFSETTING_GROUPS, Desk
from riskgrid.approaches.owners import DESK, Owners, owners_of
from riskgrid.errors import did_you_mean
from riskgrid.settings.sections import Permission
from riskgrid.wording import listed

if TYPE_CHECKING:
    import xarray as xr

EVERY_DESK = "all"  # the name of the group, if nothing keeps any desks apart
NO_ENTITY = "a desk has no legal entity, and so offsets no other"
ONLY_LABELLED = "the trades name several legal entities, which offset, since no desk has one"
Figure = TypeVar("Figure")


def group_names(desks: Mapping[str, Desk], permission: Permission) -> dict[str, str]:
    """Return the name of each desk's offsetting group. Where only some desks have a legal entity,
    nothing shows what the others may offset, so each of them stands alone."""
    if permission == "all" or not any(desk.legal_entity for desk in desks.values()):
        return dict.fromkeys(desks, EVERY_DESK)
    joined = {entity: _name_of(group) for group in permission for entity in group}
    return {
        name: joined.get(entity, entity) if (entity := desk.legal_entity) else f"desk {name}"
        for name, desk in desks.items()
    }


def _name_of(entities: Collection[str]) -> str:
    return " + ".join(sorted(entities))


def without_entity(desks: Mapping[str, Desk], permission: Permission) -> list[str]:
    """Return the desks that stand alone for want of a legal entity."""
    unnamed = [name for name, desk in desks.items() if not desk.legal_entity]
    return [] if permission == "all" or len(unnamed) == len(desks) else unnamed


def permission_faults(permission: Permission, desks: Mapping[str, Desk]) -> Iterator[str]:
    """Check a permission against the table of desks."""
    entities = {desk.legal_entity for desk in desks.values() if desk.legal_entity}
    groups = [] if permission == "all" else permission
    for entity, count in Counter(entity for group in groups for entity in group).items():
        if entity not in entities:
            hint = did_you_mean(entity, entities)
            yield f"offsetting: {entity} is not a legal_entity in the table of desks{hint}"
        elif count > 1:
            yield f"offsetting: {entity} is named {count} times; name it once, in one group"
    names = [_name_of(group) for group in groups if len(group) > 1]
    names += (f"desk {name}" for name in without_entity(desks, permission))
    if clashes := sorted(entities.intersection(names)):
        yield f"the legal entity {listed(clashes)} has the name of an offsetting group; rename it"


def added_up(figures: Sequence[Any], common: Collection[str] = ()) -> Any:
    """Add amounts, or tables of them key by key. The keys in `common` are alike in all, and are
    not added. An amount that any lacks is None."""
    if any(figure is None for figure in figures):
        return None
    if not isinstance(first := figures[0], Mapping):
        return fsum(figures)
    return {
        key: first[key] if key in common else added_up([table[key] for table in figures], common)
        for key in first
    }


@dataclass(frozen=True)
class Offsetting:
    group_of: Mapping[str, str]  # by desk, the name of its group
    groups: Mapping[str, str]  # by name, the owner that a group is: the bank, if it is the only one
    owners: Owners  # those that are reported
    portfolios: Owners  # with a business line's part of each group, which is not reported
    sums: Mapping[str, list[str]]  # the portfolios of each owner that spans groups

    @classmethod
    def of(cls, desks: Mapping[str, Desk], group_of: Mapping[str, str]) -> Offsetting:
        owners, names = owners_of(desks), sorted({*group_of.values()})
        if len(names) < 2:
            return cls(group_of, {names[0] if names else EVERY_DESK: BANK}, owners, owners, {})
        groups = {name: f"{OFFSETTING_GROUPS}/{name}" for name in names}
        portfolios, sums = Owners(), {}
        for owner, members in owners.items():
            parts = defaultdict(list)
            for desk in members:
                group = groups[group_of[desk]]
                parts[group if owner == BANK else f"{group}/{owner}"].append(desk)
            if len(parts) > 1:
                sums[owner] = sorted(parts)
            portfolios |= parts if len(parts) > 1 else {owner: members}
        owners |= {group: portfolios[group] for group in groups.values()}
        return cls(group_of, groups, owners, portfolios, sums)

    @property
    def every_owner(self) -> Owners:
        """Both the reported owners and their parts."""
        return self.owners | self.portfolios

    @property
    def desks_by_group(self) -> Owners:
        """The desks of each group, by its name."""
        return {name: self.portfolios[owner] for name, owner in self.groups.items()}

    def parts(self, owner: str) -> list[str]:
        """Return the portfolios whose charges add up to an owner's."""
        return self.sums.get(owner, [owner])

    def only_portfolios(self, owners: Owners) -> Owners:
        return {owner: desks for owner, desks in owners.items() if owner not in self.sums}

    def by_group(self, owners: Owners) -> dict[str, Owners]:
        """Sort the portfolios among these owners by the name of their group."""
        grouped = {name: Owners() for name in self.groups}
        for owner, desks in self.only_portfolios(owners).items():
            members = self.portfolios[owner]
            grouped[self.group_of[members[0]] if members else EVERY_DESK][owner] = desks
        return grouped

    def with_sums(
        self, figures: Mapping[str, Figure], add: Callable[[list[Figure]], Figure] = added_up
    ) -> dict[str, Figure]:
        """Return the portfolios' figures, and that of each owner whose portfolios all have one."""
        return {owner: figure for owner, figure in figures.items() if owner not in self.sums} | {
            owner: add([figures[part] for part in parts])
            for owner, parts in self.sums.items()
            if all(part in figures for part in parts)
        }

    def with_summed_arrays(self, results: xr.Dataset) -> xr.Dataset:
        """Do as `with_sums` for arrays by `owner`. Every portfolio must be among them."""
        import xarray as xr

        if not self.sums:
            return results
        by_owner = results[[name for name in results.data_vars if "owner" in results[name].dims]]
        sums = [
            by_owner.sel(owner=parts).sum("owner", skipna=False).expand_dims(owner=[owner])
            for owner, parts in self.sums.items()
        ]
        every = xr.concat([by_owner, *sums], "owner", coords="minimal", compat="override")
        return results.drop_dims("owner").assign(every.data_vars)

    def described(self, desks: Mapping[str, Desk]) -> dict[str, dict[str, Any]]:
        """Return, by owner, the JSON keys that say who is in which group. One group needs none."""
        keys: dict[str, dict[str, Any]] = {}
        for name, members in self.desks_by_group.items() if self.sums else ():
            entities = sorted({entity for desk in members if (entity := desks[desk].legal_entity)})
            keys[self.groups[name]] = {"legal_entities": entities, "desks": members}
            keys |= {DESK + desk: {"offsetting_group": name} for desk in members}
        return keys
