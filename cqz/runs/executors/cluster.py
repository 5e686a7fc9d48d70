"""Tasks on a Dask cluster. They carry their netlists, so workers need none of our files."""

import importlib
import logging
import math
import pickle
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from cqz import __version__
from cqz.errors import CqzError, InputError, RefusalError, missing_extra
from cqz.runs.executors.interface import TASKS_PER_WORKER, Executor

T = TypeVar("T")

#: A scheduler that is up answers at once; one started by the same script needs a few seconds.
CONNECT_SECONDS = 15.0
#: Workers come and go as a queue grants them, so they are counted again this often.
_RECOUNT_SECONDS = 2.0
_LOGGING = ("distributed", "tornado", "asyncio")


class Cluster(Executor):
    """The scheduler itself hands the tasks of a dead worker to another."""

    shares_files = False

    def __init__(self, address: str, note: Callable[[str], None]) -> None:
        try:
            self._dask: Any = importlib.import_module("distributed")
        except ImportError:
            raise missing_extra("--scheduler", "cluster", "dask[distributed]") from None
        # Its failures reach us as exceptions; the log would repeat them with tracebacks.
        # Dask gives some of its modules handlers of their own.
        for name in (
            *_LOGGING,
            *(n for n in logging.root.manager.loggerDict if n.startswith(_LOGGING)),
        ):
            logger = logging.getLogger(name)
            logger.handlers, logger.propagate = [logging.NullHandler()], False
        warnings.filterwarnings("ignore", "Sending large graph")
        self._address, self._note = address, note
        try:
            # A client that fails on a malformed address hangs when it is collected.
            self._dask.comm.resolve_address(address)
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                "no-scheduler",
                f"cannot reach a Dask scheduler at {address}: {error}",
                "Start one with `dask scheduler`, and give the address that it prints.",
            ) from None
        self._threads, self._counted_at = 1, -math.inf

    def capacity(self) -> int:
        if time.monotonic() - self._counted_at >= _RECOUNT_SECONDS:
            threads = sum(self._guarded(self._client.nthreads).values())
            if self._threads and not threads:
                self._note(f"waiting for a worker to join {self._address}")
            self._threads, self._counted_at = threads, time.monotonic()
        return max(self._threads, 1) * TASKS_PER_WORKER

    def submit(self, task: Callable[[], T]) -> Callable[[], T | None]:
        # As bytes, or Dask would search the netlist for futures and rebuild its tuples.
        call = partial(self._client.submit, _run, __version__, pickle.dumps(task), pure=False)
        return partial(self._result, self._guarded(call))

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=_RECOUNT_SECONDS)

    def _result(self, future: Any) -> Any:
        def fetch() -> Any:
            try:
                return pickle.loads(future.result())
            except self._dask.KilledWorker:
                return None

        if not future.done():
            finished = threading.Event()
            future.add_done_callback(lambda _: finished.set())
            while not (finished.wait(_RECOUNT_SECONDS) or future.done()):
                self.capacity()
        return self._guarded(fetch)

    def _guarded(self, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except CqzError:
            raise
        except Exception as error:
            cause = str(error).strip().partition("\n")[0]
            raise RefusalError(
                "cluster-failed",
                f"the cluster at {self._address} failed: {type(error).__name__}: {cause}",
                "Check that the scheduler is up, and that it and its workers have cqz installed.",
            ) from None


def _run(version: str, task: bytes) -> bytes:
    if version != __version__:
        raise RefusalError(
            "cluster-failed",
            f"a worker has cqz {__version__}, but this is cqz {version}.",
            "Install the same version on every machine.",
        )
    return pickle.dumps(pickle.loads(task)())
