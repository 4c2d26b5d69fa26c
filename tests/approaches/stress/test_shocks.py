import polars as pl
import pytest

from riskgrid.approaches.stress.shocks import matches

FACTORS = pl.Series(["IR/USD/1Y", "IR/USD-SOFR/1Y", "IRVOL/USD/1Y/5Y", "EQ/A.B", "EQ/AXB"])


@pytest.mark.parametrize(
    ("pattern", "places"),
    [
        ("IR", [0, 1]),
        ("IR/USD/", [0]),
        ("IR*", [0, 1, 2]),
        ("*/USD", [0, 2]),
        ("EQ/A.B", [3]),
        ("EQ/A?B", [3, 4]),
        ("EQ/A[X]B", [4]),
        ("EQ/A", []),
        ("CM/*", []),
    ],
)
def test_a_pattern_matches_whole_parts_of_a_name(pattern, places):
    assert matches(pattern, FACTORS).nonzero()[0].tolist() == places
