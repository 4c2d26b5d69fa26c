import socket
import ssl
from http.client import HTTPConnection
from pathlib import Path

import pytest

import riskgrid
from riskgrid.engine.connection import watched
from riskgrid.settings.cluster import Cluster
from riskgrid_cluster import ClusterFault, connect
from riskgrid_cluster.local import start_local
from riskgrid_cluster.settings import Tls
from tests import sample
from tests.certificates import issue, settings


def test_only_a_client_with_a_certificate_gets_in(tmp_path, monkeypatch):
    ours, theirs = issue(tmp_path / "ours"), issue(tmp_path / "theirs")
    monkeypatch.setattr(connect, "CONNECT_SECONDS", 1)
    with start_local(1, ours) as connection:
        address = connection.client.scheduler.address
        job = sample.write_job(tmp_path, [sample.trade()], more=settings(ours))
        run = riskgrid.run(job, store=tmp_path / "store", scheduler=address)
        assert run.summary()["bank"]["pv"] == 12_000
        assert ours.key not in str(run.results.attrs)

        trusting = ssl.create_default_context(cafile=ours.authority)
        with (
            socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2])), 10) as plain,
            trusting.wrap_socket(plain, server_hostname="127.0.0.1") as bare,
            pytest.raises(ssl.SSLError, match="CERTIFICATE_REQUIRED"),
        ):
            bare.recv(1)
        forged = Tls(ours.authority, theirs.certificate, theirs.key)
        for where, tls in ((address, forged), (address.replace("tls:", "tcp:"), None)):
            with pytest.raises(ClusterFault, match="cannot reach"), connect.join(where, tls):
                pass


def test_a_cluster_without_keys_gets_throw_away_ones_and_shows_no_page(monkeypatch):
    monkeypatch.setattr(connect, "CONNECT_SECONDS", 1)
    with watched(Cluster(workers=1, insecure=True), lambda: None, None) as watch:
        (worker,), client = watch.workers(1, 1), watch.connection.client
        key = Path(client.security.tls_client_key)
        assert key.parent.stat().st_mode & 0o077 == 0
        for address in (client.scheduler.address, worker):
            assert address.startswith("tls://127.0.0.1:")
            with pytest.raises(ClusterFault), connect.join(address.replace("tls:", "tcp:")):
                pass
        page = HTTPConnection("127.0.0.1", client.cluster.scheduler.http_server.port, timeout=10)
        page.request("GET", "/json/identity.json")
        assert page.getresponse().status == 404
        page.close()
    assert not key.parent.exists()
