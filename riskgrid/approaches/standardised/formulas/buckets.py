"""What delta, vega and curvature share: the buckets of each desk, and the sum across them."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.approaches.standardised.formulas.correlations import (
    across_buckets,
    name_correlation,
    under,
)
from riskgrid.grouping import add, codes, groups
from riskgrid.rules.standardised import Bucketed, StandardisedRules
from riskgrid.rules.vocabulary import MANDATE


def _aggregated_in(rules: Bucketed, buckets: pl.Series) -> pl.Expr:
    """A name that stands alone gets a bucket of its own, such as fund/NAME."""
    if not (rules.part_of or rules.standalone_bucket or (buckets == MANDATE).any()):
        return pl.col("bucket")
    bucket = pl.col("bucket").cast(pl.String)
    alone = pl.when(bucket.eq_missing(rules.standalone_bucket) | (bucket == MANDATE))
    own = alone.then(pl.format("{}/{}", bucket, "qualifier")).otherwise(bucket)
    return own.replace(rules.part_of)


class Buckets:
    """The distinct (desk, bucket) of one risk type's rows."""

    def __init__(self, risk_type: str, rows: pl.DataFrame, rules: StandardisedRules) -> None:
        self.rules = rules
        self.risk_class, _, measure = risk_type.rpartition("_")
        self._power = 2 if measure == "CURV" else 1  # MAR21.100, 21.101
        class_rules = rules.bucketed().get(self.risk_class)
        rows = (
            rows.with_columns(bucket=_aggregated_in(class_rules, rows["bucket"]))
            if class_rules
            else rows
        )
        member, self.of_row = groups([codes(rows["desk"]), codes(rows["bucket"])])
        self.table = rows["desk", "risk_type", "bucket"][member]
        self.count = len(member)
        first, self._desk = groups([codes(self.table["desk"])])
        self.desks = self.table["desk", "risk_type"][first]
        first, self._bucket = groups([codes(self.table["bucket"])])
        self._names = self.table["bucket"][first].to_list()

        is_other = (
            self.table["bucket"] == ((class_rules and class_rules.other_bucket) or "")
        ).to_numpy()
        is_alone = np.array([bool(class_rules) and "/" in name for name in self._names], bool)[
            self._bucket
        ]
        self.is_other = is_other | is_alone
        self._is_added = (is_other & bool(class_rules and class_rules.other_is_added)) | is_alone
        by_bucket = [name_correlation(self.risk_class, name, rules) for name in self._names]
        self.name_correlation = np.array(by_bucket)[self._bucket] ** self._power

    def add(self, values: np.ndarray, which: np.ndarray | None = None) -> np.ndarray:
        """Sums by bucket, of a value a row or of values whose buckets are `which`."""
        return add(self.of_row if which is None else which, values, self.count)

    def by_name_correlation(self) -> Iterator[tuple[float, np.ndarray]]:
        for rho in np.unique(self.name_correlation):
            yield rho, self.name_correlation == rho

    def squares(self, kb: np.ndarray) -> np.ndarray:
        """The sum of K_b^2 by desk."""
        return add(self._desk, np.where(self._is_added, 0.0, kb**2), len(self.desks))

    def cross_terms(self, sb: np.ndarray, scenario: str) -> np.ndarray:
        """The sum of gamma S_b S_c by desk."""
        gamma = across_buckets(self.risk_class, self._names, self.rules) ** self._power
        dense = np.zeros((len(self.desks), len(self._names)))
        dense[self._desk, self._bucket] = np.where(self._is_added, 0.0, sb)
        return np.einsum("db,bc,dc->d", dense, under(scenario, gamma, self.rules), dense)

    def capital(self, under_root: np.ndarray, kb: np.ndarray) -> np.ndarray:
        """The root, and the bucket that is added outside it (MAR21.71)."""
        outside = add(self._desk, np.where(self._is_added, kb, 0.0), len(self.desks))
        return np.sqrt(np.maximum(under_root, 0.0)) + outside

    def slopes(
        self, kb: np.ndarray, capital: float, pulls: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of one desk's capital, in each K_b and each S_b. `pulls` are sums of gamma S_c."""
        root = capital - kb[self._is_added].sum()
        by_root = np.where(self._is_added | (root <= 0), 0.0, 1 / (root or 1.0))
        return np.where(self._is_added, 1.0, kb * by_root), pulls * by_root

    def pulls(self, sb: np.ndarray, scenario: str) -> np.ndarray:
        """For each bucket of one desk, the sum of gamma S_c over the others."""
        gamma = across_buckets(self.risk_class, self._names, self.rules) ** self._power
        return under(scenario, gamma, self.rules) @ np.where(self._is_added, 0.0, sb)

    def each_bucket(self, by_desk: np.ndarray) -> np.ndarray:
        return by_desk[self._desk]
