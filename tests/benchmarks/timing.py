"""Clocks for calls and for whole processes."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CQZ = str(Path(sys.executable).with_name("cqz"))
#: Idle BLAS threads spin for a moment, and would slow whatever is timed next.
SETTLING = 0.3


def best_time(call, repeats=5):
    """The shortest of several calls in seconds, and the result."""
    time.sleep(SETTLING)
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def process(command, repeats=1, codes=(0,)):
    """The shortest wall time in seconds, the peak memory in GB, and the output of a command."""
    times = []
    for _ in range(repeats):
        with tempfile.TemporaryFile("w+") as output:
            start = time.perf_counter()
            child = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
            times.append(time.perf_counter() - start)
            assert os.waitstatus_to_exitcode(status) in codes, command[:3]
            output.seek(0)
            text = output.read()
    return min(times), usage.ru_maxrss * 1024 / 1e9, text


def row(work, text):
    print(f"{work:<35}{text}", flush=True)
