"""Feed damaged files to the readers, which may only answer or raise cqz's own errors.

    python -m tests.benchmarks.fuzz_readers spice --seconds 600 --seed 1

A netlist that is accepted must also survive conversion and editing unchanged.
"""

import argparse
import io
import random
import re
import shutil
import tempfile
import time
import traceback
import warnings
from collections import Counter
from itertools import count
from pathlib import Path

import numpy as np

from cqz import CqzError, loads
from cqz.assembly import build_network
from cqz.circuit.formulas import read_quantity
from cqz.fitting.traces.resonances import resonances_of
from cqz.netlist import Quantity, parse_netlist, to_yaml
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.decoding import Text
from cqz.netlist.drives.modulation import modulated
from cqz.netlist.editing.rewriting import rewritten
from cqz.netlist.tables.bare_matrix import parse_matrix
from cqz.netlist.tables.measurements import read_measurements
from cqz.netlist.traces.reader import read_traces

SAMPLES = Path(__file__).parent.parent / "netlist" / "samples"
MODES = "../eigenmodes/palace"
#: For each reader: its samples, and the formats to force (None detects it).
READERS = {
    "cqz": (["every_element.yaml"], [None, "cqz"]),
    "lines": (["coupled_lines.yaml"], [None, "cqz"]),
    "drives": (["drives.yaml"], [None, "cqz"]),
    "eigenmodes": (["eigenmodes.yaml"], [None, "cqz"]),
    "palace_modes": ([f"{MODES}/eig.csv", f"{MODES}/port-EPR.csv"], [None]),
    "scqubits": (["squid_branches.yaml"], [None, "scqubits"]),
    "spice": (
        ["qubits_josim.cir", "tank_wrspice.sp", "options_josim.cir"],
        [None, None, "spice", "josim", "wrspice"],
    ),
    "capacitance": (["pads.txt", "terminal-C.csv", "mutual.csv"], [None, "csv"]),
    "exports": (
        ["sections.csv", "maxwell.txt", "fastcap.log", "fastercap.log", "notes.csv"],
        [None, "csv"],
    ),
    "touchstone": (["pad.s1p", "pads.s2p", "pads.ts", "port-S.csv"], [None, "touchstone"]),
    "measurements": (
        ["../tables/peaks.csv", "../tables/peaks.txt", "../tables/quantities.csv"],
        [None],
    ),
    "traces": (["../traces/trace.csv", "../traces/trace.dat", "pads.s2p", "port-S.csv"], [None]),
    "matrix": (["hamiltonian.csv", "pads.txt", "mutual.csv", "notes.csv"], [None]),
}
#: A fit takes a hundred times as long as reading, so only this share of the traces get one.
FITTED_SHARE = 0.02
WORDS = [
    *"{}[](),:;=*&#!|>'\"\\/^+-.%$\t\n\r\0 ",
    *["0", "-1", "1e308", "-1e308", "1e-320", "1e999", "1e60", "1e-60", "nan", "inf"],
    *["0,5", "1,000", "1.000,5", "gnd", "pi", "x", "1F", "5mhz"],
    *["{9**9**9}", "{1/0}", "{sqrt(-1)}", "{1Hz^1e308}", "[]", "{}", "[[]]", '""', "<<", "---"],
    *["*coil", "&coil ", "!!binary ", "? ", '"\\0"', '"\\n"', '"a b"', "9" * 5000, "(1/F)"],
    *["µ", "ß", "İ", "²", "٣", "\u2212", "\xa0", "\ufeff", "\u2028", "\U0001f600"],
    *[".ends", ".subckt a", ".param", ".model", ".include", ".lib", ".endl", ".end", "+ "],
    *[".options", ".control", ".endc", "cshunt=", "$N_1", "q(1)", "80d-15", "L1=", "Dimension"],
    *["Capacitance Matrix", "Inverse", "(1e99 F)", "(1e-99 1/F)", "pF/m", "# unit:", "1.00e+00"],
    *["[Reference]", "[Number of Ports] 3", "[End]", "# MHz Z DB R 0", "! Port Impedance", " Y "],
    *["dBm", "dB", "-4000dBm", "4000 dBm", "1pW", "port", "charge", "parameter", "noise.Q_cap"],
    *["f01(J1)", "chi(J1,", "abs(", "T1", "(us)", "sigma ", "MHz^2", "s^-9", "+-", " - "],
]
OVERRIDES = ["EJ", "J1", "J1.LJ", "X1.J1.flux", "X1.Cc", "X1.cs", "T1", "K1.k", "flux1", "bias"]
OVERRIDES += ["chip.J1.LJ", "LJ", "X1.Jb.EJ"]
OVERRIDES += ["xy.power", "P", "pump.amplitude", "push.frequency"]
OVERRIDES += ["Tc.width", "Tc.width2", "Tc.ground", "Tz.Z_odd", "Tm.length", "C1.tan_delta"]


def _mutate_tokens(text, rng):
    tokens = re.findall(r"[\w.]+|\s+|.", text, re.DOTALL) or [""]
    i, j = rng.randrange(len(tokens)), rng.randrange(len(tokens))
    words = [k for k, token in enumerate(tokens) if token[:1].isalnum()] or [i]
    match rng.randrange(6):
        case 0:
            tokens[i] = rng.choice(WORDS)
        case 1:
            tokens.insert(i, rng.choice(WORDS))
        case 2:
            del tokens[i : i + rng.randint(1, 6)]
        case 3:
            tokens[i:i] = tokens[j : j + rng.randint(1, 12)]
        case 4:
            tokens[rng.choice(words)] = tokens[rng.choice(words)]
        case _:
            tokens[rng.choice(words)] = rng.choice(WORDS)
    return "".join(tokens)


def _mutate_lines(text, rng):
    lines = text.split("\n")
    line = lines[rng.randrange(len(lines))]
    if rng.random() < 0.6:
        lines.remove(line)
    if rng.random() < 0.6:
        lines.insert(rng.randint(0, len(lines)), line)
    return "\n".join(lines)


def _mutate_bytes(data, rng):
    i = rng.randrange(len(data) + 1)
    return data[:i] + rng.randbytes(rng.randrange(3)) + data[i + rng.choice([0, 1, 2, 10**6]) :]


def damaged(name, rng):
    text = (SAMPLES / name).read_text(encoding="utf-8")
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        text = rng.choice([_mutate_tokens, _mutate_tokens, _mutate_lines])(text, rng)
    data = text.encode(rng.choice(["utf-8"] * 12 + ["utf-16", "utf-16-le", "cp1252"]), "replace")
    return _mutate_bytes(data, rng) if rng.random() < 0.1 else data


def _damaged_array(rng):
    file = io.BytesIO()
    np.save(file, np.eye(2, dtype=rng.choice(["<f8", ">f4", "i2", "c16", "?"])))
    data = _mutate_tokens(file.getvalue().decode("latin-1"), rng).encode("latin-1", "replace")
    return _mutate_bytes(data, rng) if rng.random() < 0.5 else data


def _read(reader, data, name, rng):
    if reader == "matrix":
        matrix = parse_matrix(data, name)
        assert matrix.shape[0] == matrix.shape[1] and np.isfinite(matrix).all()
        return
    if reader == "measurements":
        found = read_measurements(Text(data, name), {"flux": Quantity(0.0, "")}.get)
        for point in found.points:
            assert np.isfinite(point.frequency) and (point.quantity or point.frequency > 0)
            assert point.sigma is None or 0 < point.sigma < np.inf
            assert not point.quantity or str(read_quantity(point.quantity)) == point.quantity
        return
    if reader == "traces":
        columns = rng.choice([None] * 8 + ["GHz,dB,deg", rng.choice(WORDS)])
        file = read_traces(Text(data, name), columns)
        assert all(np.isfinite([each.frequencies, each.S]).all() for each in file.traces)
        if rng.random() < FITTED_SHARE:
            assert resonances_of(file, None, None).to_dict()["format"] == "cqz.resonances/1"
        return
    if reader == "palace_modes":
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(SAMPLES / MODES, folder, dirs_exist_ok=True)
            Path(folder, Path(name).name).write_bytes(data)
            text = (SAMPLES / "eigenmodes.yaml").read_text().replace(f"{MODES}/", "")
            circuit = parse_netlist(text, str(Path(folder, "chip.yaml"))).build()
        assert np.isfinite(build_network(circuit).values).all()
        return
    source = str(SAMPLES / rng.choice([name, "no_suffix"]))
    format, resistors = rng.choice(READERS[reader][1]), rng.choice(["open", "short"] * 4 + [None])
    netlist = parse_netlist(data, source, format=format, resistors=resistors)
    overrides = {}
    if rng.random() < 0.2:
        overrides[rng.choice(OVERRIDES)] = rng.choice([0.5, 1e-9, "2nH", rng.choice(WORDS)])
        netlist.value_of(*overrides, overrides)
    circuit = netlist.build(overrides)
    try:
        again = loads(to_yaml(netlist, overrides, circuit.warnings))
    except CqzError as error:
        raise AssertionError("the converted netlist is refused") from error
    assert (again.elements, again.expect) == (circuit.elements, circuit.expect)
    assert again.drives == circuit.drives
    for drive in (each for each in circuit.drives if each.parameter):
        assert modulated(circuit, drive, [0.0, drive.amplitude])[0] == circuit
    if reader in ("cqz", "drives", "eigenmodes") and resistors is None:
        edited = rewritten(Adjustable(netlist, overrides), {}, {"f01(0)": "> 1 GHz"}, source)[0]
        again = parse_netlist(edited, source).build()
        assert (again.elements, again.drives) == (circuit.elements, circuit.drives)


def trial(reader, seed):
    """Read one damaged file. Gives "read" or the error's code; anything else is raised."""
    rng = random.Random(f"{reader} {seed}")
    name = rng.choice(READERS[reader][0])
    data = _damaged_array(rng) if reader == "matrix" and rng.random() < 0.3 else damaged(name, rng)
    try:
        with warnings.catch_warnings(action="error"):
            _read(reader, data, name, rng)
    except CqzError as error:
        assert all(each.location and each.remedy for each in (error, *error.others)), error
        return error.code
    return "read"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reader", choices=READERS)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0, help="the number of the first file")
    arguments = parser.parse_args()
    outcomes, failures, slowest = Counter(), Counter(), 0.0
    end = time.monotonic() + arguments.seconds
    for seed in count(arguments.seed):
        start = time.monotonic()
        if start > end:
            break
        try:
            outcomes[trial(arguments.reader, seed)] += 1
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1][:2]
            failures[place] += 1
            if failures[place] <= 2:
                print(f"seed {seed}:", traceback.format_exc(-2))
        slowest = max(slowest, time.monotonic() - start)
    print(
        f"{arguments.reader}: {outcomes.total() + failures.total()} files, "
        f"{outcomes['read']} read, {failures.total()} failures, slowest {slowest:.2f} s"
    )
    return 1 if failures else 0


if __name__ == "__main__":
    raise SystemExit(main())
