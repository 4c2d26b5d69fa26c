import logging
import threading

import pytest

from riskgrid.engine import connection
from riskgrid.settings.cluster import Cluster
from riskgrid_cluster import connect


@pytest.mark.parametrize("hangs_in", ["starting", "writing"])
def test_a_report_that_hangs_does_not_hold_the_run(scheduler, monkeypatch, caplog, hangs_in):
    release = threading.Event()

    def start_report(client, file):
        return release.wait() if hangs_in == "starting" else release.wait

    monkeypatch.setattr(connect, "start_report", start_report)
    monkeypatch.setattr(connection, "REPORT_SECONDS", 0.2)
    cluster = Cluster(scheduler=scheduler, performance_report="dask.html")
    caplog.set_level(logging.WARNING, "riskgrid")
    try:
        with connection.watched(cluster, lambda: None, None) as watch:
            assert watch.workers(1, 1)
    finally:
        release.set()
    assert "report was not written: the scheduler did not answer" in caplog.text
