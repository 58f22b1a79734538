"""Each test starts its own scheduler and workers, on the loopback interface."""

import contextlib
import os
import platform
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import distributed
import numpy as np
import pytest

from mdld_sep.batch import cluster as on_dask
from mdld_sep.networks.folders import SHIPPED
from tests.helpers import ANGLES, COMMAND, pan, stems, voices, write

OPTIONS = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
SOON = "--set", "cluster.timeout_seconds=1"

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster():
    with distributed.LocalCluster(n_workers=0, **OPTIONS) as started:
        yield started


@contextlib.contextmanager
def workers(cluster, count, package=None):
    """They run in another folder, where `package` is the text of a stand-in for ours."""
    Path("elsewhere").mkdir(exist_ok=True)
    if package:
        Path("elsewhere/mdld_sep.py").write_text(package)
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
    started = [subprocess.Popen(command, cwd="elsewhere") for _ in range(count)]
    try:
        cluster.wait_for_workers(count, timeout=60)
        yield started
    finally:
        for process in started:
            process.kill()
            process.wait()


def client_at_work(cluster, paths, jobs, *options):
    client = subprocess.Popen(
        [*COMMAND, "separate", *paths, "--scheduler", cluster.scheduler_address, *options],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    )
    while len(list(Path("separated").glob(".*/new"))) < jobs:
        assert client.poll() is None
        time.sleep(0.005)
    return client


def one_error(client):
    (line,) = client.communicate(timeout=60)[1].splitlines()
    assert client.returncode
    return line


@pytest.fixture
def long_mix(here, mixture):
    return write(Path("long.wav"), np.tile(mixture, (100, 1)))


def test_a_lost_worker_and_relative_weights_give_the_same_samples(run, cluster):
    paths = [write(Path(f"{n}.wav"), voices(3, 8, seed=n).T @ pan(ANGLES)) for n in range(4)]
    shutil.copytree(SHIPPED, "mine")
    run("separate", *paths, "-o", "local")
    with workers(cluster, 2) as started:
        client = client_at_work(cluster, paths, 2, "--set", "learned.weights=mine")
        started[0].kill()
        assert client.wait(120) == 0
    for path in paths:
        ours, theirs = (stems(Path(folder, path.stem)) for folder in ("local", "separated"))
        assert len(ours) == 3
        assert np.array_equal(ours, theirs)
    assert not list(Path("separated").glob(".*"))


def test_no_worker_ends_the_wait(refused, mix, cluster):
    line = refused("separate", mix, "--scheduler", cluster.scheduler_address, *SOON)
    assert "has no workers" in line


def test_the_loss_of_the_last_worker_ends_the_wait(long_mix, cluster):
    with workers(cluster, 1) as (worker,):
        client = client_at_work(cluster, [long_mix], 1, "--set", "cluster.timeout_seconds=2")
        time.sleep(0.2)  # for the client to have seen it
        worker.kill()
        assert "its last worker is gone" in one_error(client)


def test_a_lost_scheduler_gets_one_line(long_mix, cluster):
    with workers(cluster, 1):
        client = client_at_work(cluster, [long_mix], 1, "--set", "cluster.timeout_seconds=2")
        cluster.close()
        assert "lost the scheduler" in one_error(client)


@pytest.mark.parametrize(
    ("package", "cause"),
    [("__version__ = '0.1.0'", "has mdld-sep 0.1.0"), ("import nowhere", "cannot import mdld-sep")],
)
def test_a_worker_without_our_version_is_named(refused, mix, cluster, package, cause):
    with workers(cluster, 1, package):
        assert cause in refused("separate", mix, "--scheduler", cluster.scheduler_address)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_after_ctrl_c_a_running_job_does_not_publish(long_mix, cluster):
    with workers(cluster, 1):
        client = client_at_work(cluster, [long_mix], 1)
        client.send_signal(signal.SIGINT)
        assert "interrupted" in one_error(client)
        while list(Path("separated").glob(".*")):
            time.sleep(0.02)
    assert not list(Path("separated").iterdir())


def test_an_exception_is_not_taken_for_a_dead_worker(here, cluster):
    with workers(cluster, 1):
        place = on_dask.Cluster(cluster.scheduler_address, 30)
        ((_, outcome),) = on_dask.on_cluster(divmod, ["job"], place)
    assert outcome.error.startswith("job: failed on its worker with TypeError")


FAULTS_ON_A_WORKER = """
import resource
import distributed, numpy as np
from mdld_sep.batch.cluster import _on_worker

def faults(*_):
    np.ones(1 << 21)  # the first use of any memory faults, however it is tuned
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(100):
        np.ones(1 << 21)  # too large for any gap that the imports left in the heap
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

distributed.get_worker = lambda: type("Worker", (), {"get_current_task": str})
print(faults(), _on_worker(faults, None))
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is tuned")
def test_a_worker_reuses_freed_memory_despite_dasks_tuning():
    as_dask_does = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    output = subprocess.check_output([sys.executable, "-c", FAULTS_ON_A_WORKER], env=as_dask_does)
    untuned, tuned = map(int, output.split())
    assert tuned < untuned / 10
