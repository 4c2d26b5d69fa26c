"""The legs of a note that is linked to shares."""

import polars as pl

from riskgrid.approaches.building_blocks.derived_legs import (
    DELTA,
    Derived,
    LegDeriver,
    whole_options,
)
from riskgrid.approaches.building_blocks.factor_deltas import FactorDeltas
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.grouping import net
from riskgrid.rules.legs import AMOUNT, legs_of


def note_legs(note: NotionalLegs, deriver: LegDeriver) -> Derived:
    """Split debt that is linked to prices into its deltas by name, and the debt that is left.

    That debt lies at the first and the last date of repayment, in the shares that give it the
    note's sensitivity to rates.
    """
    valuer, greeks = deriver.valuer, FactorDeltas(note.positions, deriver.market)
    deltas = greeks.by_factor("EQ")
    table = valuer.with_greeks(valuer.dated(note.table), note, "IR")
    shortest, longest = (
        valuer.with_durations(table, note._replace(positions=[bond]))["duration"]
        for bond in note.bounds
    )
    in_shares = net(deltas, ["trade"], "delta").rename({"delta": "in_shares"})
    table = table.join(in_shares, on="trade", how="left", maintain_order="left").with_columns(
        debt=AMOUNT - pl.col("in_shares").fill_null(0.0), shortest=shortest, longest=longest
    )
    debt, spread = pl.col("debt"), pl.col("longest") - pl.col("shortest")
    can_end_early = spread > 0
    early = pl.when(can_end_early).then((debt * pl.col("longest") + DELTA) / spread).otherwise(0.0)
    duration = (-DELTA / debt).fill_nan(0.0).clip(0, pl.col("years"))
    last = table.with_columns(
        amount=debt - early,
        duration=pl.when(can_end_early).then("longest").otherwise(duration),
    )
    first = valuer.dated(
        table.with_columns(amount=early, duration="shortest", date="begin").drop("begin")
    )
    face = valuer.converted(pl.col("notional"))
    # The ladder's legs are notional government debt, which nets only with the same note's.
    issue = pl.concat_str("name", "issue", ignore_nulls=True)
    legs = [
        legs_of(kind, part, "trade", name=None, issue=issue, notional="amount")
        for kind in ("rate", "repricing")
        for part in (first, last)
    ]
    underlyings = deriver.of_prices(greeks.reads)
    legs += [
        legs_of("credit", table.drop_nulls("name"), "trade", notional=face),
        legs_of("equity", deltas, "trade", name="curve", amount="delta", is_delta=pl.lit(True)),
        *deriver.gamma_and_vega(underlyings, note.positions),
        whole_options(table.with_columns(notional=face), deltas, deriver.underlyings),
    ]
    return Derived(legs, underlyings, note.positions)
