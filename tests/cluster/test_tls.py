import socket
import ssl

import pytest

import riskgrid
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
