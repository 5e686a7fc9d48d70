"""One job for each of many netlists."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

from cqz.errors import CqzError, RefusalError
from cqz.runs.executors.interface import Executor
from cqz.runs.failures import as_error, refuse_warnings, worker_died
from cqz.runs.sources import Source

T = TypeVar("T")

#: Gives a result that has `warnings`.
Job = Callable[[Source], Any]


def run_batch(
    executor: Executor,
    jobs: Iterable[tuple[Source, Job]],
    present: Callable[[str, Any], T],
    strict: bool,
) -> Iterator[T]:
    """`present(source name, result or error)` for each job, in order.

    It is called where the job ran, so that a report travels back rather than a chip's matrices.
    """
    tasks = (
        (source, partial(_run, job, source.for_worker(executor.shares_files), present, strict))
        for source, job in jobs
    )
    for source, shown in executor.in_order(tasks):
        yield present(source.name, worker_died(source.name)) if shown is None else shown


def _run(job: Job, source: Source, present: Callable[[str, Any], T], strict: bool) -> T:
    try:
        result = job(source)
        if strict:
            refuse_warnings(result.warnings)
        return present(source.name, result)
    except Exception as exception:
        return present(source.name, as_error(exception, source.name))


def solve_source(solve: Callable[..., T], source: Source) -> T:
    return solve(source.circuit())


def exit_code(outcome: object) -> int:
    """What one input's result or error adds to the exit code of its run."""
    if isinstance(outcome, CqzError):
        return outcome.exit_code
    complete = getattr(outcome, "complete", None)
    if not (getattr(outcome, "converged", True) if complete is None else complete):
        return RefusalError.exit_code
    return 0 if getattr(outcome, "passed", True) else 1
