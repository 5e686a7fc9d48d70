"""The command line. Commands import their solvers when they run, so `--help` loads no numpy."""

import atexit
import gc
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from cqz import __version__
from cqz.cli.check import check
from cqz.cli.fit import fit, sensitivity
from cqz.cli.loss import coherence, response
from cqz.cli.measured import resonances
from cqz.cli.netlists import convert, draw, example
from cqz.cli.quantities import quantities
from cqz.cli.solve import analyze, hamiltonian, matrices, spectrum, williamson
from cqz.cli.sweep import sweep

__all__ = ["main"]

#: What a shell reports for a program that SIGINT, SIGPIPE or SIGTERM has ended.
_INTERRUPTED, _PIPE_CLOSED, _TERMINATED = 130, 141, 143
#: New objects between two searches for cycles. Python's own 700 has it search during every import.
_COLLECTION_THRESHOLD = 100_000


@contextmanager
def _ending_quietly() -> Iterator[None]:
    """Signals unwind the stack, so that workers stop and no half-written file remains."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if on_main_thread:
        previous = signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))
    try:
        yield
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:
        sys.exit(_PIPE_CLOSED)
    finally:
        if on_main_thread:
            signal.signal(signal.SIGTERM, previous)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        with _ending_quietly():
            return super().invoke(ctx)


@click.group(
    cls=_Commands,
    commands=[
        quantities,
        analyze,
        spectrum,
        coherence,
        response,
        sweep,
        fit,
        sensitivity,
        resonances,
        check,
        draw,
        hamiltonian,
        matrices,
        williamson,
        convert,
        example,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit codes: 0 done, 1 a check failed, 2 bad input or usage, 3 no trustworthy answer.",
)
@click.version_option(__version__, prog_name="cqz", message="%(prog)s %(version)s")
def main() -> None:
    """Quantize superconducting circuits, nonreciprocal ones included.

    \b
    To begin:  cqz example transmon_readout | cqz quantities -
    """
    # Collecting garbage on the way in and out would take a fifth of a small circuit's run.
    gc.set_threshold(_COLLECTION_THRESHOLD)
    atexit.register(gc.freeze)
