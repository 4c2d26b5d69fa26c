"""From what a name is to its bucket, and from one supervisor's bucket to another's."""

from typing import Literal, NamedTuple

from pydantic import Field

from riskgrid.section import Section

Grade = Literal["investment", "high_yield"]
INVESTMENT_GRADE = ("AAA", "AA", "A", "BBB")
ZERO_WEIGHT = "ZERO_RW"  # stands in place of a rating (MAR22.7)
FUND = "fund"  # the sector of one that is not looked through


class Description(NamedTuple):
    """None is not known."""

    sector: str | None = None
    grade: str | None = None
    size: str | None = None
    economy: str | None = None
    country: str | None = None


class Row(Section):
    """The names that meet all its conditions. The first row that fits applies, and a bucket's
    last says what the bucket stands for."""

    bucket: str
    sectors: tuple[str, ...] = Field(min_length=1)
    grade: Grade | None = None
    size: Literal["large", "small"] | None = None
    economy: Literal["advanced", "emerging"] | None = None
    countries: tuple[str, ...] = ()


class Sorted(NamedTuple):
    bucket: str | None
    column: str | None = None  # what it lacks: for a bucket at all, or to be sure of this one


class LargeCap(Section):
    amount: float
    currency: str
    is_included: bool  # the amount itself


class Sorting(Section):
    numbering: str  # the rule set whose bucket numbers these are
    advanced: tuple[str, ...]
    large_cap: LargeCap
    buckets: dict[Literal["CS", "EQ", "CM"], tuple[Row, ...]]

    def rows(self, kind: str) -> tuple[Row, ...]:
        return self.buckets[kind]  # type: ignore[index]

    def sectors(self, kind: str) -> list[str]:
        return list(dict.fromkeys(sector for row in self.rows(kind) for sector in row.sectors))

    def meaning(self, kind: str, bucket: str) -> Row | None:
        return {row.bucket: row for row in self.rows(kind)}.get(bucket)

    def admits(self, bucket: str, grade: str, country: str | None) -> bool:
        """Tell whether a credit bucket holds any name of this grade and country."""
        rows = [row for row in self.rows("CS") if row.bucket == bucket]
        fitting = [row for row in rows[:-1] if not row.countries or country in row.countries]
        return not rows or any(row.grade in (None, grade) for row in (*fitting, rows[-1]))

    def sort(self, kind: str, name: Description) -> Sorted:
        """A name without a grade is unrated, which goes with high yield."""
        economy = name.economy
        if name.country:
            economy = "advanced" if name.country in self.advanced else "emerging"
        doubt, unsure = None, []
        for row in self.rows(kind):
            grade = name.grade or "high_yield"
            if name.sector not in row.sectors or row.grade not in (None, grade):
                continue
            if row.countries and name.country not in row.countries:
                doubt = doubt if name.country else "country"
                continue
            pairs = {"size": (row.size, name.size), "country": (row.economy, economy)}
            if all(None in pair or pair[0] == pair[1] for pair in pairs.values()):
                lacking = [column for column, (wanted, own) in pairs.items() if wanted and not own]
                unsure += [(row.bucket, column) for column in lacking]
                if not lacking and all(bucket == row.bucket for bucket, _ in unsure):
                    return Sorted(row.bucket, doubt)
        return Sorted(None, unsure[0][1] if unsure else "sector")

    def translate(self, kind: str, theirs: Row, name: Description) -> Sorted:
        """From another numbering's bucket. What is known of the name fills in the rest."""
        name = name._replace(
            grade=theirs.grade or name.grade,
            size=name.size or theirs.size,
            economy=theirs.economy,
            country=name.country or next(iter(theirs.countries), None),
        )
        first, *others = (self.sort(kind, name._replace(sector=own)) for own in theirs.sectors)
        return first if {*others} <= {first} else Sorted(first.bucket, "sector")


def grade_of(band: str | None) -> str | None:
    """Return None without a rating, and for a zero weight, which a name of any grade may have."""
    if band in (None, "", ZERO_WEIGHT):
        return None
    return "investment" if band in INVESTMENT_GRADE else "high_yield"
