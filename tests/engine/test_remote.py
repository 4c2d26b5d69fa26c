import numpy as np

from riskgrid.engine import remote
from riskgrid.store.exchange import Exchange
from riskgrid.store.place import Place, traffic


def test_a_worker_reads_a_large_result_only_if_it_no_longer_has_it(tmp_path):
    exchange, values = Exchange(Place(str(tmp_path))), np.arange(float(remote.LARGEST_MESSAGE))
    packed, read = remote.pack(values, exchange), traffic.read
    assert remote.unpack(packed) is values
    assert traffic.read == read

    for _ in range(remote.RESULTS_KEPT):
        remote.pack(values + 1, exchange)
    np.testing.assert_array_equal(remote.unpack(packed), values)
    assert traffic.read > read + values.nbytes
