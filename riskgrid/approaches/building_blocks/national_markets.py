"""The national market of each share (MAR40.42)."""

from dataclasses import dataclass, field

import polars as pl

from riskgrid.market.reference.factors import Reference

EVERY_SHARE = "EQ"  # the row of the factors table that applies where a share's own does not
ALIASES = {"UK": "GB"}


@dataclass(frozen=True)
class NationalMarkets:
    """A share's `market`, or else its `country`, or else the currency of its price."""

    stated: dict[str, str] = field(default_factory=dict)  # by row of the factors table

    @classmethod
    def from_reference(cls, reference: Reference) -> "NationalMarkets":
        stated = {}
        for name in sorted(reference.rows):
            if name.partition("/")[0] == EVERY_SHARE:
                cells = reference.rows[name] if name == EVERY_SHARE else reference.values(name)
                if market := cells.get("market") or (cells.get("country") or "").upper():
                    stated[name] = ALIASES.get(market, market)
        return cls(stated)

    def by_curve(self, factors: pl.DataFrame) -> pl.DataFrame:
        """Return the `market` of each share's `curve`."""
        shares = factors.filter(pl.col("curve").str.starts_with("EQ/"))
        usual = pl.lit(self.stated.get(EVERY_SHARE), pl.String)
        stated = pl.col("curve").replace_strict(self.stated, default=usual, return_dtype=pl.String)
        return shares.select("curve", market=self.or_of_currency(stated))

    def or_of_currency(self, market: pl.Expr) -> pl.Expr:
        """Fill an empty market from the column `currency`.

        A currency's code begins with its country's, and stands for it if any share names that.
        """
        currency = pl.col("currency")
        country = currency.str.head(2)
        is_named = country.is_in(sorted({*self.stated.values()}))
        return (
            pl.when(market.is_not_null() & market.ne_missing(currency))
            .then(market.replace(ALIASES))
            .otherwise(pl.when(is_named).then(country).otherwise(currency))
        )
