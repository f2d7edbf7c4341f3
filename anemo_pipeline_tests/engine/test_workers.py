"""Wherever sites are scored, and wherever Dagster keeps its log, the results are the same."""

import glob
import multiprocessing
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import dagster as dg
import distributed
import psutil
import pytest
from threadpoolctl import threadpool_limits

from anemo_pipeline.defs.instance import dagster_home, open_instance
from anemo_pipeline.defs.launch import run_refresh
from anemo_pipeline.engine import batch_workers, ensemble, ensemble_worker
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.processes import in_another_process
from anemo_pipeline_tests.masts import (
    QUICK_SETTINGS,
    contents,
    make_folder,
    simulate_mast,
    write_daily,
    write_file,
)
from anemo_pipeline_tests.servers import free_port, wait_for

SITES, DAYS = 3, 12
UNGUARDED_SCRIPT = """
import sys
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.store.folder import DataFolder

print("started", flush=True)
refresh_folder(DataFolder(sys.argv[1]))
"""


def fleet(root, workers):
    folder = make_folder(root, f"{QUICK_SETTINGS}[workers]\n{workers}")
    for number in range(SITES):
        write_daily(folder, f"mast{number}", simulate_mast(DAYS, seed=number))
    return folder


@pytest.fixture(scope="module")
def local_contents(tmp_path_factory):
    folder = fleet(tmp_path_factory.mktemp("local"), "processes = 1")
    refresh_folder(folder)
    return contents(folder)


@contextmanager
def process(*command, **options):
    started = psutil.Popen(list(map(str, command)), stderr=subprocess.DEVNULL, **options)
    try:
        yield started
    finally:
        with suppress(psutil.NoSuchProcess):
            started.terminate()
        started.wait()


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address and its two workers, which no nanny restarts."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    dask = [sys.executable, "-m", "dask"]
    worker = [*dask, "worker", address, *loopback, "--nthreads", 1, "--no-nanny"]
    with (
        process(*dask, "scheduler", "--port", port, *loopback),
        process(*worker, "--local-directory", tmp_path / "one") as one,
        process(*worker, "--local-directory", tmp_path / "two") as two,
    ):
        with distributed.Client(address, timeout=240, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=240)
        yield address, (one, two)


@pytest.fixture
def postgres_url():
    # Debian keeps the server's programs off the PATH.
    places = [os.environ["PATH"], *glob.glob("/usr/lib/postgresql/*/bin")]  # noqa: PTH207
    initdb = shutil.which("initdb", path=os.pathsep.join(places))
    if initdb is None:
        assert not os.environ.get("CI"), "CI must install the PostgreSQL server"
        pytest.skip("needs the PostgreSQL server, which is not installed")
    programs, port = Path(initdb).resolve().parent, free_port()
    # The server refuses to run as root.
    owner = {"user": "nobody"} if hasattr(os, "geteuid") and os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as data:
        if owner:
            shutil.chown(data, **owner)
        setup = [initdb, "-D", data, "-U", "anemo", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run(setup, check=True, capture_output=True, cwd=data, **owner)
        listen = ["-h", "127.0.0.1", "-p", str(port)]
        with process(
            programs / "postgres", "-D", data, *listen, "-k", "", cwd=data, **owner
        ) as server:
            ready = [programs / "pg_isready", "-q", *listen]
            wait_for(lambda: subprocess.call(ready) == 0, "PostgreSQL")
            yield f"postgresql://anemo@127.0.0.1:{port}/postgres"
            server.send_signal(signal.SIGINT)


def test_number_of_threads_changes_no_bit(tmp_path, local_contents):
    folder = fleet(tmp_path, "processes = 1")
    with threadpool_limits(2):
        refresh_folder(folder)
    assert contents(folder) == local_contents


def test_one_site_shared_among_processes_gives_the_same_results(tmp_path, monkeypatch):
    mast = simulate_mast(80)
    alone, shared = (
        make_folder(tmp_path / str(count), f"{QUICK_SETTINGS}[workers]\nprocesses = {count}")
        for count in (1, 2)
    )
    for folder in (alone, shared):
        write_file(folder, "ridge/export.csv", mast[: 70 * 144])
        write_daily(folder, "ridge", mast[70 * 144 :])
    recomputed = refresh_folder(alone).counts()
    monkeypatch.setattr(batch_workers, "WINDOWS_WORTH_A_PROCESS", 1)
    # New processes import their own copy, so only this one is kept from scoring.
    monkeypatch.setattr(batch_workers.SiteScorer, "score", None)
    assert refresh_folder(shared).counts() == recomputed
    assert contents(shared) == contents(alone)
    monkeypatch.undo()
    write_file(shared, "ridge/export.csv", mast[: 70 * 144])
    assert not any(refresh_folder(shared).counts().values())


def test_ensemble_in_a_second_process_gives_the_same_results(tmp_path, monkeypatch):
    mast = simulate_mast(40)
    alone, shared = (
        make_folder(tmp_path / str(count), f"{QUICK_SETTINGS}[workers]\nprocesses = {count}")
        for count in (1, 2)
    )
    monkeypatch.setattr(ensemble_worker, "VERDICTS_WORTH_A_PROCESS", 1)
    # A first load, and a night that goes on from the other process's checkpoint.
    for rows in (mast[: 33 * 144], mast[33 * 144 :]):
        for folder in (alone, shared):
            write_daily(folder, "ridge", rows)
        recomputed = refresh_folder(alone).counts()
        with monkeypatch.context() as in_this_process:
            in_this_process.setattr(ensemble, "follow", None)
            assert refresh_folder(shared).counts() == recomputed
        assert contents(shared) == contents(alone)
    assert not any(refresh_folder(shared).counts().values())


def test_process_alongside_ends_with_its_block_and_its_death_is_explained():
    before = set(multiprocessing.active_children())
    with suppress(KeyError), in_another_process(partial(time.sleep, 600)):
        assert set(multiprocessing.active_children()) > before
        raise KeyError
    assert set(multiprocessing.active_children()) <= before
    with (
        pytest.raises(AnemoError, match="lack of memory"),
        in_another_process(partial(os._exit, 1)) as wait,
    ):
        wait()


def test_local_processes_give_the_same_results_even_without_a_main_guard(tmp_path, local_contents):
    folder = fleet(tmp_path / "data", "processes = 2")
    script = tmp_path / "script.py"
    script.write_text(UNGUARDED_SCRIPT)
    command = [sys.executable, script, folder.root]
    assert subprocess.check_output(command, text=True) == "started\n"
    assert contents(folder) == local_contents


def test_cluster_with_postgres_gives_the_same_results(
    tmp_path, local_contents, cluster, postgres_url
):
    address, workers = cluster
    folder = fleet(tmp_path / "data", f'dask_scheduler = "{address}"')
    with (dagster_home(folder) / "dagster.yaml").open("a") as config:
        config.write(f"storage:\n  postgres:\n    postgres_url: {postgres_url}\n")
    assert run_refresh(folder).problems == []
    assert contents(folder) == local_contents
    assert all(any("torch" in m.path for m in worker.memory_maps()) for worker in workers)
    with open_instance(folder) as instance:
        assert type(instance.event_log_storage).__name__ == "PostgresEventLogStorage"
        assert len(instance.get_materialized_partitions(dg.AssetKey("labels"))) == SITES * DAYS


def test_worker_killed_midway_changes_nothing(tmp_path, local_contents, cluster):
    address, workers = cluster
    folder = fleet(tmp_path / "data", f'dask_scheduler = "{address}"')

    def holder_of_a_site():
        at_work = [
            w
            for w in workers
            if any(".lock" in f.path and "locks" in f.path for f in w.open_files())
        ]
        return at_work if any(folder.site_stores.glob("*/raw_files/*.parquet")) else None

    with ThreadPoolExecutor() as background:
        run = background.submit(refresh_folder, folder)
        wait_for(holder_of_a_site, "a worker to be midway through a site")[0].kill()
        assert not run.done()
        assert run.result().problems == []
    assert contents(folder) == local_contents


def test_cluster_that_does_not_answer_is_one_clear_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        folder = fleet(tmp_path, f'dask_scheduler = "{address}"\ndask_timeout_s = 1')
        with pytest.raises(AnemoError, match=r"remove workers\.dask_scheduler"):
            refresh_folder(folder)
