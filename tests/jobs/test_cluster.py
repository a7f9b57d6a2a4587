"""Jobs on a real Dask scheduler."""

import socket
import sys

import pytest

from hcvpolicy import InputError
from hcvpolicy.jobs import journal_in, run_jobs
from tests.jobs import tasks
from tests.jobs.dask_cluster import dask_cluster


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask")) as started:
        yield started


def test_results_and_failures_equal_the_serial_ones(cluster, monkeypatch):
    monkeypatch.setattr("hcvpolicy.jobs.cluster.IN_FLIGHT", 4)
    for work in (tasks.noise, tasks.fussy):
        batch = run_jobs(work, range(12), context=2, scheduler=cluster.address)
        assert batch == run_jobs(work, range(12), context=2, workers=1)


def test_both_worker_processes_take_jobs(cluster):
    batch = run_jobs(tasks.process, range(40), scheduler=cluster.address)
    assert set(batch.results) == {worker.pid for worker in cluster.workers}


def test_an_error_in_prepare_ends_the_run(cluster):
    with pytest.raises(InputError, match="it is unfit"):
        run_jobs(tasks.context_itself, range(4), prepare=tasks.refuses, scheduler=cluster.address)


def test_workers_with_another_release_are_refused(cluster, monkeypatch):
    monkeypatch.setattr("hcvpolicy.jobs.cluster.__version__", "0.0.0")
    with pytest.raises(InputError, match="same release"):
        run_jobs(tasks.noise, range(2), context=1, scheduler=cluster.address)


def test_a_killed_worker_loses_nothing_and_a_killed_scheduler_only_what_is_unsaved(tmp_path):
    expected = run_jobs(tasks.noise, range(10), context=1, workers=1)
    journal = journal_in(tmp_path, "test")
    with dask_cluster(tmp_path) as own:
        batch = run_jobs(tasks.dies_once, range(10), context=str(tmp_path), scheduler=own.address)
        assert batch == expected
        assert sum(worker.poll() is None for worker in own.workers) == 1

        def kill_scheduler(task, done, total):
            if done == 3:
                own.scheduler.kill()

        options = {"scheduler": own.address, "journal": journal, "progress": kill_scheduler}
        with pytest.raises(InputError, match="connection to the scheduler was lost"):
            run_jobs(tasks.process, range(200), **options)
    assert run_jobs(tasks.process, range(3), workers=1, journal=journal).resumed == 3


def test_an_address_with_no_scheduler_is_explained(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("hcvpolicy.jobs.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as own:  # bound and not listening, so nothing else can be there
        own.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answered"):
            run_jobs(tasks.fussy, [0], scheduler=f"tcp://127.0.0.1:{own.getsockname()[1]}")


def test_a_missing_dask_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"dask\[distributed\]"):
        run_jobs(tasks.fussy, [0], scheduler="never reached")
