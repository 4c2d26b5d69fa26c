from riskgrid_cluster import on_scheduler
from riskgrid_cluster.connect import start_scheduler
from tests.commands import WORKER, until


def test_an_evicted_worker_does_not_take_its_nanny_with_it(start):
    """Even if it reports to the scheduler before the nanny has been asked for another."""
    with start_scheduler(None, host="127.0.0.1") as client:
        with_nanny = (word for word in WORKER if word != "--no-nanny")
        nanny = start(*with_nanny, client.scheduler.address, quiet=True)
        (first,) = until(client.nthreads)
        client.run_on_scheduler(on_scheduler.evict, address=first, hopeless=[])
        assert first not in client.nthreads()
        until(lambda: client.nthreads() or nanny.poll() is not None)
        assert nanny.poll() is None
