"""The earlier days of an average, restated for today's model desks and offsetting groups.

A desk that has left the model would otherwise count twice, in the average and in the standardised
charge, and one that has joined would hardly count at all. The first of these that can be had gives
a day's figure:

1. The record of any owner that had the same desks.
2. The vectors of the day's official run.
3. A prudent estimate, which leaves capital incomplete.
"""

import datetime as dt
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import polars as pl

from riskgrid.approaches.averages import imported
from riskgrid.approaches.daily_tables import BANK, BY_CLASS, DESKS_AS_OF
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.official_days import Earlier, FromVectors
from riskgrid.approaches.offsetting import group_names
from riskgrid.approaches.outcome import Figures
from riskgrid.approaches.owners import DESK, Owners
from riskgrid.approaches.recorded_days import (
    Desks,
    Layout,
    Placement,
    RecordedDay,
    Split,
    layout_of,
    splits_of,
)
from riskgrid.provenance import fingerprint
from riskgrid.store.official import SEARCHED_WINDOWS
from riskgrid.wording import of_desks

FROM_VECTORS = ("imcc", "ses", "drc")
STRESSED = ("imcc", "ses")
USUAL_RISE = 0.02  # overnight, which a change of windows need not explain
CHARGES = (*FROM_VECTORS, "var_10d")
MEASURES = (*CHARGES, *BY_CLASS)  # the others are for disclosure, and are never estimated
SCHEMA = pl.Schema(
    {"date": pl.Date(), "owner": pl.String(), "is_estimate": pl.Boolean()}
    | dict.fromkeys(MEASURES, pl.Float64())
)
ESTIMATED = (
    "the averages have prudent estimates for {count} of their days, from {first}, which are not"
    " restated for today's model desks and offsetting groups, for want of stored vectors; run those"
    " days again, or give their figures in past"
)
DESKS_GONE = (
    "the averages leave out model desks of earlier days, whose offsetting group has no positions"
    " today; give each its row in the table of desks"
)
NO_DESKS = Split()


class Restated(NamedTuple):
    days: pl.DataFrame  # SCHEMA: only the figures that are not as their owner's were recorded
    caveats: dict[str, list[str]]  # by owner

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        return {"restated_days": self.days} if len(self.days) else {}


class PastDay(NamedTuple):
    date: dt.date
    run: str | None  # None for imported figures
    recorded: RecordedDay
    wanted: Mapping[str, Split]  # the day's desks, as they stand today
    reference: RecordedDay  # the day whose desks its figures stand for
    is_guessed: bool = False  # no run shows which desks those were


class Cell(NamedTuple):
    is_estimate: bool
    amount: float
    is_as_recorded: bool = False


class Restatement:
    def __init__(self, inputs: Inputs, inside: Collection[str], earlier: Earlier) -> None:
        """`inside` are today's model desks."""
        self._inputs, self._inside, self._earlier = inputs, {*inside}, earlier
        self._known = (inputs.model.listed or {}) | inputs.model.desks
        self._splits: dict[Layout, tuple[dict[str, Split], dict[str, Split]]] = {}
        offsetting, as_of = inputs.offsetting, inputs.job.as_of
        # Where an owner has no record of its own, it is restated from that of the whole.
        self._whole = {part: owner for owner, parts in offsetting.sums.items() for part in parts}
        for owner in offsetting.portfolios if offsetting.sums else ():
            if owner.startswith("legal_entities/"):
                self._whole[owner] = BANK
        portfolios = (owner for owner in offsetting.portfolios if not owner.startswith(DESK))
        self._owners = list(dict.fromkeys([BANK, *portfolios]))
        self._official = [day for day in earlier.days if "run" in day and day["date"] < str(as_of)]
        self._days = [
            self._official_day(day["date"], day["run"], day["owners"])
            for day in self._official
            if day["date"] >= str(inputs.period.earliest)
        ]

    def wanted_from_vectors(self) -> dict[str, Owners]:
        """Return, by official run, the sets of desks that no record has a figure for. It is empty
        while the desks stand as they did."""
        wanted: dict[str, Owners] = defaultdict(dict)
        for day in self._days:
            for owner, measure, _ in self._changed(day, FROM_VECTORS):
                for desks in day.wanted.get(owner, NO_DESKS):
                    if day.recorded.exact(frozenset([desks]), measure) is None and day.run:
                        wanted[day.run][_key_of(desks)] = sorted(desks)
        return dict(wanted)

    def restated(self, today: Figures, from_vectors: FromVectors) -> Restated:
        """`today` has the figures that today's official day will record."""
        for day in self._days:
            figures = from_vectors.get(day.run or "", {})
            sets = {desks for split in day.wanted.values() for desks in split} if figures else ()
            day.recorded.restated |= {desks: figures.get(_key_of(desks), {}) for desks in sets}
        days, cells = [*self._days, *self._imported_days(today)], dict[tuple, dict[str, Cell]]()
        for day in days:  # an official day's figure wins over an imported one that is no better
            for owner, measure, cell in self._cells(day, today):
                row = cells.setdefault((day.date, owner), {})
                if measure not in row or row[measure].is_estimate > cell.is_estimate:
                    row[measure] = cell
        self._raise_to_later_windows(cells, today)
        table = _table_of(cells)
        return Restated(table, self._caveats(table, days))

    def _raise_to_later_windows(self, cells: dict[tuple, dict[str, Cell]], today: Figures) -> None:
        """A day's vectors are of the stress windows that its own desks chose. If the next day's
        desks chose others, and lose more in them, raise the restated days in that proportion."""
        records = {day.date: day.recorded.figures for day in self._days}
        records[self._inputs.job.as_of] = today
        for owner, measure in product(self._owners, STRESSED):
            restated = {
                date: cell
                for (date, holder), row in cells.items()
                if holder == owner and (cell := row.get(measure)) and not cell.is_as_recorded
            }
            if not (last := max(restated.keys() & records.keys(), default=None)):
                continue
            following = records[min(date for date in records if date > last)]
            earlier, later = (_windows(record, measure) for record in (records[last], following))
            before, after = restated[last].amount, following.get(owner, {}).get(measure) or 0.0
            if later is not None and later != earlier and after > before * (1 + USUAL_RISE):
                for date, cell in restated.items():
                    amount = cell.amount * after / before if before else max(cell.amount, after)
                    cells[date, owner][measure] = Cell(True, amount)

    def _official_day(self, date: str, run: str | None, owners: Figures) -> PastDay:
        splits, wanted = self._splits_for(layout_of(owners, self._known))
        figures = {owner: record | record.get("disclosed", {}) for owner, record in owners.items()}
        recorded = RecordedDay(figures, splits)
        return PastDay(dt.date.fromisoformat(date), run, recorded, wanted, recorded)

    def _imported_days(self, today: Figures) -> Iterator[PastDay]:
        """Imported figures stand for the desks of the first official day from their date on, or
        else for today's."""
        inputs, dates = self._inputs, [day["date"] for day in self._official]
        if inputs.model.past is None:
            return
        rows = imported(inputs.model.past, (*MEASURES, DESKS_AS_OF.name)).filter(
            pl.col("date").is_between(inputs.period.earliest, inputs.job.as_of, closed="left")
        )
        records = [*(day["owners"] for day in self._official), self._earlier.as_run or today]
        references = {day.run: day.recorded for day in self._days}
        last = self._official_day(str(inputs.job.as_of), None, records[-1]).recorded
        for (date, stated), owners in rows.group_by("date", DESKS_AS_OF.name, maintain_order=True):
            place = bisect_left(dates, str(max(stated or date, date)))
            is_before_all = not (stated or place or str(date) in dates[:1])
            layout = layout_of(records[place], self._known, untested=is_before_all)
            splits, wanted = self._splits_for(layout)
            recorded = RecordedDay({row["owner"]: row for row in owners.to_dicts()}, splits)
            reference = references[self._official[place]["run"]] if place < len(dates) else last
            is_guessed = place == len(dates) and not self._earlier.as_run
            yield PastDay(date, None, recorded, wanted, reference, is_guessed)

    def _splits_for(self, layout: Layout) -> tuple[dict[str, Split], dict[str, Split]]:
        """Return each owner's desks of a day, as they stood then and as they stand today."""
        if layout not in self._splits:
            self._splits[layout] = splits_of(layout), splits_of(self._as_today(layout))
        return self._splits[layout]

    def _as_today(self, layout: Layout) -> list[Placement]:
        """A desk that has since been closed or renamed has not left the model: its risk stays in
        the average. One that is new had no positions then."""
        inputs, then = self._inputs, {place.desk: place for place in layout}
        desks = {name: self._known.get(name, place.parents) for name, place in then.items()}
        desks |= inputs.model.desks
        groups = group_names(desks, inputs.job.offsetting) | {**inputs.offsetting.group_of}
        placements = []
        for name, desk in desks.items():
            if name in inputs.model.desks:
                is_inside = name in then and then[name].has_pnl and name in self._inside
            else:
                is_kept_out = desk.is_kept_out or not inputs.rules.allows_model
                is_inside = then[name].in_model and not is_kept_out
                if len(inputs.offsetting.groups) == 1 and not (
                    desk.legal_entity and any(d.legal_entity for d in inputs.model.desks.values())
                ):
                    (groups[name],) = inputs.offsetting.groups
            parents = desk.business_line, desk.legal_entity, groups[name]
            placements.append(Placement(name, *parents, is_inside))
        return placements

    def _changed(self, day: PastDay, measures: Collection[str]) -> Iterator[tuple[str, str, str]]:
        """Yield each owner and measure that is not recorded as it is wanted, with the owner whose
        record it replaces."""
        recorded = day.recorded
        for owner in self._owners:
            for measure in measures:
                if self._as_recorded(day, owner, measure) is None:
                    sources = (owner, self._whole.get(owner, owner))
                    known = [s for s in sources if recorded.of_owner(s, measure) is not None]
                    yield from ((owner, measure, source) for source in known[:1])

    def _as_recorded(self, day: PastDay, owner: str, measure: str) -> float | None:
        wanted = day.wanted.get(owner, NO_DESKS)
        amount = day.recorded.of_owner(owner, measure)
        is_unchanged = day.recorded.splits.get(owner, wanted) == wanted
        return amount if is_unchanged and (wanted or not amount) else None  # no desks, no risk

    def _cells(self, day: PastDay, today: Figures) -> Iterator[tuple[str, str, Cell]]:
        sources = {
            (owner, measure): source for owner, measure, source in self._changed(day, CHARGES)
        }
        groups = {BANK, *self._inputs.offsetting.parts(BANK)}
        for owner in self._owners:
            wanted = day.wanted.get(owner, NO_DESKS)
            for measure in MEASURES if owner in groups else CHARGES:
                source = sources.get((owner, measure))
                if (amount := self._as_recorded(day, owner, measure)) is not None:
                    yield owner, measure, Cell(False, amount, is_as_recorded=True)
                elif not (source or (owner in groups and wanted)):
                    continue
                elif (amount := day.recorded.exact(wanted, measure)) is not None:
                    yield owner, measure, Cell(False, amount)
                elif source and (now := today.get(owner, {}).get(measure)) is not None:
                    estimate = _estimate(day, wanted, source, measure, now)
                    if day.is_guessed and source == owner and wanted:
                        estimate = max(estimate, day.recorded.of_owner(owner, measure) or 0.0)
                    yield owner, measure, Cell(True, estimate)

    def _caveats(self, table: pl.DataFrame, days: list[PastDay]) -> dict[str, list[str]]:
        caveats, offsetting = defaultdict(list), self._inputs.offsetting
        for (owner,), rows in table.filter("is_estimate").group_by("owner", maintain_order=True):
            caveats[owner].append(ESTIMATED.format(count=len(rows), first=rows["date"][0]))
        if offsetting.sums:  # the bank's capital then rests on the groups' averages, not its own
            gone = {desk for day in days for desk in self._in_no_group(day)}
            caveats[BANK] = [of_desks(DESKS_GONE, sorted(gone))] if gone else []
        return dict(caveats)

    def _in_no_group(self, day: PastDay) -> Desks:
        groups = (day.wanted.get(group, NO_DESKS) for group in self._inputs.offsetting.parts(BANK))
        return Desks().union(*day.wanted[BANK].difference(*groups))


def _estimate(day: PastDay, wanted: Split, source: str, measure: str, today: float) -> float:
    """Return the sum of the desks' own figures, where the day has them. Otherwise take the wanted
    desks' figure on the reference day, and raise it if the recorded figure was higher than then."""
    if (undiversified := day.recorded.prudent(wanted, measure)) is not None:
        return undiversified
    then = day.reference.prudent(day.recorded.splits.get(source, NO_DESKS), measure)
    recorded, figure = day.recorded.of_owner(source, measure), day.reference.exact(wanted, measure)
    growth = recorded / then if recorded and then else 1.0
    return (today if figure is None else figure) * max(growth, 1.0)


def _windows(record: Mapping[str, Mapping[str, Any]], measure: str) -> list[str] | None:
    return record.get(BANK, {}).get(SEARCHED_WINDOWS, {}).get(measure)


def _key_of(desks: Desks) -> str:
    return fingerprint(sorted(desks))[:16]


def _table_of(cells: Mapping[tuple, Mapping[str, Cell]]) -> pl.DataFrame:
    rows: list[dict[str, Any]] = [
        {"date": date, "owner": owner, "is_estimate": any(c.is_estimate for c in row.values())}
        | {measure: cell.amount for measure, cell in row.items()}
        for (date, owner), row in sorted(cells.items())
        if not all(cell.is_as_recorded for cell in row.values())
    ]
    return pl.DataFrame(rows, SCHEMA)
