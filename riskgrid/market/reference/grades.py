"""Credit buckets that a name's rating contradicts (MAR21.51)."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from riskgrid.errors import Problem, how_to_confirm
from riskgrid.market.reference.default_terms import country_of, default_terms
from riskgrid.market.reference.factors import Cells, Reference
from riskgrid.rules.sorting import grade_of
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import band_under


def contrary_grades(
    factors: Iterable[str],
    reference: Reference,
    rules: StandardisedRules,
    confirmed: Collection[str],
) -> Iterator[Problem]:
    """Yield a problem for each credit curve of these factors whose given bucket does not fit its
    rating; or, if it has none, any of its obligor's."""
    stems = (reference.stem(factor) for factor in factors if factor.startswith("CS/"))
    of_obligors, told = _ratings_by_obligor(reference, rules), {*confirmed}
    for stem in dict.fromkeys(stems):
        given, sorted_as = reference.as_given(stem), reference.values(stem)
        name, bucket = stem.split("/")[1], sorted_as.get("bucket")
        if not bucket or "bucket" not in given or f"CS/{name}" in told:
            continue
        if "rating" in given:
            ratings = [given["rating"][0]]
        elif reference.bucket_of(stem, given) != reference.bucket_of(stem, _without_bucket(given)):
            is_covered = default_terms(stem, reference, rules).is_covered
            ratings = [] if is_covered else of_obligors.get(sorted_as.get("obligor", name), [])
        else:
            continue
        grades = [grade_of(band_under(rating, rules)) for rating in ratings]
        country = country_of(given)
        if not grades or any(not g or rules.sorting.admits(bucket, g, country) for g in grades):
            continue
        told.add(f"CS/{name}")
        rated = "is rated" if "rating" in given else "is of an obligor that is rated"
        grade = "investment grade" if grades[0] == "high_yield" else "high yield and unrated names"
        message = (
            f"CS/{name} {rated} {ratings[0]}, but its bucket {given['bucket'][0]} is for {grade}"
            f" (MAR21.51); give its sector in its place, or {how_to_confirm(f'CS/{name}')}"
        )
        yield Problem(reference.file, message, given["bucket"][1], "bucket")


def _without_bucket(given: Cells) -> Cells:
    return {column: cell for column, cell in given.items() if column != "bucket"}


def _ratings_by_obligor(reference: Reference, rules: StandardisedRules) -> dict[str, list[str]]:
    """Return the ratings of each obligor's shares and spread curves, but for its covered bonds."""
    ratings = defaultdict(list)
    for curve, row in reference.rows.items():
        kind, _, name = curve.partition("/")
        is_rated = row["rating"] and band_under(row["rating"], rules) not in (None, "UNRATED")
        is_curve = kind in ("CS", "EQ") and name and "/" not in name
        if is_rated and is_curve and not default_terms(curve, reference, rules).is_covered:
            ratings[reference.values(curve).get("obligor", name)].append(row["rating"])
    return ratings
