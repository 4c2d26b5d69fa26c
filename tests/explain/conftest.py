import pytest

import riskgrid
from tests.banks import every_product, write_bank


@pytest.fixture(scope="session")
def run_bank(tmp_path_factory, scheduler):
    def run(trades, **options):
        folder = tmp_path_factory.mktemp("bank")
        return riskgrid.run(
            write_bank(folder, trades, **options), store=folder / "store", scheduler=scheduler
        )

    return run


@pytest.fixture(scope="session")
def bank(run_bank):
    return run_bank(every_product())
