"""Whatever goes wrong with one input becomes one error, so that the other inputs go on."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from cqz.errors import CqzError, Location, Notice, RefusalError

T = TypeVar("T")

#: Enough of an unexpected exception's text to recognise it in a report.
_LONGEST_CAUSE = 200
_LESS_MEMORY = (
    "For modes, ask for a few with --modes K. For levels, set --max-memory below what the machine "
    "can give."
)


def attempt(work: Callable[[], T], source: str) -> T | CqzError:
    try:
        return work()
    except Exception as exception:
        return as_error(exception, source)


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """Whatever the block raises becomes an error of cqz that names `source`."""
    try:
        yield
    except Exception as exception:
        raise as_error(exception, source) from None


def as_error(exception: Exception, source: str | None = None) -> CqzError:
    """`exception` as an error of cqz, which names `source` unless it has a place of its own."""
    if isinstance(exception, CqzError):
        error = exception
        # The frames hold the solver's arrays.
        error.__traceback__ = error.__context__ = error.__cause__ = None
    elif isinstance(exception, MemoryError):
        cause = "there is not enough memory for this problem."
        error = RefusalError("out-of-memory", cause, _LESS_MEMORY)
    else:
        cause = " ".join(str(exception).split())[:_LONGEST_CAUSE]
        message = f"a fault in cqz, please report it: {type(exception).__name__}: {cause}"
        error = RefusalError("internal-error", message)
    if source is not None:
        for each in (error, *error.others):
            each.location = each.location or Location(source)
    return error


def worker_died(source: str) -> CqzError:
    return RefusalError(
        "worker-died",
        "the worker process died on each try, perhaps for lack of memory.",
        f"Run this input alone, or with fewer workers. {_LESS_MEMORY}",
        Location(source),
    )


def refuse_warnings(warnings: Sequence[Notice]) -> None:
    """What `--strict` does: each warning becomes an error with the same code."""
    if warnings:
        first, *others = (RefusalError(*notice) for notice in warnings)
        first.others = tuple(others)
        (first, *others)[-1].remedy = "This warning is an error because of --strict."
        raise first
