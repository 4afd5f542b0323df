"""A real scheduler and real workers, on loopback."""

import os
import pickle
import signal
import socket
import threading
import time
from pathlib import Path

import pytest

from seisdenoise.engine.executors import dask_cluster, dask_connection
from seisdenoise.errors import SeisdenoiseError
from seisdenoise.version import VERSION
from tests.cluster import make_certificates
from tests.support import ROOT, call, finish, names, ok, spawn, wait_until

pytest.importorskip("distributed")
IMPATIENT = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s"}


def test_the_bytes_are_those_of_the_pool_even_if_a_worker_dies(slow, dask):
    workers = dask.add_workers(2)
    assert finish(spawn("run", "job.yaml", "--scheduler", dask.client.scheduler.address)).code == 0
    assert slow.matches_an_unbroken_run()
    for name in ("out.sgy", "noise.sgy"):
        os.remove(name)
    process = spawn("run", "job.yaml", "--scheduler-file", dask.file)
    slow.wait_for()
    workers[0].kill()
    assert finish(process).code == 0
    assert slow.matches_an_unbroken_run()


def test_each_kind_of_noise_and_a_side_file(here, dask):
    dask.add_workers(1)
    Path("v.txt").write_text("0 1700\n2000 3700\n")
    forced = (
        "{method: swell, noise_fmax: 20, excess: 3}, {method: stripes, patterns: 1}, {method: footprint, periods: 4}"
    )
    flow = f"[hum, linear-noise, {forced}, {{method: ssa, flatten: {{nmo: v.txt}}}}]"
    Path("job.yaml").write_text(f"{{input: {ROOT / 'sample_data/land.sgy'}, output: pool.sgy, flow: {flow}}}")
    local = ok("run", "job.yaml").err
    remote = finish(spawn("run", "job.yaml", "--set", "output=dask.sgy", "--scheduler-file", dask.file)).err
    assert Path("dask.sgy").read_bytes() == Path("pool.sgy").read_bytes()
    assert all(line in remote for line in local.splitlines() if "found" in line)


def test_a_lost_scheduler_ends_the_run(slow, dask):
    dask.add_workers(1)
    process = spawn(
        "run",
        "job.yaml",
        "--scheduler-file",
        dask.file,
        env=IMPATIENT,
    )
    slow.wait_for()
    dask.client.close()
    dask.processes[0].kill()
    result = finish(process)
    assert (result.code, "the cluster failed" in result.err, "again with --resume" in result.err) == (1, True, True)
    assert "resuming after" in ok("run", "job.yaml", "--resume").err
    assert slow.matches_an_unbroken_run()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(dask_cluster, "WORKER_SECONDS", 3)
    monkeypatch.setattr(dask_cluster, "POLL_SECONDS", 0.2)


def pause(dask, *addresses):
    """Workers pause themselves when their process passes a part of this limit."""

    def lower_the_limit(dask_worker):
        dask_worker.memory_manager.memory_limit = 1000

    dask.client.run(lower_the_limit, workers=list(addresses))
    wait_until(lambda: all(dask.client.scheduler_info()["workers"][a]["status"] == "paused" for a in addresses))


def test_the_wait_for_a_result_whose_only_worker_died_ends(dask, impatient):
    (worker,) = dask.add_workers(1)
    with dask_cluster.Cluster(None, dask.file, []) as cluster:
        future = cluster.submit(abs, -1)
        wait_until(future._remote.done)
        worker.kill()
        with pytest.raises(SeisdenoiseError, match="no workers"):
            future.result()


def test_work_leaves_a_paused_worker_and_the_wait_ends_when_all_have_paused(dask, impatient):
    dask.add_workers(2)
    first, second = dask.client.nthreads()
    with dask_cluster.Cluster(None, dask.file, []) as cluster:
        busy = dask.client.submit(time.sleep, 1.5, workers=[first])
        task = pickle.dumps((abs, (-7,)))
        stuck = dask.client.submit(dask_cluster._guard(), VERSION, [], task, workers=[first])
        pause(dask, first)
        busy.result()
        assert not stuck.done()
        assert cluster.wait_for(stuck, task) == 7
        pause(dask, second)
        with pytest.raises(SeisdenoiseError, match="paused for memory"):
            cluster.submit(abs, -1).result()


def test_the_wait_for_a_frozen_scheduler_ends(dask, impatient):
    dask.add_workers(1)
    with dask_cluster.Cluster(None, dask.file, []) as cluster:
        dask.processes[0].send_signal(signal.SIGSTOP)
        with pytest.raises(SeisdenoiseError, match="the cluster failed"):
            cluster.submit(abs, -1).result()
        dask.processes[0].send_signal(signal.SIGCONT)


def test_a_scheduler_file_that_is_still_empty_is_read_again(here, dask):
    Path("late.json").touch()
    threading.Timer(0.5, Path("late.json").write_text, [dask.file.read_text()]).start()
    dask_connection.connect(None, Path("late.json")).close()


def test_tls_works_and_each_mismatch_gets_one_message(here, dask):
    make_certificates("ours", "other")

    def settings(authority, own):
        files = {"CA_FILE": f"{authority}.pem", "CLIENT__CERT": f"{own}.pem", "CLIENT__KEY": f"{own}.key"}
        return {f"DASK_DISTRIBUTED__COMM__TLS__{key}": str(here / name) for key, name in files.items()}

    plain, dask.file = dask.client.scheduler.address, here / "tls.json"
    tls = ("--protocol", "tls", "--tls-ca-file", "ours.pem", "--tls-cert", "ours.pem", "--tls-key", "ours.key")
    dask.start("scheduler", "--port", "0", *tls, cwd=here)
    dask.start("worker", "--no-nanny", "--nthreads", "1", *tls, cwd=here)
    secure = dask_connection._address_in(dask.file)
    command = ("filter", ROOT / "sample_data/line.sgy", "out.sgy", "--method", "ssa", "-q", "--scheduler")
    for address, environment, message in (
        (secure, {}, "no certificate is set"),
        (secure.replace("tls:", "tcp:"), {}, "write tls://"),
        (secure, settings("other", "other"), "CERTIFICATE_VERIFY_FAILED"),
        (secure, settings("ours", "other"), "TLS handshake failed"),
        (secure, settings("ours", "absent"), "cannot be loaded"),
        (plain.replace("tcp:", "tls:"), settings("ours", "ours"), "TLS handshake failed"),
    ):
        result = finish(spawn(*command, address, env=os.environ | environment))
        assert (result.code, message in result.err, result.err.count("\n")) == (1, True, 1), result.err
    assert finish(spawn(*command, secure, env=os.environ | settings("ours", "ours"))).code == 0


def test_a_worker_of_another_version_is_named(slow, dask, tmp_path_factory):
    older = tmp_path_factory.mktemp("older") / "seisdenoise"
    older.mkdir()
    (older / "__init__.py").touch()
    (older / "version.py").write_text("VERSION = '0.0.1'")
    dask.add_workers(1, cwd=older.parent)
    result = call("run", "job.yaml", "--scheduler-file", dask.file)
    assert (result.code, "runs seisdenoise 0.0.1" in result.err, names(".")) == (1, True, list(slow.untouched))


def test_a_worker_that_cannot_see_the_input_is_named(slow, dask):
    dask.add_workers(1)
    # This path leads to the current folder of whichever process follows it.
    result = call("run", "job.yaml", "--scheduler-file", dask.file, "--set", "input=/proc/self/cwd/in.sgy")
    assert (result.code, "cannot read /proc/self/cwd/in.sgy" in result.err) == (1, True)


@pytest.mark.parametrize("address", ["nonsense://127.0.0.1", "tcp://127.0.0.1:{port}", "127.0.0.1:port"])
def test_an_address_where_no_scheduler_answers(slow, address):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = address.format(port=reserved.getsockname()[1])
        result = finish(spawn("run", "job.yaml", "--scheduler", address, env=IMPATIENT))
    assert (result.code, "no scheduler answers" in result.err, names(".")) == (1, True, list(slow.untouched))


def test_a_missing_scheduler_file(monkeypatch):
    monkeypatch.setattr(dask_connection, "CONNECT_SECONDS", 0)
    with pytest.raises(SeisdenoiseError, match=r"absent\.json: no scheduler answers"):
        dask_cluster.Cluster(None, Path("absent.json"), [])
