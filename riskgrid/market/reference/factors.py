"""Reference data: from rows for factors and prefixes to one full row a factor."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
from typing import Any

import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings
from riskgrid.market.horizons import days_of, index_horizon, liquidity_horizon
from riskgrid.market.names import KINDS, FactorName
from riskgrid.market.reference import quoting
from riskgrid.market.reference.buckets import DESCRIBING, Found, Sorter
from riskgrid.rules.legs import GOLD, ISSUER_CATEGORIES
from riskgrid.rules.metals import metal_in, metal_of
from riskgrid.rules.model import Rules
from riskgrid.rules.sorting import FUND
from riskgrid.tables.cells import VALID, duplicates, misspelt_columns, parse_columns
from riskgrid.tables.numbers import label_number
from riskgrid.tables.table import Table
from riskgrid.tables.unread_columns import note_unread

FLAGS = ("modellable", "idiosyncratic", "in_model")
MARKS = (*FLAGS, "reduced", "liquidity_horizon", "shock", "proxy")  # for the model, by factor
COLUMNS = (
    Column("factor"),
    Column("currency", "currency", required=False),
    Column("bucket", required=False),
    Column("rating", required=False),
    *(Column(name, required=False) for name in DESCRIBING),
    Column("own_debt", required=False, choices=("yes", "no")),
    Column("shock", required=False, choices=("absolute", "relative")),
    Column("reduced", required=False, choices=("yes", "no")),
    Column("liquidity_horizon", "number", required=False, positive=True),
    *(Column(name, required=False, choices=("yes", "no")) for name in FLAGS),
    Column("obligor", required=False),
    Column("risk_free", required=False, choices=("yes", "no")),
    Column("proxy", required=False),
    Column("market", required=False),
    Column("issuer_category", required=False, choices=ISSUER_CATEGORIES),
    *quoting.COLUMNS,
)
OF_THE_NAME = ("currency", "bucket", "rating", "obligor", "reduced", *DESCRIBING)
SORTED_BY = {"bucket", "rating", *DESCRIBING}
# A dividend yield is not shocked like a price.
INHERITED = {
    "volatility": (*OF_THE_NAME, "shock"),
    "carry": OF_THE_NAME,
    "correlation": OF_THE_NAME,
}
SCHEMA = {
    "factor": pl.String,
    "curve": pl.String,
    "risk_class": pl.String,
    "currency": pl.String,
    "bucket": pl.String,
    "rating": pl.String,
    "relative": pl.Boolean,
    "reduced": pl.Boolean,
    "horizon": pl.Int32,
    **dict.fromkeys(FLAGS, pl.Boolean),  # `modellable` is null where the test decides
    "market": pl.String,  # a share's national market; by default its currency stands for it
    "issuer_category": pl.String,
    "own_debt": pl.Boolean,  # and the rules leave that out of the model
}
Row = dict[str, Any]
Cells = Mapping[str, tuple[Any, int]]  # by column: the value, and the row that gives it


@dataclass(frozen=True)
class Reference:
    """The rows of the factors table, by the factor or prefix that each names."""

    file: str
    rows: dict[str, Row]
    sorter: Sorter | None = None
    # By factor, the marks that it alone gets from rows that spell or quote it otherwise.
    points: Mapping[str, list[Row]] = field(default_factory=dict)
    respelt: frozenset[str] = frozenset()  # the rows that apply under another name

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def sources(self, factor: str) -> Iterator[tuple[Row, bool]]:
        """The rows that apply, the most specific first, and whether each is inherited."""
        yield from ((row, False) for row in self.points.get(factor, ()))
        kind, *parts = factor.split("/")
        own = ["/".join([kind, *parts[:count]]) for count in range(len(parts), -1, -1)]
        parent = KINDS[kind].inherits
        inherited = [f"{parent}/{parts[0]}", parent] if parent else []
        for prefix in [*own[:-1], *inherited[:1], own[-1], *inherited[1:]]:
            if prefix in self.rows:
                yield self.rows[prefix], prefix in inherited

    def stem(self, factor: str) -> str:
        """The shortest name that has the same rows: for most factors, their curve's."""
        stem = factor
        while stem not in self.rows and stem.count("/") > 1:
            stem = stem.rpartition("/")[0]
        return factor if factor in self.points or stem in self.points else stem

    def as_given(self, factor: str) -> Cells:
        return self._given_by_stem(self.stem(factor))

    def look_up(self, factor: str) -> Cells:
        """With its bucket and rating as the rules have them."""
        return self._sorted_by_stem(self.stem(factor))

    def values(self, factor: str) -> dict[str, Any]:
        return {column: value for column, (value, _) in self.look_up(factor).items()}

    def is_fund(self, found: Cells) -> bool:
        return "sector" in found and found["sector"][0].lower() == FUND

    def bucket_of(self, factor: str, given: Cells) -> Found:
        """`given` is `as_given`."""
        if not (self.sorter and (kind := sorted_kind(factor))):
            return Found(None)
        cells = {name: own for name, (own, _) in given.items() if name in SORTED_BY}
        return self._buckets(kind, *cells.items())

    # A large market has tens of thousands of factors, which several steps each look up.
    @cached_property
    def _given_by_stem(self) -> Callable[[str], Cells]:
        return cache(self._given)

    @cached_property
    def _sorted_by_stem(self) -> Callable[[str], Cells]:
        return cache(self._sorted)

    @cached_property
    def _buckets(self) -> Callable[..., Found]:
        sorter = self.sorter
        assert sorter
        return cache(lambda kind, *cells: sorter.bucket(kind, dict(cells)))

    def _given(self, factor: str) -> Cells:
        found: dict[str, tuple[Any, int]] = {}
        for row, is_inherited in self.sources(factor):
            for column in INHERITED[KINDS[factor.split("/")[0]].aspect] if is_inherited else row:
                if row[column] is not None:
                    found.setdefault(column, (row[column], row[ROW]))
        return found

    def _sorted(self, factor: str) -> Cells:
        found = dict(self.as_given(factor))
        if not (self.sorter and (kind := sorted_kind(factor))):
            return found
        if bucket := self.bucket_of(factor, found).bucket:
            found["bucket"] = bucket, (found.get("bucket") or found["sector"])[1]
        else:
            found.pop("bucket", None)
        if "rating" in found and (band := self.sorter.own_band(found["rating"][0])):
            found["rating"] = band, found["rating"][1]
        if kind == "EQ" and self.is_fund(found):  # MAR21.36(3), 22.8
            found["rating"] = "UNRATED", found["sector"][1]
        return found


def sorted_kind(factor: str) -> str | None:
    """The kind of curve whose buckets it takes, if it has any."""
    kind = factor.partition("/")[0]
    return own if (own := KINDS[kind].inherits or kind) in ("CS", "EQ", "CM") else None


def read_reference(table: Table, findings: Findings) -> Reference:
    table = table.with_known_names([column.name for column in COLUMNS])
    findings.errors += misspelt_columns(table, [column.name for column in COLUMNS])
    note_unread(table, [column.name for column in COLUMNS], findings)
    rows = parse_columns(table, table.cells, COLUMNS, findings).drop(VALID).drop_nulls("factor")
    findings.errors += duplicates(table, rows, "factor")
    numbers = {text: label_number(text) for text in rows["bucket"].drop_nulls().unique()}
    plain = {text: f"{number:g}" for text, number in numbers.items() if number is not None}
    rows = rows.with_columns(pl.col("bucket").replace(plain))  # as a spreadsheet may save it
    return Reference(table.file, {row["factor"]: row for row in rows.iter_rows(named=True)})


def describe_factors(
    names: Mapping[str, FactorName],
    reference: Reference,
    constituents: Mapping[str, pl.DataFrame],
    domestic: str,
    rules: Rules,
) -> pl.DataFrame:
    """A row a factor. `horizon` is null where the reference data does not settle it."""

    @cache
    def of_index(kind: str, index: str) -> int:
        members = constituents[index]
        days = [_member_horizon(kind, name, reference, rules) for name in members["constituent"]]
        is_theirs = rules.es.index_takes_a_constituents_horizon
        choices = tuple(sorted({*days})) if is_theirs else rules.es.horizons
        return index_horizon(days, members["weight"].to_list(), choices)

    @cache
    def described(stem: str, name: FactorName) -> tuple:
        kind, given = KINDS[name.kind], reference.values(stem)
        treated, bucket = name, given.get("bucket")
        if kind.risk_class == "fx" and (metal := metal_of(name.name)):
            treated, bucket = (
                FactorName(name.kind.replace("FX", "CM"), metal),
                rules.sa.precious_bucket,
            )
        horizon = liquidity_horizon(treated, bucket, domestic, rules)
        if horizon and (index := f"{kind.inherits or name.kind}/{name.name}") in constituents:
            horizon = of_index(name.kind, index)
        if (raised := given.get("liquidity_horizon")) and horizon:
            horizon = int(raised) if raised in rules.es.horizons and raised >= horizon else None
        relative = given["shock"] == "relative" if "shock" in given else kind.relative
        reduced = given.get("reduced") != "no"
        labels = [given.get(column) for column in ("currency", "bucket", "rating")]
        modellable = given["modellable"] == "yes" if "modellable" in given else None
        is_own = rules.model_omits_own_debt and name.kind == "CS" and given.get("own_debt") == "yes"
        is_in_model = given.get("in_model") != "no" and not is_own
        flags = modellable, given.get("idiosyncratic") == "yes", is_in_model
        issuer = given.get("market", given.get("currency")), given.get("issuer_category")
        risk_class = KINDS[treated.kind].risk_class
        return name.curve, risk_class, *labels, relative, reduced, horizon, *flags, *issuer, is_own

    # Nothing here depends on the place on a curve, but through a row of its own.
    rows = [
        (text, *described(reference.stem(text), FactorName(name.kind, name.name)))
        for text, name in names.items()
    ]
    return pl.DataFrame(rows, schema=SCHEMA, orient="row")


def _member_horizon(kind: str, constituent: str, reference: Reference, rules: Rules) -> int:
    """Of a constituent's factor of this kind. Without a bucket it has its class's longest."""
    name = FactorName(kind, constituent.partition("/")[2])
    given = reference.values(name.curve)
    categories = rules.horizons[KINDS[kind].risk_class]
    longest = max(days_of(category, KINDS[kind].aspect, rules) for category in categories)
    usual = liquidity_horizon(name, given.get("bucket"), "", rules) or longest
    return max(usual, given.get("liquidity_horizon", 0))


def for_building_blocks(factors: pl.DataFrame, gold: list[str], rules: Rules) -> pl.DataFrame:
    """One horizon for all, so that no bucket is needed; and gold counts as FX."""
    is_gold = pl.col("curve").is_in([f"{kind}/{name}" for kind in ("CM", "CMVOL") for name in gold])
    is_gold |= pl.col("curve").str.extract("^FX(?:VOL)?/(.+)").pipe(metal_in).eq_missing(GOLD)
    return factors.with_columns(
        horizon=pl.lit(rules.es.base_horizon, pl.Int32),
        risk_class=pl.when(is_gold).then(pl.lit("fx")).otherwise("risk_class"),
    )
