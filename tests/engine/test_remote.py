import numpy as np
import pytest

import riskgrid
from riskgrid.engine import remote
from riskgrid.store.exchange import Exchange
from riskgrid.store.place import Place, traffic
from tests.faults import Faulty, assert_right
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


def test_a_long_list_of_bad_rows_comes_whole_from_the_workers(tmp_path, scheduler, read_by_workers):
    job = write_job(tmp_path, [trade(trade_id=f"T{k}", quantity="many") for k in range(500)])
    with pytest.raises(riskgrid.InputError) as refused:
        riskgrid.run(job, store=tmp_path / "store", scheduler=scheduler)
    found = [(own.row, own.column) for own in refused.value.problems]
    assert found == [(row, "quantity") for row in range(2, 502)]


def test_workers_in_another_directory_read_what_the_client_means(
    tmp_path, scheduler, read_by_workers, monkeypatch
):
    Faulty(tmp_path, 'overlay = "harsher.toml"')
    (tmp_path / "harsher.toml").write_text("total.rwa_multiple = 25.0")
    monkeypatch.chdir(tmp_path)
    run = riskgrid.run("job.toml", scheduler=scheduler)
    assert_right(run.summary())
    assert run.results.attrs["rules"]["total"]["rwa_multiple"] == 25
    read = {key: own["path"] for key, own in run.results.attrs["inputs"].items()}
    assert (read["overlay"], read["factors"]) == (
        str(tmp_path / "harsher.toml"),
        str(tmp_path / "factors.csv"),
    )


@pytest.mark.parametrize("package", ["python", "numpy", "numba", "scipy", "polars", "holidays"])
def test_a_worker_refuses_a_client_with_another_version(package):
    with pytest.raises(riskgrid.ClusterError, match=f"another version of {package}: .*, not 0.0"):
        remote.perform((remote.stamp() | {package: "0.0"}, b""), [])
