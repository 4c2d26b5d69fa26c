"""A store in S3, against a server on loopback."""

import json
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import polars as pl
import pytest

import riskgrid
from riskgrid.engine.grid import Grid
from riskgrid.store import leases, publish
from riskgrid.store.manifest import Damaged, RunFiles
from riskgrid.store.place import Place
from riskgrid.store.workspace import attempt
from riskgrid_cluster.connect import start_scheduler
from tests import sample
from tests.banks import every_product
from tests.commands import WORKER, figures, logged, started
from tests.faults import Faulty, assert_right

SECRET = "a-secret-that-must-not-show"
SERVER = """
import sys
from moto.server import ThreadedMotoServer
server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
sys.stdin.read()
"""


@pytest.fixture(scope="module")
def server():
    import fsspec

    with (
        subprocess.Popen(
            [sys.executable, "-c", SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as process,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{int(process.stdout.readline())}")
        patch.setenv("AWS_ACCESS_KEY_ID", "testing")
        patch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        fsspec.get_filesystem_class("s3").clear_instance_cache()
        fsspec.filesystem("s3").call_s3("create_bucket", Bucket="risk")
        yield


@pytest.fixture
def store(server):
    return Place.of(f"s3://risk/{uuid.uuid4().hex}")


@pytest.fixture
def elsewhere(tmp_path, server):
    """The address of a cluster whose worker has an empty disk of its own in place of `tmp_path`."""
    hidden = ["unshare", "-rm", "sh", "-c", f'mount -t tmpfs none {tmp_path} && exec "$@"', "sh"]
    if subprocess.run([*hidden, "true"]).returncode:
        pytest.skip("this machine lets no test hide a folder from a process")
    with start_scheduler(None, host="127.0.0.1") as own:
        address = own.scheduler.address
        with started("/", *hidden, *WORKER, address, quiet=True):
            yield address


def test_workers_explain_a_run_that_only_the_client_sees(tmp_path, store, elsewhere, monkeypatch):
    job = sample.write_job(tmp_path, [sample.trade(), sample.trade("cash", trade_id="T2")])
    run = riskgrid.run(job, store=tmp_path / "disk")
    here = run.explain("trade").summary()
    (tmp_path / "grid.toml").write_text(
        f'{job.read_text()}\nstore = "{store.url}"\ncluster.scheduler = "{elsewhere}"'
    )
    monkeypatch.setattr("riskgrid.explain.venue.FEW_TRADES", 0)
    assert run.explain("trade", cluster=tmp_path / "grid.toml").summary() == here
    assert not store.entries()


def test_workers_check_files_that_only_the_client_sees(tmp_path, store, elsewhere, monkeypatch):
    """Yesterday's book is read again from copies, however late the tasks for data quality are."""
    submit = Grid.submit

    def quality_last(grid, function, *arguments, **options):
        options |= {"priority": 0} if function.__name__ == "_quality" else {}
        return submit(grid, function, *arguments, **options)

    monkeypatch.setattr(Grid, "submit", quality_last)
    more = 'previous_trades = "trades.csv"\ncluster.deadline = "2m"'
    job = sample.write_job(tmp_path, [sample.trade()], more=more)
    assert riskgrid.check(job, scheduler=elsewhere, store=store.url) == riskgrid.check(job)
    assert not store.entries()


def test_workers_that_share_no_disk_with_the_client(tmp_path, store, command, scheduler, elsewhere):
    faulty, scratch = Faulty(tmp_path, 'series = "daily"'), tmp_path / "scratch"
    scratch.mkdir()
    where = ("--store", store, "--scheduler", elsewhere, "--json")
    done = command("run", faulty.job, *where, env={"TMPDIR": str(scratch)})
    with pytest.raises(riskgrid.StoreError, match="use a shared disk, or S3"):
        riskgrid.run(faulty.job, store=tmp_path / "unseen", scheduler=elsewhere)
    on_disk = riskgrid.run(faulty.job, store=tmp_path / "disk", scheduler=scheduler).summary()
    assert_right(on_disk)
    assert figures(done) == figures(on_disk)
    assert logged(done, "finished")
    assert not any(scratch.iterdir())
    assert not (store / "work").names()

    url = json.loads(done.stdout)["run"]
    assert [run["run"] for run in riskgrid.runs(store.url)["runs"]] == [url]
    run = Place.of(url)
    recorded = (run / "zarr.json").read() + (run / "manifest/zarr.json").read()
    assert SECRET not in done.stdout + done.stderr + recorded.decode()

    (run / "imcc/c/0").remove()
    (run / "es/c/0/0/0").write(b"other")
    damage = command("verify", url, status=4).stderr
    assert "imcc/c/0 is missing" in damage
    assert "es/c/0/0/0 is altered" in damage
    repaired = riskgrid.run(faulty.job, store=store.url)  # from the shards: no cluster starts
    assert (repaired.path, figures(repaired.summary())) == (url, figures(on_disk))


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_inputs_in_a_bucket(tmp_path, store, format):
    job = sample.write_job(tmp_path, every_product(), more='measures = ["imcc"]')
    on_disk = riskgrid.run(job, store=tmp_path / "disk").summary()
    for name in ("trades", "history", "factors"):
        file = tmp_path / f"{name}.csv"
        if format == "parquet":
            pl.read_csv(file, infer_schema_length=None).write_parquet(file)
        (store / f"{name}/0.{format}").upload(file)
        file.unlink()
        job.write_text(job.read_text().replace(file.name, f"{store}/{name}/*.{format}"))
    assert riskgrid.run(job, store=tmp_path / "bucket").summary()["bank"] == on_disk["bank"]

    bad = pl.DataFrame([sample.trade("cash", trade_id="X", quantity="x")])
    getattr(bad, f"write_{format}")(tmp_path / "bad")
    (store / f"trades/1.{format}").upload(tmp_path / "bad")
    with pytest.raises(riskgrid.InputError) as caught:
        riskgrid.check(job)
    problem = caught.value.problems[0]
    assert (problem.file, problem.row, problem.column) == (
        f"{store}/trades/1.{format}",
        {"csv": 2, "parquet": 1}[format],
        "quantity",
    )


def finish(store, text):
    """Publish a run of several files that all hold this text; return the texts then stored."""
    with attempt(store, "name") as workspace:
        written = workspace.write("", [(name, text.encode()) for name in "abcdef"])
        run = publish.publish(workspace, written, store / "runs/name", intact)
    return {(run.place / name).read().decode() for name in "abcdef"}


def intact(run):
    with suppress(Damaged):
        return RunFiles.verified(run)


def test_rivals_publish_one_run_and_a_latecomer_changes_nothing(store):
    with ThreadPoolExecutor(3) as threads:
        first, *others = threads.map(finish, [store] * 3, "123")
    assert len(first) == 1
    assert others == [first, first]
    assert finish(store, "late") == first


def test_a_copy_cut_short_is_unfinished_until_another_completes_it(store, monkeypatch):
    def cut_short(source, destination):
        (source / "a").copy_to(destination / "a")
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(publish, "_copy", cut_short)
        with pytest.raises(KeyboardInterrupt):
            finish(store, "first")
    assert riskgrid.runs(store.url) == {"store": store.url, "runs": [], "unfinished": ["name"]}
    with pytest.raises(riskgrid.StoreError, match="not a finished run"):
        riskgrid.Run(f"{store}/runs/name")
    assert finish(store, "second") == {"first"}


def test_a_bucket_that_is_not_there(tmp_path, server):
    with pytest.raises(riskgrid.StoreError, match="cannot write to the store"):
        riskgrid.run(sample.write_job(tmp_path, [sample.trade()]), store="s3://absent/x")


def test_no_secret_reaches_a_message(tmp_path, command):
    (tmp_path / "leaky.py").write_text("import os\nraise KeyError(os.environ['PRICER_TOKEN'])")
    job = sample.write_job(tmp_path, [sample.trade()], more='plugins = ["leaky.py:P"]')
    for more in ([], ["--store", "s3://me:hunter2hunter2@risk/x"]):
        done = command("run", job, "--json", *more, status=2, env={"PRICER_TOKEN": SECRET})
        assert SECRET not in done.stdout + done.stderr
        assert "hunter2" not in done.stdout + done.stderr


@pytest.fixture
def refusing(monkeypatch):
    """Makes S3 answer an operation on such keys with this error, so many times."""
    import fsspec
    from botocore.exceptions import ClientError
    from s3fs.errors import translate_boto_error

    files = fsspec.get_filesystem_class("s3")

    def refuse(operation, ending, code, status, times):
        left, real = [None] * times, files._call_s3

        async def call(self, method, *arguments, **options):
            if method == operation and options["Key"].endswith(ending) and left:
                left.pop()
                reply = {"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}
                raise translate_boto_error(ClientError(reply, method))
            return await real(self, method, *arguments, **options)

        monkeypatch.setattr(files, "_call_s3", call)
        return left

    return refuse


def test_a_conflict_on_the_claim_is_tried_again(tmp_path, store, refusing):
    job = sample.write_job(tmp_path, [sample.trade()], more='measures = ["var"]')
    left = refusing("put_object", ".claim", "ConditionalRequestConflict", 409, 2)
    assert riskgrid.run(job, store=str(store)).summary()["bank"]["pv"] == 12_000
    assert not left


@pytest.mark.parametrize(("operation", "ending"), [("put_object", ".claim"), ("copy_object", "")])
def test_a_denial_is_reported_as_one(tmp_path, store, refusing, operation, ending):
    job = sample.write_job(tmp_path, [sample.trade()], more='measures = ["var"]')
    refusing(operation, ending, "AccessDenied", 403, 1000)
    with pytest.raises(riskgrid.StoreError, match=r"permission to .* is denied"):
        riskgrid.run(job, store=str(store))


def test_pruning_takes_recent_work_for_a_running_job(tmp_path, store, monkeypatch):
    job = sample.write_job(tmp_path, [sample.trade()], more='measures = ["var"]')
    run = riskgrid.run(job, store=str(store))
    (store / "work/2024-01-31.0123456789ab/name").write(b"2024-01-31")
    assert riskgrid.prune(str(store))["running"] == ["2024-01-31.0123456789ab"]
    assert (store / "shards").names()
    monkeypatch.setattr(leases, "KEEPING_LAPSE", -5)
    assert riskgrid.prune(str(store))["freed"]["work"] == {"count": 1, "bytes": 10}
    assert store.names() == ["history", "runs", "uses"]
    assert riskgrid.Run(run.path).summary() == run.summary()


def test_pruning_does_not_claim_what_the_bucket_refused_to_delete(tmp_path, store, monkeypatch):
    import fsspec

    job = sample.write_job(tmp_path, [sample.trade()], more='measures = ["var"]')
    riskgrid.run(job, store=str(store))
    files = fsspec.get_filesystem_class("s3")

    async def refusing_shards(self, keys, real=files._bulk_delete):
        return [] if "/shards/" in keys[0] else await real(self, keys)

    monkeypatch.setattr(files, "_bulk_delete", refusing_shards)
    with pytest.raises(riskgrid.StoreError, match=r"permission to remove .*/shards/"):
        riskgrid.prune(str(store))


def test_hidden_folders_and_placeholders_are_no_part_of_a_table(tmp_path, store):
    import fsspec

    job = sample.write_job(tmp_path, [sample.trade()])
    for key in ("book/day=1/a.csv", "book/.spark-staging-1/a.csv"):
        (store / key).upload(tmp_path / "trades.csv")
    for key in ("book/", "book/day=1/", "book/day=1_$folder$"):
        bucket_key = f"{store.name}/{key}"
        fsspec.filesystem("s3").call_s3("put_object", Bucket="risk", Key=bucket_key, Body=b"")
    settings = job.read_text()
    for path in ("book", "book/**/*.csv", "book/*", "book/day=1/a.csv"):
        job.write_text(settings.replace("trades.csv", f"{store}/{path}"))
        assert riskgrid.check(job)["trades"]["total"] == 1
