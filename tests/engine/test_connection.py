import logging
import threading

import pytest

from riskgrid.engine import connection
from riskgrid.settings.cluster import Cluster
from riskgrid_cluster import ClusterFault, connect


@pytest.mark.parametrize("hangs_in", ["starting", "writing"])
def test_a_report_that_hangs_does_not_hold_the_run(
    scheduler, tmp_path, monkeypatch, caplog, hangs_in
):
    release = threading.Event()

    def start_report(client, file):
        return release.wait() if hangs_in == "starting" else release.wait

    monkeypatch.setattr(connect, "start_report", start_report)
    monkeypatch.setattr(connection, "REPORT_SECONDS", 0.2)
    cluster = Cluster(scheduler=scheduler, performance_report=str(tmp_path / "dask.html"))
    caplog.set_level(logging.WARNING, "riskgrid")
    try:
        with connection.watched(cluster, lambda: None, None) as watch:
            assert watch.workers(1, 1)
    finally:
        release.set()
    assert "report was not written: the scheduler did not answer" in caplog.text


def test_a_scheduler_with_another_python_is_refused(scheduler, monkeypatch):
    monkeypatch.setattr(connect.sysconfig, "get_python_version", lambda: "3.0")
    with pytest.raises(ClusterFault, match="another version of python"), connect.join(scheduler):
        pass
