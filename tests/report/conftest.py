import pytest

import riskgrid
from tests.banks import write_bank
from tests.names import NAMES
from tests.sample import trade


@pytest.fixture(scope="session")
def awkward(tmp_path_factory, scheduler):
    """A run whose desks, trades and stress tests have awkward names."""
    folder = tmp_path_factory.mktemp("awkward")
    trades = [trade(trade_id=name, desk=name, quantity=10.0 + i) for i, name in enumerate(NAMES)]
    tables = {"desks": "desk\n" + "\n".join(NAMES), "limits": "desk,measure,limit\n=1+1,imcc,1\n"}
    more = "".join(f'stress_tests."{name}".shocks.EQ = "-10%"\n' for name in NAMES)
    return riskgrid.run(
        write_bank(folder, trades, more, tables, start=None),
        store=folder / "store",
        scheduler=scheduler,
    )
