import pytest

from riskgrid.market.names import KINDS
from riskgrid.tables.headers import column_name


@pytest.mark.parametrize("kind", KINDS)
def test_a_header_may_give_any_kind_of_factor_in_lower_case(kind):
    assert column_name(f"{kind.lower()} / usd / 1y") == f"{kind}/USD/1Y"
