import math
import os
from contextlib import closing
from functools import partial
from itertools import count, islice

import pytest

from cqz.netlist import parse_netlist
from cqz.runs.batch import run_batch
from cqz.runs.executors.interface import Executor
from cqz.runs.executors.processes import ProcessPool
from cqz.runs.sources import Source
from cqz.runs.sweeps.chunks import SweepJob
from cqz.runs.sweeps.points import Plan
from cqz.runs.sweeps.ranges import Axis
from tests.runs.executors import tasks


@pytest.fixture
def pool():
    with closing(ProcessPool(2)) as pool:
        yield pool


def test_results_keep_their_order_and_few_tasks_are_drawn_ahead(pool):
    for executor in (Executor(), pool):
        numbers = count()
        results = executor.in_order((n, partial(pow, n, 2)) for n in numbers)
        assert list(islice(results, 100)) == [(n, n * n) for n in range(100)]
        assert next(numbers) <= 100 + executor.capacity()


def test_workers_get_one_blas_thread(pool, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    assert pool.submit(partial(os.getenv, "OPENBLAS_NUM_THREADS"))() == "1"


def test_a_worker_that_dies_by_chance_costs_nothing(pool, tmp_path):
    assert pool.submit(partial(tasks.die_once, tmp_path / "marker"))() == "second try"


def test_a_file_that_kills_workers_costs_only_itself(pool):
    jobs = [(Source(path, None, None, {}), tasks.die_for_bad) for path in ("a", "bad", "c", "d")]
    assert list(run_batch(pool, jobs, tasks.name_outcome, False)) == ["a", "worker-died", "c", "d"]


def test_a_point_that_kills_workers_costs_only_itself(pool):
    netlist = parse_netlist("elements: [C1 a 0 1, L1 a 0 1]", "tank")
    plan = Plan(netlist, {}, (Axis("C1", "F", (1, 24), 24),))
    chunks = SweepJob(plan, tasks.FatalAtThreeFarads(), tasks.no_text).chunks(pool, cuts=2)
    rows = [row for chunk in chunks for row in chunk]
    assert [row.exit_code for row in rows] == [0, 0, 3] + [0] * 21
    assert rows[1].values["frequency_hz"] == pytest.approx([1 / (2 * math.pi * math.sqrt(2))])
