"""Local worker processes.

Each worker has its own pipe and one task, so a death is traced to that task and harms no other.
concurrent.futures does not serve: one death fails every pending task of its pool. A pool for each
worker would mend that, but its threads rule out forking the next worker, and before Python 3.14 it
cannot stop a running task on Ctrl-C.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any, TypeVar

from cqz.errors import InputError
from cqz.runs.executors.interface import TASKS_PER_WORKER, Executor
from cqz.runs.executors.threads import has_one_thread, use_one_thread

T = TypeVar("T")

#: A worker may be killed through no fault of its task, so the task gets a second one.
_TRIES = 2


@dataclass
class _Ticket:
    task: bytes
    tries: int = 0
    done: bool = False
    result: Any = None


class _Worker:
    def __init__(self, needs_script: bool) -> None:
        """`needs_script` if its tasks hold objects whose classes the user's own script defines."""
        self.needs_script = needs_script
        # Forking saves each worker half a second of imports, but is sound only without threads.
        context: Any = multiprocessing.get_context("fork" if has_one_thread() else "spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        with _interrupts_ignored(), nullcontext() if needs_script else _script_hidden():
            self.process.start()
        far_end.close()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class ProcessPool(Executor):
    """Starts workers as they are needed, and replaces those that die."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._waiting: deque[_Ticket] = deque()
        self._workers: dict[_Worker, _Ticket | None] = {}

    def capacity(self) -> int:
        return self._size * TASKS_PER_WORKER

    def submit(self, task: Callable[[], T]) -> Callable[[], T | None]:
        ticket = _Ticket(pickle.dumps(task))
        self._waiting.append(ticket)
        self._hand_out()
        return partial(self._result, ticket)

    def close(self) -> None:
        while self._workers:
            self._workers.popitem()[0].stop()

    def _result(self, wanted: _Ticket) -> Any:
        while not wanted.done:
            busy = {w.pipe: (w, ticket) for w, ticket in self._workers.items() if ticket}
            ready = wait(busy)
            for pipe, (worker, ticket) in busy.items():
                if pipe in ready:
                    self._collect(worker, ticket)
            self._hand_out()
        return wanted.result

    def _hand_out(self) -> None:
        while self._waiting:
            worker = next((w for w, ticket in self._workers.items() if ticket is None), None)
            if worker is None and len(self._workers) == self._size:
                return
            worker = worker or _Worker(b"__main__" in self._waiting[0].task)
            ticket = self._workers[worker] = self._waiting.popleft()
            ticket.tries += 1
            # A dead worker is noticed when its answer is read.
            with suppress(OSError):
                worker.pipe.send_bytes(ticket.task)

    def _collect(self, worker: _Worker, ticket: _Ticket) -> None:
        try:
            ticket.result = worker.pipe.recv()
        except (EOFError, OSError):
            del self._workers[worker]
            worker.stop()
            if worker.needs_script and worker.process.exitcode == 1:
                raise InputError(
                    "bad-usage",
                    "a worker had to run your script for a class that it defines, and failed.",
                    'Put the script\'s work under if __name__ == "__main__":, or leave out jobs.',
                ) from None
            if ticket.tries < _TRIES:
                self._waiting.appendleft(ticket)
                return
        else:
            self._workers[worker] = None
        ticket.done = True


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """A child inherits this, so Ctrl-C cannot make it print a traceback even while it starts."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A new process would first run the user's script again, and start its sweep once more."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    use_one_thread()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # The parent reports a worker that ends, so it has nothing to print itself.
    with suppress(Exception):
        while True:
            pipe.send(pipe.recv()())


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
