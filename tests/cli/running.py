"""Ways to run cqz, and small circuits whose answers have closed forms."""

import csv
import io
import json
import math
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from unittest import mock

from click.testing import CliRunner

from cqz.cli import main

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "reference"
ELECTRON, PLANCK = 1.602176634e-19, 6.62607015e-34
#: EJ LJ, with EJ in hertz.
EJ_TIMES_L = PLANCK / (16 * math.pi**2 * ELECTRON**2)

TANK = "params: {C: 100 fF}\nelements:\n  - C1 a 0 {C}\n  - L1 a 0 10nH\n"
TRANSMON = "params: {EJ: 15 GHz}\nelements:\n  - J1 q 0 EJ={EJ} EC=250MHz\n"
DANGLING = TANK + "  - C2 a loose 1fF\n"


def resonance(inductance=10e-9, capacitance=100e-15):
    return 1 / (2 * math.pi * math.sqrt(inductance * capacitance))


def plasma(ej=15e9, ec=250e6):
    return math.sqrt(8 * ej * ec)


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return str(path)


def cqz(*arguments, stdin=None, code=0):
    """Run in this process, and check the exit code."""
    with mock.patch.dict(os.environ):
        result = CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def objects(*arguments, **options):
    lines = cqz(*arguments, "--format", "json", **options).stdout.splitlines()
    return [json.loads(line, parse_constant=_no_constant) for line in lines]


def _no_constant(name):
    raise AssertionError(f"{name} is not JSON")


def rows(*arguments, **options):
    return list(csv.DictReader(io.StringIO(cqz(*arguments, "--format", "csv", **options).stdout)))


def start(*arguments, module="cqz", env=(), **options):
    """Run as a process of its own."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **dict(env)}
    command = [sys.executable, "-m", module, *map(str, arguments)]
    # A test run in the background of a script has Ctrl-C ignored, and would pass that on.
    heed_interrupts = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(command, env=environment, preexec_fn=heed_interrupts, **options)


def output_of(*arguments, **options):
    with start(*arguments, **options) as process:
        out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    return out


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def size_of(path):
    return os.path.getsize(path) if os.path.exists(path) else 0
