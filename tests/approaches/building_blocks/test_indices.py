"""Constituents decide an index's specific risk (MAR40.6, 40.38, 40.47)."""

import polars as pl
import pytest

from tests import sample
from tests.blocks import FLAT, charges
from tests.sample import bond, trade

MEMBERS = 'constituents = "../members.csv"\n'


def write_members(folder, indices):
    rows = [(index, *member) for index, members in indices.items() for member in members.items()]
    table = pl.DataFrame(rows, ["index", "constituent", "weight"], orient="row")
    table.write_csv(folder / "members.csv")


@pytest.mark.parametrize("options", ["delta-plus", "simplified"])
def test_only_a_diversified_index_has_the_lower_weight(run_job, tmp_path, options):
    buckets = {f"EQ/S{n}": "8" if n < 20 else "5" for n in range(40)}
    indices = {
        "EQ/BROAD": dict.fromkeys(buckets, 1 / 40),
        "EQ/UNKNOWN": {f"EQ/U{n}": 1 / 20 for n in range(20)},
        "EQ/BANKS": dict.fromkeys([*buckets][:20], 1 / 20),
        "EQ/PAIR": {"EQ/S0": 0.5, "EQ/S39": 0.5},
        "EQ/HEAVY": dict.fromkeys(buckets, 0.7 / 39) | {"EQ/S0": 0.3},
    }
    write_members(tmp_path, indices)
    curves = [*indices, "EQ/UNLISTED"]
    factors = [
        {"factor": name, "currency": "USD", "bucket": bucket}
        for name, bucket in (buckets | dict.fromkeys(curves, "12")).items()
    ]
    books = charges(
        run_job,
        {curve[3:]: [trade(underlying=curve[3:], quantity=100.0)] for curve in curves},
        f'{MEMBERS}standardised.options = "{options}"',
        past=FLAT.with_columns(pl.lit(50.0).alias(curve) for curve in curves),
        factors=[*sample.FACTORS, *factors],
    )
    weights = {name: book["equity.specific"] / 5000 for name, book in books.items()}
    assert weights == pytest.approx(
        dict.fromkeys(("BROAD", "UNKNOWN", "UNLISTED"), 0.02)
        | dict.fromkeys(("BANKS", "PAIR", "HEAVY"), 0.08)
    )


def test_a_credit_index_has_the_weights_of_its_names(run_job, tmp_path):
    write_members(tmp_path, {"CS/JUNK": {"CS/GOOD": 0.5, "CS/POOR": 0.3, "CS/UNKNOWN": 0.2}})
    names = [
        {"factor": "CS/GOOD", "bucket": "4", "rating": "BBB+"},
        {"factor": "CS/POOR", "bucket": "12", "rating": "CCC"},
    ]
    sold = bond("cds", underlying="JUNK", rate=0.01, day_count="ACT/360", quantity=-1e6)
    books = {"sold": [sold], "half closed": [sold, sold | {"quantity": 5e5}]}
    factors = [*sample.changed(JUNK={"bucket": "18", "currency": "USD"}), *names]
    books = charges(run_job, books, MEMBERS, factors=factors)
    weight = 0.5 * 0.016 + 0.3 * 0.12 + 0.2 * 0.08
    assert books["sold"]["interest_rate.specific"] == pytest.approx(weight * 1e6)
    assert books["half closed"]["interest_rate.specific"] == pytest.approx(weight * 5e5)


def test_two_narrow_indices_are_no_arbitrage(run_job, tmp_path):
    shares = {f"EQ/S{n}": "5" for n in range(4)}
    indices = {"EQ/I": {"EQ/S0": 0.5, "EQ/S1": 0.5}, "EQ/J": {"EQ/S2": 0.5, "EQ/S3": 0.5}}
    write_members(tmp_path, indices)
    buckets = shares | dict.fromkeys(indices, "12")
    factors = [{"factor": name, "currency": "USD", "bucket": buckets[name]} for name in buckets]
    pair = [
        trade(underlying=name, quantity=size, arbitrage="x")
        for name, size in (("I", 100.0), ("J", -100.0))
    ]
    past = FLAT.with_columns(pl.lit(50.0).alias(curve) for curve in indices)
    books = charges(
        run_job, {"Pair": pair}, MEMBERS, past=past, factors=[*sample.FACTORS, *factors]
    )
    assert books["Pair"]["equity.specific"] == pytest.approx(0.08 * 10_000)
