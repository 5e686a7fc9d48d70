"""A real Dask cluster on loopback, whose workers cannot see the netlists."""

import json
import os
import socket
import subprocess
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from cqz.runs.executors import cluster as cluster_module
from cqz.runs.executors.cluster import Cluster
from tests.circuits import coupler_lattice
from tests.cli.running import TANK, cqz, output_of, size_of, start, wait_until, write

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("cluster")
    contact = elsewhere / "scheduler.json"
    env = {
        "OMP_NUM_THREADS": "1",
        "DASK_TEMPORARY_DIRECTORY": str(elsewhere),
        "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1",
    }
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    dask = partial(start, module="dask", cwd=elsewhere, env=env, **quiet)
    shared = (*LOOPBACK, "--scheduler-file", contact)
    processes = [dask("scheduler", "--port", 0, *shared)]
    processes += [dask("worker", "--no-nanny", "--nthreads", 1, *shared) for _ in range(3)]
    try:
        wait_until(lambda: size_of(contact) and contact.read_text().rstrip().endswith("}"))
        yield SimpleNamespace(
            address=json.loads(contact.read_text())["address"], processes=processes
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_serial_rows_through_the_death_of_workers(cluster):
    remote = ("--scheduler", cluster.address)
    write("caps.csv", "C (fF),a\na,100\n")
    matrix = "{name: M, type: capacitance_matrix, file: caps.csv, unit: fF}"
    files = write("m.yaml", f"elements: [{matrix}, L1 a 0 10nH]"), write("t.yaml", TANK)
    assert "2 updated" in cqz("check", "--update", *files, *remote).stderr
    cqz("check", *files)
    chip = ("quantities", write("chip.yaml", coupler_lattice(2, 2)), "-q", "zz(Jq0_0, Jq1_0)")
    assert cqz(*chip, *remote).stdout == cqz(*chip).stdout

    executor = Cluster(cluster.address, print)
    try:
        wait_until(lambda: executor.capacity() == 3 * cluster_module.TASKS_PER_WORKER)
        command = ("sweep", "t.yaml", "C=50fF:90fF:1000", "--format", "csv")
        with start(*command, *remote, "-o", "out.csv") as sweep:
            wait_until(lambda: size_of("out.csv.partial") > 1000)
            cluster.processes[1].kill()
            assert sweep.communicate(timeout=120) == (b"", b"")
        assert Path("out.csv").read_bytes() == output_of(*command)
        # A task that kills each worker that tries it is given up.
        assert executor.submit(partial(os._exit, 1))() is None
    finally:
        executor.close()


def test_a_scheduler_that_does_not_answer_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        result = cqz("analyze", write("t.yaml", TANK), "--scheduler", address, code=2)
    assert "cannot reach a Dask scheduler" in result.stderr
    assert "scheme" in cqz("analyze", "t.yaml", "--scheduler", "nosuch://", code=2).stderr


def test_a_lost_scheduler_is_one_message_with_no_traceback(cluster):
    arguments = write("t.yaml", TANK), "C=50fF:150fF:200000", "-o", "rows.csv"
    process = start("sweep", *arguments, "--scheduler", cluster.address)
    wait_until(lambda: size_of("rows.csv.partial") > 1000)
    cluster.processes[0].kill()
    errors = process.communicate(timeout=60)[1].decode()
    assert (process.returncode, "Traceback" in errors) == (3, False)
    assert "the cluster at" in errors
