"""From the changes of value under numbered shifts to rows that say what each measures.

Polars is slow to make many small tables, so a shard's changes are labelled all at once.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from riskgrid.approaches.standardised.bumps import Family
from riskgrid.approaches.standardised.slopes import KEYS
from riskgrid_kernels.jit import Floats

CREDIT_BASES = ("BOND", "CDS")
HAS_BASIS = pl.col("risk_type") == "CSR_NS_DELTA"
MAY_BE_CROSS = pl.col("risk_type").is_in(["FX_DELTA", "FX_CURV"])
CHANGE = np.dtype(
    [
        ("key", np.uint32),  # see `Family.key_numbers`
        ("change", float),
        ("is_option", bool),
        ("is_cds", bool),
        ("is_cross", bool),  # see `Readers`
    ]
)


def changes(family: Family, group: np.ndarray, amounts: Floats, **more: ArrayLike) -> np.ndarray:
    """A CHANGE for each of `amounts` (group, shift) that is not zero. `more` are further fields,
    for each group or for all."""
    at = np.nonzero(amounts)
    found = np.zeros(len(at[0]), CHANGE)
    found["key"], found["change"] = family.key_numbers(group)[at], amounts[at]
    for name, values in more.items():
        found[name] = np.broadcast_to(values, len(group))[at[0]]
    return found


class ShiftKeys:
    def __init__(self, families: Sequence[Family]) -> None:
        none = pl.DataFrame(schema={**dict.fromkeys(KEYS, pl.String), "scale": pl.Float64})
        keys = (own.keys.select(*KEYS, pl.col("scale").cast(pl.Float64)) for own in families)
        self._keys = pl.concat([none, *keys], rechunk=True)

    def rows(self, parts: Sequence[np.ndarray]) -> pl.DataFrame:
        """KEYS, `is_option` and `amount`, from arrays of CHANGE."""
        found = pl.from_numpy(np.concatenate([np.empty(0, CHANGE), *parts]))
        label2 = (
            pl.when(HAS_BASIS)
            .then(pl.when("is_cds").then(pl.lit("CDS")).otherwise(pl.lit("BOND")))
            .when(MAY_BE_CROSS & pl.col("is_cross"))
            .then(pl.lit("CROSS"))
            .otherwise("label2")
        )
        return found.hstack(self._keys[found["key"]]).select(
            *KEYS[:-1],
            label2.alias("label2"),
            "is_option",
            amount=pl.col("scale") * pl.col("change"),
        )

    def every_key(self) -> pl.DataFrame:
        """KEYS and `is_option` of each row that `rows` can give."""
        keys = self._keys.select(KEYS)
        parts = [
            keys.filter(~HAS_BASIS),
            keys.filter(MAY_BE_CROSS).with_columns(label2=pl.lit("CROSS")),
            *(keys.filter(HAS_BASIS).with_columns(label2=pl.lit(own)) for own in CREDIT_BASES),
        ]
        return pl.concat(parts).join(pl.DataFrame({"is_option": [False, True]}), how="cross")
