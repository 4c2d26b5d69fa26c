"""Each name's bucket under the job's rules: as it is given, from another supervisor's number, or
by what the name is."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from riskgrid.errors import did_you_mean
from riskgrid.rules import USUAL, load_rules, rule_sets
from riskgrid.rules.sorting import ZERO_WEIGHT, Description, Sorted, grade_of
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import band_under, numbers_in, rating_band
from riskgrid.tables.numbers import label_number

# As text, since beside a bucket of the rules' own they are not read, and may hold anything.
DESCRIBING = ("numbering", "sector", "country", "size", "market_cap")
SMALLEST_CAP = 1e6  # less is in millions or billions
EASIEST = {
    "CS": "Or give its sector and rating, such as financial and A",
    "EQ": "Or give its sector, country and size, such as technology, US and large",
    "CM": "Or give its sector, such as liquid_fuel",
}
NEEDED = {
    "size": "size, large or small; or its market_cap in dollars",
    "country": "country, such as DE",
    "sector": "sector",
}
Given = Mapping[str, Any]  # by column, the most specific row's first


class Found(NamedTuple):
    bucket: str | None
    column: str = "bucket"
    message: str = ""  # why there is none, or why this one is not sure


class Lacking(Exception):
    """Arguments: the column, and the message."""


def country_code(text: str) -> str:
    """Return ISO's code, also where the Union's own for Greece or the United Kingdom is given."""
    return {"UK": "GB", "EL": "GR"}.get(text.upper(), text.upper())


def sector_word(text: str) -> str:
    return re.sub(r"[ -]+", "_", text.lower())


@dataclass(frozen=True)
class Sorter:
    rules: StandardisedRules
    name: str  # of the rule set
    in_dollars: Mapping[str, float]  # each currency's price

    def own_band(self, rating: str) -> str | None:
        """Of a rating on the rule set's own scale."""
        return (
            band_under(rating, self.rules)
            if self.rules.ratings and not rating_band(rating)
            else None
        )

    def sector_of(self, kind: str, given: Given) -> str | None:
        sector = sector_word(given.get("sector", ""))
        return sector if sector in self.rules.sorting.sectors(kind) else None

    def bucket(self, kind: str, given: Given) -> Found:
        try:
            return self._bucket(kind, given)
        except Lacking as lacking:
            return Found(None, *lacking.args)

    def _bucket(self, kind: str, given: Given) -> Found:
        sorting, bucket = self.rules.sorting, given.get("bucket")
        sector = self.sector_of(kind, given) if "sector" in given else None
        is_described = sector and (
            not bucket or [*given].index("sector") < [*given].index("bucket")
        )
        if bucket and not is_described and self._is_own(given.get("numbering", USUAL)):
            return Found(self._known(kind, bucket, self.rules))
        if sector:
            return self._described(kind, self._description(kind, given, sector), given)
        if bucket:
            return self._translated(kind, bucket, given)
        sectors = sorting.sectors(kind)
        if "sector" in given:
            hint = did_you_mean(given["sector"], sectors) or f": {', '.join(sectors)}"
            raise Lacking("sector", f"has '{given['sector']}', which is not a sector{hint}")
        raise Lacking(
            "bucket", f"needs a bucket, which sets its liquidity horizon. {EASIEST[kind]}"
        )

    def _described(self, kind: str, name: Description, given: Given) -> Found:
        sorted_as = self._told(self.rules.sorting.sort(kind, name), "")
        if band_under(given.get("rating", ""), self.rules) == ZERO_WEIGHT:
            if_rated = self.rules.sorting.sort(kind, name._replace(grade="investment"))
            if if_rated.bucket != sorted_as.bucket:
                return Found(sorted_as.bucket, "rating", f"bucket {sorted_as.bucket}")
        return sorted_as

    def _is_own(self, numbering: str) -> bool:
        own = self.rules.sorting.numbering
        return numbering in (own, self.name) or (
            numbering in rule_sets() and load_rules(numbering).sa.sorting.numbering == own
        )

    def _known(self, kind: str, bucket: str, rules: StandardisedRules) -> str:
        if bucket.lower() not in (buckets := rules.of_kind(kind).risk_weight):
            whose = f"{rules.sorting.numbering}'s numbering: {numbers_in(buckets)}"
            raise Lacking("bucket", f"has '{bucket}', which is not a bucket in {whose}")
        return bucket.lower()

    def _translated(self, kind: str, bucket: str, given: Given) -> Found:
        if (numbering := given.get("numbering", USUAL)) not in rule_sets():
            known = ", ".join(dict.fromkeys([*rule_sets(), self.name]))
            raise Lacking("numbering", f"has the numbering '{numbering}', not one of {known}")
        theirs = load_rules(numbering).sa
        meaning = theirs.sorting.meaning(kind, self._known(kind, bucket, theirs))
        assert meaning
        name = self._description(kind, given, None)
        found = self.rules.sorting.translate(kind, meaning, name)
        return self._told(found, f" from {numbering}'s {bucket}")

    def _told(self, found: Sorted, origin: str) -> Found:
        if found.bucket is None:
            raise Lacking(found.column, f"needs its {NEEDED[found.column or 'sector']}")
        if found.column:
            return Found(found.bucket, found.column, f"bucket {found.bucket}{origin}")
        return Found(found.bucket)

    def _description(self, kind: str, given: Given, sector: str | None) -> Description:
        country = country_code(given.get("country", "")) or None
        if country and not re.fullmatch("[A-Z]{2}", country):
            raise Lacking("country", f"has '{given['country']}', which is not a code such as DE")
        grade = grade_of(band_under(given.get("rating", ""), self.rules))
        return Description(
            sector, grade, self._size(given) if kind == "EQ" else None, None, country
        )

    def _size(self, given: Given) -> str | None:
        if size := given.get("size", "").lower():
            if size not in ("large", "small"):
                raise Lacking("size", f"has the size '{given['size']}', not large or small")
            return size
        if "market_cap" not in given:
            return None
        dollars, large = label_number(given["market_cap"]), self.rules.sorting.large_cap
        if dollars is None or dollars < SMALLEST_CAP:
            raise Lacking("market_cap", f"has '{given['market_cap']}'; give it in whole dollars")
        if large.currency not in self.in_dollars:
            message = f"is sized in {large.currency}, which the history does not link to USD"
            raise Lacking("market_cap", f"{message}; give its size")
        edge = large.amount * self.in_dollars[large.currency]
        return "large" if dollars > edge or (dollars == edge and large.is_included) else "small"
