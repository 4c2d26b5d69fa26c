import numpy as np
import pytest

import riskgrid
from riskgrid.engine import remote
from riskgrid.settings import files
from riskgrid.store.exchange import Exchange
from riskgrid.store.place import Place, traffic
from tests.sample import trade, write_job


def test_a_worker_reads_a_large_result_only_if_it_no_longer_has_it(tmp_path):
    exchange, values = Exchange(Place(str(tmp_path))), np.arange(float(remote.LARGEST_MESSAGE))
    packed, read = remote.pack(values, exchange), traffic.read
    assert remote.unpack(packed) is values
    assert traffic.read == read

    for _ in range(remote.RESULTS_KEPT):
        remote.pack(values + 1, exchange)
    np.testing.assert_array_equal(remote.unpack(packed), values)
    assert traffic.read > read + values.nbytes


def test_a_long_list_of_bad_rows_comes_whole_from_the_workers(tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr(files, "FEW_TRADES", 0)
    job = write_job(tmp_path, [trade(trade_id=f"T{k}", quantity="many") for k in range(500)])
    with pytest.raises(riskgrid.InputError) as refused:
        riskgrid.run(job, store=tmp_path / "store", scheduler=scheduler)
    found = [(own.row, own.column) for own in refused.value.problems]
    assert found == [(row, "quantity") for row in range(2, 502)]
